"""The wake MPC and its estimator, on the plant."""

import numpy as np
import pytest

from harness.checks import metrics
from harness.loop.driver import Status
from modelspec.cases.loading import load_case
from modelspec.controllers import make_controller
from wakegen import InputError

QUICK = {"scenario__step": 0.125, "scenario__log_step": 1}
FLAT_OUT = QUICK | {"reference__base": 2, "reference__amplitude": 0}
CALM = {"scenario__turbulence": 0, "scenario__wake_turbulence": 0.06, "scenario__wandering": 0}


def late(run, signal, since):
    return run.turbines[signal][run.time >= since].astype(float)


def test_it_is_its_reference_through_a_turn_and_a_trip(validate):
    events = [
        {"kind": "turn", "start": 40, "duration": 60, "degrees": 12},
        {"kind": "trip", "turbine": 2, "start": 220, "duration": 30},
    ]
    keys = {"scenario__events": events, "parameters__fatigue_weight": 2, "scenario__duration": 260}
    findings = validate("wake_mpc4", **QUICK, **keys)
    assert {each.name: each.passed for each in findings.checks}["Lock-step"]
    assert "yaw_search" in findings.parts["reference"]["independent"]
    assert not findings.run.steps_with(Status.FALLBACK | Status.SOLVER_CAPPED)


def test_it_leaves_zero_yaw_in_a_wind_exactly_along_the_row(closed_loop):
    keys = {"scenario__wind_direction": 270, "scenario__sensor_noise": 0, "scenario__duration": 500}
    run = closed_loop("wake_mpc4", **FLAT_OUT, **CALM, **keys)
    yaw = np.degrees(np.abs(run.turbines["yaw"][-1]))
    assert yaw[:2].min() > 15 and yaw[3] < 5
    assert run.power[-1] > 1.1 * run.case.greedy_power


def test_derated_it_steers_for_the_wakes_that_full_power_would_make(closed_loop):
    run = closed_loop("wake_mpc4", reference__base=0.6, scenario__duration=300, **QUICK, **CALM)
    assert np.degrees(np.abs(run.turbines["yaw"][-1, :2])).min() > 15


@pytest.mark.parametrize(("wind", "turbulence", "base"), [(7, 0.04, 0.95), (12, 0.11, 0.2)])
def test_it_keeps_to_one_side_in_a_steady_wind_along_the_row(closed_loop, wind, turbulence, base):
    keys = {
        "scenario__wind_speed": wind,
        "scenario__turbulence": turbulence,
        "reference__base": base,
    }
    run = closed_loop(
        "wake_mpc4", scenario__wind_direction=270, scenario__wandering=0, **QUICK, **keys
    )
    assert np.degrees(run.turbines["yaw_travel"][-1]).max() < 80


def test_it_finds_the_biases_and_the_recovery(closed_loop):
    keys = {"scenario__vane_bias": [4, 7, 1, 4], "scenario__wake_turbulence": 0.2}
    keys |= {"scenario__record": ["vane_bias", "wake_recovery", "free_wind"]}
    run = closed_loop(
        "wake_mpc4", scenario__wandering=6, scenario__duration=3000, **FLAT_OUT, **keys
    )
    assert np.degrees(run.turbines["record.vane_bias"][-1]) == pytest.approx([4, 7, 1, 4], abs=2)
    assert run.turbines["record.wake_recovery"][-1, 0] > 1.15  # it is designed for 6 %
    assert late(run, "record.free_wind", 600).mean() == pytest.approx(8, rel=0.03)


def test_derated_it_knows_what_a_greedy_twin_gives(closed_loop):
    keys = QUICK | {"reference__base": 0.6, "scenario__duration": 1199}
    run = closed_loop("wake_mpc4", scenario__record=["greedy_power"], **keys)
    twin = closed_loop("wake_mpc4", controller__kind="greedy", **keys)
    ours, naive, true = (
        each.reshape(-1, 300).mean(axis=1)
        for each in (
            late(run, "record.greedy_power", 300)[:, 0],
            late(run, "available_power", 300).sum(axis=1),
            late(twin, "power", 300).sum(axis=1),
        )
    )
    assert np.sqrt(np.mean((ours / true - 1) ** 2)) < 0.03 < 0.1 < np.mean(naive / true - 1)


@pytest.mark.long
def test_a_lull_does_not_make_fast_rotors_pour_out_their_momentum(closed_loop):
    keys = {"reference__base": 0.8, "reference__amplitude": 0, "scenario__duration": 400}
    lull = {"kind": "gust", "start": 150, "duration": 120, "change": -5}
    run = closed_loop(
        "wake_mpc4", controller__derating="torque", scenario__events=[lull], **QUICK, **keys
    )
    share = (run.power / run.reference)[run.time > 100]
    assert share.min() < 0.9 and share.max() < 1.1


def test_its_rates_of_damage_rank_the_towers_as_rainflow_counting_does(closed_loop):
    keys = {"reference__base": 0.7, "scenario__record": ["damage_rate"], "scenario__log_step": 0.25}
    run = closed_loop("wake_mpc4", scenario__duration=1200, **QUICK | keys)
    counted = np.array(metrics.loads(run)["damage_equivalent"]["tower_moment"])
    estimated = late(run, "record.damage_rate", 600).mean(axis=0) ** 0.25
    assert counted[3] > 1.3 * counted[0] and estimated[3] > 1.3 * estimated[0]
    assert estimated / estimated[0] == pytest.approx(counted / counted[0], rel=0.2)
    assert estimated.argsort().tolist() == counted.argsort().tolist()


@pytest.mark.long
def test_a_tower_with_little_life_left_is_spared(closed_loop):
    def load(**keys):
        keys |= QUICK | {"reference__base": 0.7}
        runs = (closed_loop("wake_mpc4", scenario__seed=seed, **keys) for seed in (1, 2, 3))
        return sum(metrics.loads(run)["damage_equivalent"]["tower_moment"][3] for run in runs)

    keys = {"controller__fatigue_weights": [1, 1, 1, 100]}
    assert load(parameters__fatigue_weight=5, **keys) < 0.85 * load(**keys)


@pytest.mark.long
def test_it_falls_back_to_aligned_tracking(validate, tmp_path):
    (tmp_path / "spoil.py").write_text(
        "import casadi as ca\n"
        "def build(controller, case):\n"
        "    block = controller.farm_block('spoil', before='averages')\n"
        "    block.output('spoilt', ca.sqrt(100 - block.input('time')))\n"
    )
    keys = {
        "controller__file": tmp_path / "spoil.py",
        "reference__base": 0.7,
        "scenario__duration": 240,
    }
    findings = validate("wake_mpc4", **QUICK, **CALM, **keys)
    run, yaw = findings.run, np.degrees(np.abs(findings.run.turbines["yaw"][:, 0]))
    assert {each.name: each.passed for each in findings.checks}["Lock-step"]
    assert yaw[100] > 15 and yaw[-1] < 4
    assert run.power[-30:] == pytest.approx(run.reference[-30:], rel=0.05)


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"controller.wake_steering": True}, "yaws by itself"),
        ({"controller.horizon": 30}, "takes 2 to 29 stages"),
        ({"controller.fatigue_weights": [1, 2]}, "one for each of 4 turbines"),
    ],
)
def test_keys_that_do_not_fit_are_refused(keys, told):
    with pytest.raises(InputError, match=told):
        make_controller(load_case("wake_mpc4", keys))
