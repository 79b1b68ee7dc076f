"""The turbine's blocks as they are, linearised in a loop with the model of the turbine.

So it sees the user's own parameters and blocks. The farm controller is held still.
"""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import eig

from modelspec.arrays import Array
from modelspec.modelling.controller import Controller
from modelspec.physics.turbine import Turbine
from modelspec.tuning.law import DEMANDS, Law, Settled
from modelspec.tuning.model import STATES, Linearised, linearise
from modelspec.tuning.sampled import connected, join, respond

_SHARES = (1.0, 0.8, 0.5, 0.2)  # of the greedy power
_WINDS = (0.5, 0.7, 0.85, 0.97, 1.1, 1.25, 1.5, 1.8)  # of rated; and near cut-out
_SLOWEST = 1e-4  # 1/s; a mode that grows more slowly is a state that only counts or holds
_FREQUENCIES = 240


class Mode(NamedTuple):
    name: str
    frequency: float  # Hz
    damping: float  # of critical; negative if it grows


@dataclass(frozen=True)
class Point:
    wind: float  # m/s
    share: float  # of the greedy power
    rotor_speed: float  # rad/s
    modes: list[Mode]  # the least damped one of each name
    # Of the loop through the pitch demand; None where pitch rests on its floor.
    modulus_margin: float | None
    gain_margin: float | None  # the factor, up or down, that makes it unstable
    phase_margin: float | None  # rad

    @property
    def worst(self) -> Mode:
        return min(self.modes, key=lambda mode: mode.damping)

    def __str__(self) -> str:
        power = "full power" if self.share == 1 else f"{self.share:.0%} of its power"
        return f"{self.wind:.1f} m/s and {power}"


def checked_points(turbine: Turbine) -> tuple[Array, Array]:
    """Winds, and shares of the greedy power."""
    winds = np.append(turbine.rated_wind * np.array(_WINDS), 0.98 * turbine.cut_out_wind)
    wind, share = np.meshgrid(winds[winds < turbine.cut_out_wind], _SHARES)
    return wind.ravel(), share.ravel()


def analyse(controller: Controller) -> list[Point]:
    """Empty if a demand has no slope in a steady state, as the root of a zero has none."""
    case = controller.case
    turbine, step = case.turbine, case.spec.scenario.step
    model = linearise(turbine, *checked_points(turbine), case.spec.controller.derates_by_speed)
    laws = Settled(Law(controller, step), model, {}).slopes({})
    if not np.isfinite(laws[:, -len(DEMANDS) :]).all():
        return []
    laws = np.nan_to_num(laws, posinf=0, neginf=0)  # of states that give no demand at once
    both = [_closed(model, row, laws[row % len(laws)], step) for row in range(2 * len(laws))]
    # Of stiff and flexible blades, the worse.
    return [
        min(pair, key=lambda each: (each.worst.damping >= 0, each.modulus_margin or 1))
        for pair in zip(both, both[len(laws) :], strict=False)
    ]


def _closed(model: Linearised, row: int, law: Array, step: float) -> Point:
    a, b, pitch = join(model, row, law, step)
    modes = _modes(a + np.outer(b[:, 0], pitch), step)
    margins = _margins(a, b[:, 0], pitch, step)
    speed = float(model.steady.rotor_speed[row])
    return Point(float(model.wind[row]), float(model.share[row]), speed, modes, *margins)


def _modes(loop: Array, step: float) -> list[Mode]:
    """Each is named after the part of the turbine that takes the greatest part in it."""
    poles, left, shapes = eig(loop, left=True)
    parts = np.abs(shapes * left.conj())
    names = list(dict.fromkeys(STATES.values()))
    belongs = np.array([[each == name for each in STATES.values()] for name in names])
    shares = belongs @ parts[: len(STATES)] / np.maximum(parts.sum(axis=0), 1e-300)
    found: dict[str, Mode] = {}
    for pole, share in zip(poles.tolist(), shares.T, strict=True):
        rate = cmath.log(pole or 1e-30) / step
        grows = rate.real > _SLOWEST
        if abs(rate) < _SLOWEST or (share.max() < 0.1 and not grows):
            continue
        name = names[share.argmax()] if share.max() > 1e-6 else "controller"
        damping = (-1 if grows else 1) * abs(rate.real) / abs(rate)
        if name not in found or damping < found[name].damping:
            found[name] = Mode(name, abs(rate.imag) / (2 * math.pi), damping)
    return list(found.values())


def _margins(
    a: Array, b: Array, c: Array, step: float
) -> tuple[float | None, float | None, float | None]:
    if not len(used := connected(a, b != 0, c != 0)):
        return None, None, None
    z = np.exp(1j * step * np.geomspace(0.003, min(30, 3 / step), _FREQUENCIES))
    loop = -respond(a[np.ix_(used, used)][None], b[None, used, None], c[None, None, used], z)[
        0
    ].ravel()
    if abs(loop).max() < 1:
        return None, None, None

    def where_zero(values: Array) -> Array:
        k = np.flatnonzero(values[:-1] * values[1:] < 0)
        return np.asarray(
            loop[k] + (loop[k + 1] - loop[k]) * values[k] / (values[k] - values[k + 1])
        )

    behind = -where_zero(loop.imag).real
    gains = np.maximum(behind, 1 / behind)[behind > 0]
    phases = np.pi - abs(np.angle(where_zero(abs(loop) - 1)))
    return (
        float(abs(1 + loop).min()),
        float(gains.min(initial=100)),
        float(phases.min(initial=np.pi)),
    )
