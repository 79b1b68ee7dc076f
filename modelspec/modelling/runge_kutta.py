"""Runge-Kutta methods with a fixed step: their coefficients, and a step as a CasADi expression."""

from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from modelspec.arrays import Array
from modelspec.errors import InputError, suggest
from modelspec.modelling.newton import repeated

NEWTON_STEPS = 12  # at most, for an implicit method
_MOST_STEPS, _MOST_POINTS = 100, 9
_NEWTON = {
    "max_iter": NEWTON_STEPS,
    "abstol": 1e-11,
    "abstolStep": 1e-11,
    **dict.fromkeys(("line_search", "error_on_fail", "show_eval_warnings"), False),
}
_EXPLICIT = {
    "euler": ([[0]], [1]),
    "midpoint": ([[0, 0], [1 / 2, 0]], [0, 1]),
    "rk3": ([[0, 0, 0], [1 / 2, 0, 0], [-1, 2, 0]], [1 / 6, 2 / 3, 1 / 6]),
    "rk4": (np.diag([1 / 2, 1 / 2, 1], -1), [1 / 6, 1 / 3, 1 / 3, 1 / 6]),
}
_IMPLICIT = {"gauss": "legendre", "radau": "radau"}  # and CasADi's names for their points


@dataclass(frozen=True)
class Method:
    name: str
    steps: int = 1
    points: int = 2  # of an implicit method

    def __post_init__(self) -> None:
        if self.name not in _EXPLICIT | _IMPLICIT:
            hint = suggest(str(self.name), _EXPLICIT | _IMPLICIT)
            raise InputError(f"no method is called '{self.name}'; {hint}")
        if self.steps not in range(1, _MOST_STEPS + 1):
            raise InputError(f"a stage takes 1 to {_MOST_STEPS} steps, not {self.steps}")
        if self.points not in range(1, _MOST_POINTS + 1):
            raise InputError(f"a step has 1 to {_MOST_POINTS} points, not {self.points}")

    @property
    def is_implicit(self) -> bool:
        return self.name in _IMPLICIT

    @cached_property
    def tableau(self) -> tuple[Array, Array]:
        """Butcher's A and b."""
        if not self.is_implicit:
            return np.array(_EXPLICIT[self.name][0], float), np.array(
                _EXPLICIT[self.name][1], float
            )
        # Collocation integrates each power below the count of points exactly.
        points = np.array(ca.collocation_points(self.points, _IMPLICIT[self.name]))
        powers = np.arange(1, self.points + 1)
        integrals = np.append(points, 1)[:, None] ** powers / powers
        rows = np.linalg.solve(np.vander(points, increasing=True).T, integrals.T).T
        return rows[:-1], rows[-1]

    def advance(self, state: ca.SX, rates: ca.SX, duration: ca.SX) -> ca.SX:
        """The state after `duration`. Every other symbol is held."""
        held = ca.SX(ca.vertcat(*ca.symvar(ca.vertcat(state, rates, duration))[state.numel() :]))
        f, length = ca.Function("rates", [state, held], [rates]), duration / self.steps
        a, b = (ca.sparsify(ca.DM(each)) for each in self.tableau)
        if self.is_implicit:
            slopes = ca.SX.sym("slopes", state.numel(), b.numel())
            residual = slopes - f(ca.repmat(state, 1, b.numel()) + length * slopes @ a.T, held)
            given = ca.vertcat(state, held)
            equations = ca.Function("implicit_step", [ca.vec(slopes), given], [ca.vec(residual)])
            solved = ca.rootfinder("slopes", "newton", equations, _NEWTON)(0, given)
            slopes = ca.reshape(solved, slopes.shape)
        else:
            slopes = ca.SX.zeros(state.numel(), b.numel())
            for k in range(b.numel()):
                slopes[:, k] = f(state + length * slopes @ a[k, :].T, held)
        after = state + length * slopes @ b
        if self.steps == 1:
            return after
        step = repeated("runge_kutta", [state, held], [after], self.steps)
        for _ in range(self.steps):
            state = step(state, held)
        return state
