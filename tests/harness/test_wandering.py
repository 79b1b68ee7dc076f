"""A wind whose direction wanders, and vanes that are off."""

import numpy as np
import pytest

import wakegen
from harness.plant.mean_wind import MeanWind
from modelspec.cases.loading import load_case

GREEDY = {"controller__kind": "greedy", "farm__grid__rows": 1, "scenario__step": 0.25}


def directions(seed, times):
    keys = {"scenario.wandering": 8, "scenario.wandering_time": 200, "scenario.seed": seed}
    wind = MeanWind(load_case("smits3", keys))
    return np.degrees([wind.angle(time) for time in times])


def test_the_direction_has_its_deviation_and_its_time_scale():
    times = np.arange(0, 60_000, 50)
    runs = np.array([directions(seed, times) for seed in range(4)])
    assert np.array_equal(runs[0], directions(0, times)) and not np.allclose(runs[0], runs[1])
    assert runs.std() == pytest.approx(8, rel=0.1) and abs(runs.mean()) < 1
    after_one_time_scale = np.mean(runs[:, 4:] * runs[:, :-4]) / runs.var()
    assert after_one_time_scale == pytest.approx(np.exp(-1), abs=0.1)


def test_the_nacelles_follow_it(closed_loop):
    run = closed_loop("boersma6", **GREEDY, scenario__wandering=10, scenario__duration=3600)
    nacelle = run.turbines["nacelle_angle"][:, 0]
    assert np.corrcoef(nacelle, nacelle - run.turbines["yaw"][:, 0])[0, 1] > 0.7


def test_a_biased_vane_turns_its_rotor_off_the_wind(closed_loop):
    keys = {"scenario__vane_bias": [10, 0, -10], "scenario__turbulence": 0}
    yaw = closed_loop("boersma6", **GREEDY, **keys).turbines["yaw"][-1]
    assert np.degrees(yaw) == pytest.approx([10, 0, -10], abs=2.5)


def test_biases_must_fit_the_farm():
    with pytest.raises(wakegen.InputError, match="vane_bias: give one value, or one for each of 3"):
        load_case("smits3", {"scenario.vane_bias": [1, 2]})
