"""One steady Gaussian wake (Boersma 2019, eq. 6 and 9 to 14). Lengths are in rotor diameters.

The functions take numbers or arrays.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from harness.compiled import inner

ALPHA, BETA = 2.32, 0.154  # of the near wake's length
GROWTH_PER_INTENSITY, LEAST_GROWTH = 0.38, 0.004
# Crespo and Hernandez's added turbulence, with the constants of FLORIS's default input.
ADDED_FACTOR, INDUCTION_EXPONENT, AMBIENT_EXPONENT, DISTANCE_EXPONENT = 0.5, 0.8, 0.1, -0.32
ADDED_REACH = 15.0
# Momentum theory, on which the wake rests, fails as the thrust coefficient nears 1.
THRUST_RANGE = (1e-6, 0.96)
MAX_YAW = math.radians(80.0)
_FIRST_WIDTH = 1 / math.sqrt(8)


class Section(NamedTuple):
    """A cut across a wake."""

    centre: Any  # to the left of the wind through the hub
    width: Any  # standard deviation, sideways
    height: Any  # standard deviation, upward
    depth: Any  # at the centre, as a fraction of the free stream


@inner
def bell(distance: Any, deviation: Any) -> Any:
    return np.exp(-0.5 * (distance / deviation) ** 2)


@inner
def growth(intensity: Any) -> Any:
    return GROWTH_PER_INTENSITY * intensity + LEAST_GROWTH


@inner
def section(distance: Any, thrust: Any, yaw: Any, intensity: Any) -> Section:
    """`thrust` is the yawed rotor's coefficient; `intensity` is that of the wind it met."""
    cos = np.cos(yaw)
    core = 1 - np.sqrt(1 - thrust)
    near_length = cos * (2 - core) / (math.sqrt(2) * (ALPHA * intensity + BETA * core))
    near = np.minimum(distance, near_length)
    rate = growth(intensity)
    grown = rate * (distance - near)
    width, height = _FIRST_WIDTH * cos + grown, _FIRST_WIDTH + grown

    root = np.sqrt(thrust)
    skew = -0.3 * yaw / cos * (1 - np.sqrt(1 - thrust * cos))
    spread = 1.6 * np.sqrt(8 * width * height / cos)
    bend = np.log((1.6 + root) * (spread - root) / ((1.6 - root) * (spread + root)))
    profile = core * (core - 3 * math.exp(1 / 12)) + 3 * math.exp(1 / 3)
    far = skew * profile * bend * np.sqrt(cos) / (root * rate) * (_FIRST_WIDTH / 5.2)

    # The paper leaves out the near wake. As in FLORIS, it widens linearly from the narrowest
    # Gaussian that can carry the thrust.
    young = 1 - near / near_length
    width += young * _FIRST_WIDTH * (root - cos)
    height += young * _FIRST_WIDTH * (root - 1)
    depth = 1 - np.sqrt(np.maximum(1 - thrust * cos / (8 * width * height), 0.0))
    return Section(np.tan(skew) * near + far, width, height, depth)


@inner
def stirring(distance: Any, thrust: Any, yaw: Any) -> Any:
    """The intensity that a wake adds, but for the factor `ambient ** AMBIENT_EXPONENT`."""
    cos = np.cos(yaw)
    induction = (1 - np.sqrt(1 - thrust * cos)) / (2 * cos)
    added = induction**INDUCTION_EXPONENT * np.maximum(distance, 1.0) ** DISTANCE_EXPONENT
    return ADDED_FACTOR * added * (distance <= ADDED_REACH)
