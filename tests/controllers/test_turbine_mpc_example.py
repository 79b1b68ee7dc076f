"""The example `turbine_mpc` on our plant, beside the built-in turbine controller."""

import pytest
from support import ROOT, failed

from harness.checks import metrics

ALONE = {"farm__grid__rows": 1, "controller__kind": "greedy", "scenario__duration": 300}
GUSTY = {"scenario__wind_speed": 15, "scenario__turbulence": 0.15, "scenario__log_step": 0.1}


@pytest.mark.parametrize("model", ["nrel5mw", pytest.param("iea15mw", marks=pytest.mark.long)])
def test_it_spares_the_tower_at_the_same_energy_and_speed(closed_loop, model):
    keys = ALONE | GUSTY | {"turbine__model": model}
    runs = [
        closed_loop("turbine_mpc", **keys),
        closed_loop("smits3", farm__grid__columns=1, **keys),
    ]
    tower, own_tower = (metrics.loads(x)["damage_equivalent"]["tower_moment"][0] for x in runs)
    power, own_power = (x.power[metrics.settled(x)].mean() for x in runs)
    speed, own_speed = (x.turbines["generator_speed"].max() for x in runs)
    assert tower < 0.9 * own_tower and power > 0.99 * own_power and speed < 1.02 * own_speed
    assert not runs[0].farm_steps["status"].any()


@pytest.mark.long
def test_a_fast_rotor_in_light_wind_is_pitched_past_its_best_angle(closed_loop):
    """There a little pitch drives the rotor, so fine pitch is a local minimum of the speed."""
    keys = {"controller__file": ROOT / "examples/turbine_mpc.py", "scenario__wind_speed": 11}
    run = closed_loop("boersma6", scenario__duration=200, **keys)
    assert run.turbines["generator_speed"].max() < 1.1 * run.case.turbine.rated_generator_speed
    assert metrics.tracking(run)["nrmse"] < 0.005


@pytest.mark.long
def test_it_matches_its_reference(validate):
    findings = validate("turbine_mpc", farm__grid__rows=1, scenario__duration=15)
    assert not {"Lock-step", "Turbine solves", "Limits"} & failed(findings).keys()
