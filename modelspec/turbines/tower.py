"""A tower's first bending mode, by the Rayleigh-Ritz method."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.linalg import eigh

from modelspec.arrays import Array

GRAVITY = 9.80665
_SLICES = 200
_FREE_SHAPES = [Polynomial.basis(power) for power in range(2, 6)]


class Body(NamedTuple):
    mass: float  # kg
    height: float  # m, of its centre
    inertia: float  # kg m2 as the tower leans, about the point of its axis at that height


@dataclass(frozen=True, eq=False)
class Beam:
    height: Array  # m, rising
    mass: Array  # kg/m
    stiffness: Array  # N m2
    shapes: Sequence[Polynomial] = tuple(_FREE_SHAPES)  # over 0 to 1, clamped at the foot

    @classmethod
    def tube(
        cls, height: Array, diameter: Array, wall: Array, modulus: Array, density: Array
    ) -> "Beam":
        bore = diameter - 2 * wall
        area, moment = np.pi / 4 * (diameter**2 - bore**2), np.pi / 64 * (diameter**4 - bore**4)
        return cls(height, density * area, modulus * moment)

    @classmethod
    def frame(cls, members: Array) -> "Beam | None":
        """Each member's two ends have x, y and the columns of `tube`. None if it has gaps."""
        foot, top = members[..., 2].min(), members[..., 2].max()
        height = np.linspace(foot + 1e-6, top - 1e-6, _SLICES + 1)
        mass, axial, moment, stiffness = np.zeros((4, len(height)))
        for first, second in members[members[:, 0, 2] != members[:, 1, 2]]:
            share = (height - first[2]) / (second[2] - first[2])
            lowest, highest = sorted([first[2], second[2]])
            crosses = (lowest <= height) & (height < highest)
            x, _, z, diameter, wall, modulus, density = (first + np.outer(share, second - first)).T
            own = cls.tube(z, diameter, wall, modulus, density)
            upright = crosses * (highest - lowest) / np.linalg.norm((second - first)[:3])
            pull = modulus * np.pi * (diameter - wall) * wall * upright**3
            mass += crosses * own.mass / upright.max(initial=1e-9)
            axial, moment = axial + pull, moment + pull * x
            stiffness += upright * own.stiffness + pull * x**2
        return cls(height, mass, stiffness - moment**2 / axial) if axial.all() else None

    def bodies(self) -> list[Body]:
        """Its slices."""
        step = np.ptp(self.height) / _SLICES
        middles = self.height[0] + step * (np.arange(_SLICES) + 0.5)
        return [Body(step * np.interp(z, self.height, self.mass), z, 0) for z in middles]


class Mode(NamedTuple):
    frequency: float  # Hz; NaN if the tower cannot stand
    mass: float  # kg, for the hub's displacement


def first_mode(
    beams: Sequence[Beam], top: Sequence[Body], hub_height: float, platform: Sequence[Body] = ()
) -> Mode:
    """`beams` stand on each other, and are clamped at the foot unless a platform floats there."""
    middles = (np.arange(_SLICES) + 0.5) / _SLICES
    slices = [
        (b, b.height[0] + np.ptp(b.height) * middles, np.ptp(b.height) / _SLICES) for b in beams
    ]
    bodies = [*top, *platform]
    height = np.concatenate([*(z for _, z, _ in slices), [body.height for body in bodies]])

    def lumped(of_beams: list[Array], of_bodies: list[float]) -> Array:
        return np.concatenate([*of_beams, of_bodies])

    zeros, length = [0.0] * len(bodies), [np.full(_SLICES, step) for _, _, step in slices]
    mass = lumped(
        [np.interp(z, b.height, b.mass) * dz for b, z, dz in slices], [b.mass for b in bodies]
    )
    rigidity = lumped([np.interp(z, b.height, b.stiffness) * dz for b, z, dz in slices], zeros)
    inertia = lumped([0 * each for each in length], [body.inertia for body in bodies])
    carried = np.cumsum(mass[: len(mass) - len(platform)][::-1])[::-1]
    softening = GRAVITY * lumped(
        [np.concatenate(length) * carried[: _SLICES * len(beams)]],
        [body.mass * max(body.height - beams[-1].height[-1], 0) for body in bodies],
    )
    sway, slope, curvature = _shapes(beams, np.append(height, hub_height))
    hub, sway, slope, curvature = sway[:, -1], sway[:, :-1], slope[:, :-1], curvature[:, :-1]
    stiffness = (curvature * rigidity) @ curvature.T - (slope * softening) @ slope.T
    if platform:  # its surge and pitch, which have no stiffness to speak of at this frequency
        hub, stiffness = np.append(hub, [1, hub_height]), np.pad(stiffness, (0, 2))
        sway = np.vstack([sway, np.ones_like(height), height])
        slope = np.vstack([slope, np.zeros_like(height), np.ones_like(height)])
    try:
        squares, modes = eigh(stiffness, (sway * mass) @ sway.T + (slope * inertia) @ slope.T)
    except ValueError:
        return Mode(np.nan, np.nan)
    first = 2 if platform else 0
    frequency = np.sqrt(squares[first]) / (2 * np.pi) if squares[first] > 1e-6 else np.nan
    return Mode(float(frequency), float(1 / (hub @ modes[:, first]) ** 2))


def _shapes(beams: Sequence[Beam], height: Array) -> Array:
    """Sway, slope and curvature of each beam's shapes, which go on straight above it."""
    rows = []
    for beam in beams:
        length = np.ptp(beam.height)
        share = (height - beam.height[0]) / length
        within = np.clip(share, 0, 1)
        for shape in beam.shapes:
            slope = shape.deriv()(within)
            bend = shape.deriv(2)(within) * (share == within)
            rows.append(
                [shape(within) + slope * (share - within), slope / length, bend / length**2]
            )
    return np.swapaxes(np.array(rows), 0, 1)
