"""The turbine's blocks as they are, linearised in a loop with the model of the turbine.

So it sees the user's own parameters and blocks. The farm controller is held still.
"""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

import casadi as ca
import numpy as np
from scipy.linalg import eig, expm, matrix_balance, schur

from modelspec.arrays import Array
from modelspec.controller import Controller
from modelspec.expansion import Expansion
from modelspec.tuning.model import INPUTS, OUTPUTS, STATES, Linearised, linearise

_SHARES = (1.0, 0.8, 0.5, 0.2)  # of the greedy power
_WINDS = (0.5, 0.7, 0.85, 0.97, 1.1, 1.25, 1.5, 1.8)  # of rated; and near cut-out
_SENSED = OUTPUTS[:8]
_DEMANDS = INPUTS[:2]
_SLOWEST = 1e-4  # 1/s; a mode that grows more slowly is a state that only counts or holds
_FREQUENCIES = 240
_BY_TORQUE = 0.97  # of rated speed: about where torque holds a rotor that lacks full power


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


def analyse(controller: Controller) -> list[Point]:
    case = controller.case
    turbine, step = case.turbine, case.spec.scenario.step
    winds = np.append(turbine.rated_wind * np.array(_WINDS), 0.98 * turbine.cut_out_wind)
    wind, share = (x.ravel() for x in np.meshgrid(winds[winds < turbine.cut_out_wind], _SHARES))
    model = linearise(turbine, wind, share, case.spec.controller.derates_by_speed)
    blocks = _Blocks(controller)
    laws = [blocks.linearised(model, row) for row in range(len(wind))]
    both = [_closed(model, row, laws[row % len(wind)], step) for row in range(2 * len(wind))]
    # Of stiff and flexible blades, the worse.
    return [
        min(pair, key=lambda each: (each.worst.damping >= 0, each.modulus_margin or 1))
        for pair in zip(both, both[len(wind) :], strict=False)
    ]


class _Blocks:
    """One step of all turbine blocks, on a vector of every signal."""

    def __init__(self, controller: Controller) -> None:
        self._controller, signals = controller, controller.wiring.turbine
        ends = np.cumsum([0, *(each.size for each in signals.values())])
        self._place = dict(zip(signals, ends.tolist(), strict=False))
        vector, first = ca.MX.sym("signals", int(ends[-1])), ca.MX.sym("first")
        values = dict(zip(signals, ca.vertsplit(vector, ends.tolist()), strict=True))
        for block in controller.turbine_blocks:
            expand = Expansion(block, count=1)
            expand.bind_given(values, controller.values, controller.case.spec.scenario.step)
            expand.bind(block.first, first)
            expand.bind(block.index, ca.DM(0))
            expand.bind_derived()
            values |= {name: expand(value) for name, value in block.writes.items()}
        after = ca.vertcat(*values.values())
        self._step = ca.Function("step", [vector, first], [after, ca.jacobian(after, vector)])
        remembered = set().union(*(block.remembered for block in controller.turbine_blocks))
        self._states = [
            self._place[name] + k for name in sorted(remembered) for k in range(signals[name].size)
        ]

    def linearised(self, model: Linearised, row: int) -> Array:
        """[[A, B], [C, D]] from states and `_SENSED` to next states and `_DEMANDS`."""
        controller, share = self._controller, model.share[row]
        turbine, rated = controller.case.turbine, controller.values["rated_speed"]
        given = {name: each.initial for name, each in controller.wiring.setpoints.items()}
        given |= dict(zip(_SENSED, model.outputs[row], strict=False))
        # A sensor that reads exactly 0 counts as dead.
        given |= {"hub_wind": model.wind[row], "nod_acceleration": 1e-12}
        given |= {"power_demand": given["power"]} if share < 1 else {}
        if share == 1 and model.wind[row] < turbine.full_power_wind:
            given["generator_speed"] = min(given["generator_speed"], _BY_TORQUE * rated)
        vector = np.zeros(self._step.size1_in(0))
        vector[[self._place[name] for name in given]] = list(given.values())
        slopes = np.array(self._step(self._step(vector, 1)[0], 0)[1])
        inputs, outputs = ([self._place[name] for name in each] for each in (_SENSED, _DEMANDS))
        return slopes[np.ix_(self._states + outputs, self._states + inputs)]


def _closed(model: Linearised, row: int, law: Array, step: float) -> Point:
    order, demands, memory = len(STATES), len(_DEMANDS), len(law) - len(_DEMANDS)
    rates = np.hstack([model.a[row], model.b[row, :, :demands]])
    moved = expm(np.pad(rates * step, ((0, demands), (0, 0))))[:order]
    answers = np.hstack([law[:, memory:] @ model.c[row, : len(_SENSED)], law[:, :memory]])
    asks, takes = answers[memory:], np.pad(moved[:, order:], ((0, memory), (0, 0)))
    apart = np.vstack([np.pad(moved[:, :order], ((0, 0), (0, memory))), answers[:memory]])
    modes = _modes(apart + takes @ asks, step)
    margins = _margins(apart + takes[:, 1:] @ asks[1:], takes[:, 0], asks[0], step)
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
    used = np.flatnonzero(a.any(axis=0) | (c != 0))
    # Torques and angles differ by nine orders, which would cost the Schur form its accuracy.
    a, (sizes, _) = matrix_balance(a[np.ix_(used, used)], permute=False, separate=True)
    b, c = b[used] / sizes, c[used] * sizes
    z = np.exp(1j * step * np.geomspace(0.003, min(30, 3 / step), _FREQUENCIES))
    triangle, turn = schur(a, output="complex")
    b, states = turn.conj().T @ b, np.zeros((len(a), len(z)), complex)
    for k in reversed(range(len(a))):
        states[k] = (b[k] + triangle[k] @ states) / (z - triangle[k, k])
    loop = -c @ turn @ states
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
