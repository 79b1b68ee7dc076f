"""A rotor table from a rigid blade and its polars, by steady blade-element momentum theory.

The method is Ning's (Wind Energy 17, 2014): one residual in the inflow angle, which a bracket
always holds. It has Prandtl's tip and hub losses, and Buhl's thrust for heavy loading.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from modelspec.arrays import Array
from modelspec.surface import PITCH_RANGE, TSR_RANGE
from modelspec.tables import RotorTable

_BISECTIONS = 24
_SECTORS = 4  # of azimuth, for the shaft's tilt


class Polar(NamedTuple):
    attack: Array  # rad, increasing
    lift: Array
    drag: Array


@dataclass(frozen=True, eq=False)
class Blades:
    count: int
    cone: float  # rad, upwind
    tilt: float  # rad
    radius: Array  # m along the pitch axis from the rotor's apex, root to tip
    prebend: Array  # m, upwind
    chord: Array  # m
    twist: Array  # rad
    polars: list[Polar]


def compute_table(blades: Blades, radius: float) -> RotorTable:
    """`radius` (m) is the one that the tip-speed ratio and the coefficients refer to."""
    tsr = np.arange(TSR_RANGE[0], TSR_RANGE[1] + 0.1, 0.5)
    pitch = np.linspace(*PITCH_RANGE, 46)
    cone, along, bend = blades.cone, blades.radius, blades.prebend
    arm = along * np.cos(cone) - bend * np.sin(cone)
    lean = cone + np.arctan(np.gradient(bend, along))
    path = np.append(0, np.cumsum(np.hypot(np.diff(along), np.diff(bend))))
    azimuth = 2 * np.pi * np.arange(_SECTORS)[:, None, None] / _SECTORS
    upward, axial = np.sin(blades.tilt), np.cos(blades.tilt)
    thrust, torque = np.zeros((2, len(along), len(tsr), len(pitch)))
    for at in range(1, len(along) - 1):  # the losses leave no load at the root and the tip
        through = axial * np.cos(lean[at]) + upward * np.cos(azimuth) * np.sin(lean[at])
        across = tsr[:, None] * arm[at] / radius + upward * np.sin(azimuth)
        normal, tangential = _loads(blades, at, through, np.maximum(across, 1e-3), pitch)
        thrust[at] = normal.mean(axis=0) * np.cos(lean[at])
        torque[at] = tangential.mean(axis=0) * arm[at]
    ct, cq = blades.count * np.trapezoid([thrust, torque], path, axis=1) / (np.pi * radius**2)
    return RotorTable(tsr, pitch, cq * tsr[:, None] / radius, ct)


def _loads(
    blades: Blades, at: int, through: Array, across: Array, pitch: Array
) -> tuple[Array, Array]:
    """Normal and tangential force per length, over the dynamic pressure of a wind of 1 m/s."""
    polar, r, (hub, tip) = blades.polars[at], blades.radius[at], blades.radius[[0, -1]]
    solidity = blades.count * blades.chord[at] / (2 * np.pi * r)
    gaps = blades.count / 2 * np.array([(tip - r) / r, (r - hub) / max(hub, 1e-3)])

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
