"""The native solver where multipliers are greatest: a large farm whose reference jumps."""

import numpy as np
import pytest
from plain_api import PlainApi

UNREACHABLE = 16


@pytest.mark.long
def test_800_turbines_stay_within_the_iteration_cap(build):
    built = build("boersma6", farm__grid__columns=40, farm__grid__rows=20)
    random, preview = np.random.default_rng(1), built.controller.preview
    wind = random.uniform(5.5, 10, 800)
    available = built.case.turbine.power_per_wind_cubed * wind**3
    reference = available.sum() * np.repeat(random.uniform(0.5, 1.2, 21), 10)
    samples = {"wind_estimate": wind, "available_power": available, "power": 0.7 * available}
    with PlainApi(built) as api:
        for step in range(len(reference) - preview):
            status, samples["power"] = api.farm_step(reference[step : step + preview], samples)
            assert status in (0, UNREACHABLE), f"at step {step}"
