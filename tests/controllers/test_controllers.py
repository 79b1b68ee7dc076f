"""Every built-in farm controller, compiled and run through DISCON."""

import numpy as np
import pytest
from support import failed

KINDS = ["boersma", "silva", "kazda", "siniscalchi", "smits"]
ROW = {"farm__grid__columns": 3, "farm__grid__rows": 1}
STEADY = {"scenario__turbulence": 0, "scenario__wake_turbulence": 0.06, "scenario__step": 0.125}
# Too short to judge tracking.
BRIEF = {"scenario__duration": 45, "scenario__step": 0.1, "checks__nrmse": 1}


def between(run, start, end):
    return (run.time >= start) & (run.time <= end)


def row_of_three(kind):
    period = 0.5 if kind in ("silva", "siniscalchi") else 1.0
    own = {"controller__kind": kind, "controller__period": period, "scenario__wind_speed": 10}
    return ROW | STEADY | own | {"farm__cables__voltage": 33e3}


@pytest.mark.parametrize(
    ("example", "keys"),
    [
        ("silva9", {}),
        ("smits3", {}),
        ("smits3_yaw", {"controller__yaw_steps": [{"time": 5, "turbine": 1, "degrees": 25}]}),
        ("boersma6_yaw", ROW | {"reference__base": 1.1, "scenario__duration": 20}),
        ("kazda80", ROW | {"controller__dispatch": "static"}),
        ("kazda80", ROW | {"controller__dispatch": "proportional", "turbine__model": "iea15mw"}),
        ("silva9", {"scenario__plant": "disk"}),
    ],
)
def test_matches_its_reference(validate, example, keys):
    assert not failed(validate(example, **BRIEF | keys))


@pytest.mark.parametrize(
    ("example", "keys"),
    [
        ("kazda80", {"farm__grid__columns": 3, "farm__grid__rows": 2, "scenario__duration": 65}),
        ("siniscalchi12", {"scenario__duration": 10, "scenario__step": 0.125}),
    ],
)
@pytest.mark.long
def test_optimiser_matches_its_reference(validate, solver, example, keys):
    keys = BRIEF | keys | {"controller__solver": solver}
    findings = validate(example, **keys)
    assert not failed(findings) and findings.parts["solver"]["solves"] >= 4


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.long
def test_ten_saturated_minutes_wind_nothing_up_and_a_trip_is_covered(closed_loop, kind):
    events = [
        {"kind": "reference_step", "start": 50, "duration": 600, "watts": 9e6},
        {"kind": "trip", "turbine": 3, "start": 800},
    ]
    keys = {"reference__watts": 3e6, "scenario__duration": 950, "scenario__events": events}
    run = closed_loop("smits3", **row_of_three(kind) | keys)
    power, available = run.turbines["power"], run.turbines["available_power"]
    saturated = between(run, 500, 640)
    assert power[saturated].mean(axis=0) == pytest.approx(available[saturated].mean(0), rel=0.05)
    # Soon after, and before the lighter wakes arrive.
    assert run.power[between(run, 685, 725)] == pytest.approx(3e6, rel=0.03)
    assert power[-1, 2] == 0
    assert run.power[between(run, 900, 950)] == pytest.approx(3e6, rel=0.02)


@pytest.mark.long
@pytest.mark.parametrize("kind", [*KINDS, "greedy"])
def test_operators_limit_and_ramp(closed_loop, kind):
    keys = {"reference__watts": 9e6, "reference__limit": 3e6, "reference__ramp_rate": 2e4}
    run = closed_loop("smits3", **row_of_three(kind) | keys | {"scenario__duration": 200})
    falling = between(run, 40, 90)
    assert np.polyfit(run.time[falling], run.power[falling], 1)[0] == pytest.approx(-2e4, rel=0.1)
    assert run.power[between(run, 170, 200)].mean() == pytest.approx(3e6, rel=0.02)
    assert run.power[between(run, 130, 200)].max() < 1.02 * 3e6


@pytest.mark.parametrize("kind", [*KINDS, "greedy"])
def test_operators_reserve(closed_loop, kind):
    keys = {"reference__watts": 15e6, "reference__delta": 0.2, "scenario__duration": 400}
    run = closed_loop("smits3", **row_of_three(kind) | keys)
    late = between(run, 340, 400)
    available = run.turbines["available_power"][late].sum(axis=1)
    assert run.power[late].mean() / available.mean() == pytest.approx(0.8, abs=0.03)


def test_yaw_takes_the_short_way_across_180_degrees(closed_loop):
    turn = {"kind": "turn", "start": 0, "duration": 700, "degrees": 200}
    keys = {"farm__grid__columns": 1, "controller__yaw_steps": [], "scenario__events": [turn]}
    run = closed_loop("smits3_yaw", **STEADY | keys | {"scenario__step": 0.2})
    misalignment = np.degrees(np.abs(run.turbines["yaw"][:, 0]))
    assert misalignment.max() < 25 and misalignment[-1] < 5
