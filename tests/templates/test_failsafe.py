"""Whatever comes in, the demands stay finite and within their limits, and recover."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mock_host import Farm
from plain_api import PlainApi

RECORDS = [2, 4, 15, 20, 21, 23, 24, 27, 37, 96]
HOSTILE = st.sampled_from([np.nan, np.inf, -np.inf, 3.4e38, -1e9, 0.0, 1e-40]) | st.floats(
    -300, 3e5
)


def assert_within_limits(built, demands):
    p, pitch, torque = built.controller.values, demands[..., 3], demands[..., 4]
    rounding = 1 + 1e-4
    assert np.isfinite(demands).all()
    assert p["min_pitch"] - 1e-7 <= pitch.min() and pitch.max() <= p["max_pitch"] * rounding
    assert torque.min() >= 0 and torque.max() <= p["max_torque"] * rounding
    assert np.abs(np.diff(pitch)).max() <= p["max_pitch_rate"] * 0.05 * rounding
    assert np.abs(np.diff(torque)).max() <= p["max_torque_rate"] * 0.05 * rounding
    assert np.abs(demands[..., 5]).max() <= p["max_yaw_rate"] * rounding


@pytest.mark.parametrize(
    ("kind", "solver"),
    [
        ("boersma", "native"),
        ("boersma", "acados"),
        ("kazda", "native"),
        ("siniscalchi", "native"),
        ("silva", "native"),
        ("smits", "native"),
    ],
    indirect=["solver"],
)
@given(faults=st.lists(st.dictionaries(st.sampled_from(RECORDS), HOSTILE), min_size=3, max_size=9))
def test_hostile_measurements(build, kind, solver, faults):
    built = build(
        "smits3", controller__kind=kind, controller__solver=solver, controller__period=0.25
    )
    with Farm(built) as farm:
        for place, records in enumerate(faults):
            farm.turbines[place % 3].faults = records
            demands = farm.run(0.25, meet_every=0.25)
    assert_within_limits(built, demands)


@pytest.mark.parametrize("records", [[20], [20, 21], [15], RECORDS])
def test_nan_warns_once_and_recovers(build, solver, records):
    built = build("boersma6", reference__watts=7e6, controller__solver=solver)
    with Farm(built) as farm:
        farm.run(10)
        farm.turbines[1].faults = dict.fromkeys(records, np.nan)
        # Without either speed for longer, the turbine would stop.
        farm.run(0.5 if 21 in records else 4, meet_every=0.5)
        farm.turbines[1].faults = {}
        assert_within_limits(built, farm.run(4, meet_every=0.5))
        assert farm.power == pytest.approx(7e6, rel=0.01)
        assert len(farm.warnings) == 1 and "measurement" in farm.warnings[0]


def test_unreachable_reference_warns_once_and_winds_nothing_up(build, solver, tmp_path):
    built = build("boersma6", reference__watts=7e6, controller__solver=solver)
    (tmp_path / "steps.csv").write_text("0,29e6\n50,29e6\n51,7e6\n")
    with Farm(built, built.settings(tmp_path, reference="steps.csv")) as farm:
        assert_within_limits(built, farm.run(65))
        assert farm.power == pytest.approx(7e6, rel=0.02)
        assert len(farm.warnings) == 1 and "too weak" in farm.warnings[0]


def test_iteration_cap_gives_demands_within_limits(build, solver, tmp_path):
    built = build("boersma6", reference__watts=7e6, controller__solver=solver)
    with Farm(built, built.settings(tmp_path, solver_max_iterations=2)) as farm:
        assert_within_limits(built, farm.run(10))
        assert len(farm.warnings) == 1 and "iteration cap" in farm.warnings[0]


def test_failed_solve_falls_back_and_recovers_through_the_plain_api(build, solver):
    built = build("boersma6", reference__watts=7e6, controller__solver=solver)
    available = np.linspace(1e6, 2e6, 6)
    good = {"power": 0.6 * available, "available_power": available}
    good["wind_estimate"] = np.cbrt(available / 3360)
    with PlainApi(built) as api:
        assert api.farm_step(5.4e6, good)[0] == 0
        status, demands = api.farm_step(5.4e6, good | {"wind_estimate": np.full(6, -1e200)})
        assert status == 8 and demands == pytest.approx(5.4e6 * available / available.sum())
        status, demands = api.farm_step(5.4e6, good)
        assert status == 0 and demands.sum() == pytest.approx(5.4e6, rel=1e-3)


def test_too_little_memory_is_refused(build):
    with PlainApi(build("smits3"), spare_bytes=-1) as api:
        assert not api.controller
