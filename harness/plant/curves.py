"""A turbine's steady, greedy operation, as tables over the wind."""

from functools import lru_cache

import numpy as np

from harness.compiled import inner
from harness.plant.mean_wind import CALM
from modelspec.arrays import Array
from modelspec.physics.turbine import OperatingPoint, Turbine

_SPACING = 0.05  # m/s
STEADY_WINDS = CALM + _SPACING * np.arange(1001)


@lru_cache(maxsize=16)
def steady_curves(turbine: Turbine) -> OperatingPoint:
    return turbine.steady(STEADY_WINDS)


@inner
def at_place(curve: Array, place: float) -> float:
    """Linear between the entries, and held beyond them."""
    place = min(place, len(curve) - 1.0) if place > 0 else 0.0
    below = min(int(place), len(curve) - 2)
    return curve[below] + (place - below) * (curve[below + 1] - curve[below])


@inner
def at_wind(curve: Array, wind: float) -> float:
    return at_place(curve, (wind - CALM) / _SPACING)
