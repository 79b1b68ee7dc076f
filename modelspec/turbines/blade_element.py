"""A rotor table from a straight blade and its polars, by steady blade-element momentum theory.

The method is Ning's (Wind Energy 17, 2014): one residual in the inflow angle, which a bracket
always holds. It has Prandtl's tip and hub losses, and Buhl's thrust for heavy loading. Prebend is
left out, as in ROSCO's tables: under load a blade bends back by about as much.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from modelspec.arrays import Array
from modelspec.physics.surface import PITCH_RANGE, TSR_RANGE
from modelspec.tables import RotorTable

BLADES = 3
OTHER_BLADE_COUNT = (
    "but wakegen's controller and plant are for three blades, whose loads come at 3P; to "
    'study such a farm, leave the file out, and set `turbine.kind = "disk"` with its size'
)
_TSR = np.arange(TSR_RANGE[0], TSR_RANGE[1] + 0.1, 0.5)
_PITCH = np.linspace(*PITCH_RANGE, 46)
_BISECTIONS = 24
_SECTORS = 8  # of azimuth, for shear and the shaft's tilt
_SHEAR = 0.2  # exponent of IEC 61400-1's normal wind profile, which ROSCO's tables also have


class Polar(NamedTuple):
    attack: Array  # rad, increasing
    lift: Array
    drag: Array


@dataclass(frozen=True, eq=False)
class Blades:
    reach: float  # m, the radius that tip-speed ratios refer to
    hub_height: float  # m
    cone: float  # rad, upwind
    tilt: float  # rad
    radius: Array  # m along the pitch axis from the rotor's apex, root to tip
    chord: Array  # m
    twist: Array  # rad
    polars: list[Polar]


def compute_table(blades: Blades, tsr: Array = _TSR, pitch: Array = _PITCH) -> RotorTable:
    """As in ROSCO's tables, loads refer to the coned rotor's area."""
    cone, along, radius = blades.cone, blades.radius, blades.reach
    arm = along * np.cos(cone)
    azimuth = 2 * np.pi * np.arange(_SECTORS)[:, None, None] / _SECTORS
    thrust, torque = np.zeros((2, len(along), len(tsr), len(pitch)))
    for at in range(1, len(along) - 1):  # the losses leave no load at the root and the tip
        rise = arm[at] * np.cos(azimuth) / max(blades.hub_height, along[-1])
        wind = (1 + rise) ** _SHEAR
        upward, axial = wind * np.sin(blades.tilt), wind * np.cos(blades.tilt)
        through = axial * np.cos(cone) + upward * np.cos(azimuth) * np.sin(cone)
        across = tsr[:, None] * arm[at] / radius + upward * np.sin(azimuth)
        normal, tangential = _loads(blades, at, through, np.maximum(across, 1e-3), pitch)
        thrust[at] = normal.mean(axis=0) * np.cos(cone)
        torque[at] = tangential.mean(axis=0) * arm[at]
    scale = BLADES / (np.pi * (radius * np.cos(cone)) ** 2)
    ct, cq = (scale * np.asarray(np.trapezoid(x, along, axis=0)) for x in (thrust, torque))
    return RotorTable(tsr, pitch, cq * tsr[:, None] / radius, ct)


def _loads(
    blades: Blades, at: int, through: Array, across: Array, pitch: Array
) -> tuple[Array, Array]:
    """Normal and tangential force per length, over the dynamic pressure at hub height."""
    polar, r, (hub, tip) = blades.polars[at], blades.radius[at], blades.radius[[0, -1]]
    solidity = BLADES * blades.chord[at] / (2 * np.pi * r)
    gaps = BLADES / 2 * np.array([(tip - r) / r, (r - hub) / max(hub, 1e-3)])

    def state(inflow: Array) -> tuple[Array, Array, Array, Array]:
        sin, cos = np.sin(inflow), np.cos(inflow)
        attack = inflow - blades.twist[at] - pitch
        lift, drag = (np.interp(attack, polar.attack, each) for each in (polar.lift, polar.drag))
        normal, tangential = lift * cos + drag * sin, lift * sin - drag * cos
        tip_loss, hub_loss = (2 / np.pi * np.arccos(np.exp(-gap / sin)) for gap in gaps)
        loss = tip_loss * hub_loss
        k = solidity * normal / (4 * loss * sin**2)
        slowing = np.where(k <= 2 / 3, 1 + k, _buhl(np.maximum(k, 2 / 3), loss))  # 1 / (1 - a)
        swirl = cos - solidity * tangential / (4 * loss * sin)  # cos / (1 + a')
        residual = sin * slowing - swirl * through / across
        speed_squared = (through**2 + across**2) / ((sin * slowing) ** 2 + swirl**2)
        return residual, speed_squared, normal, tangential

    low = np.full(np.broadcast(through, across, pitch).shape, 1e-6)
    width = np.pi / 2
    for _ in range(_BISECTIONS):
        width /= 2
        low += width * (state(low + width)[0] < 0)
    _, speed_squared, normal, tangential = state(low + width / 2)
    scale = speed_squared * blades.chord[at]
    return scale * normal, scale * tangential


def _buhl(k: Array, loss: Array) -> Array:
    """1 / (1 - a) under heavy loading, in the form that has no 0 / 0."""
    return np.sqrt(2 * loss * k - loss * (4 / 3 - loss)) + 5 / 3 - loss
