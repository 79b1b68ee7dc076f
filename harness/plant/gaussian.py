"""One steady Gaussian wake (Boersma 2019, eq. 6 and 9 to 14). Lengths are in rotor diameters.

The functions take numbers or arrays.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from harness.compiled import inner
from modelspec.physics.wake_settings import WakeSetting

# Crespo and Hernandez's added turbulence, with the exponents of FLORIS's default input.
INDUCTION_EXPONENT, AMBIENT_EXPONENT, DISTANCE_EXPONENT = 0.8, 0.1, -0.32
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
def growth(setting: WakeSetting, intensity: Any) -> Any:
    return setting.growth_per_intensity * intensity + setting.least_growth


@inner
def section(
    setting: WakeSetting, distance: Any, thrust: Any, yaw: Any, steer: Any, intensity: Any
) -> Section:
    """`thrust` is the yawed rotor's coefficient; `intensity` is that of the wind it met.

    `steer` is the yaw, with what the cross flow of other wakes adds to it.
    """
    cos = np.cos(yaw)
    core = 1 - np.sqrt(1 - thrust)
    mixing = setting.near_per_intensity * intensity + setting.near_per_deficit * core
    mixing += setting.least_mixing
    near_length = cos * (2 - core) / (math.sqrt(2) * mixing)
    near = np.minimum(distance, near_length)
    rate = growth(setting, intensity)
    grown = rate * (distance - near)
    width, height = _FIRST_WIDTH * cos + grown, _FIRST_WIDTH + grown

    root = np.sqrt(thrust)
    skew = -0.3 * steer / cos * (1 - np.sqrt(1 - thrust * cos))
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
    far += setting.lasting_skew * skew * distance
    return Section(np.tan(skew) * near + far, width, height, depth)


@inner
def stirring(setting: WakeSetting, distance: Any, thrust: Any, yaw: Any) -> Any:
    """The intensity that a wake adds, but for the factor `ambient ** AMBIENT_EXPONENT`."""
    cos = np.cos(yaw)
    induction = (1 - np.sqrt(1 - thrust * cos)) / (2 * cos)
    added = induction**INDUCTION_EXPONENT * np.maximum(distance, 1.0) ** DISTANCE_EXPONENT
    return setting.added_turbulence * added * (distance <= ADDED_REACH)
