"""A user's MPC, solved by IPOPT; or for real-time iteration, by Gauss-Newton steps with PIQP."""

import logging
from collections.abc import Iterator, Mapping

import casadi as ca
import numpy as np

from harness.reference.qp import Qp
from harness.reference.unrolled import Unrolled, unroll
from modelspec.arrays import Array
from modelspec.modelling.derivatives import REMEDY
from modelspec.modelling.graph import Expr
from modelspec.modelling.handover import COLD
from modelspec.modelling.interrupts import interruptible
from modelspec.modelling.mpc import Mpc
from modelspec.modelling.terms import Control, State

_OPTIONS = {
    "print_time": False,
    "calc_lam_p": False,
    "show_eval_warnings": False,
    "ipopt": {
        "print_level": 0,
        "sb": "yes",
        "tol": 1e-11,
        "bound_relax_factor": 0,
        "max_iter": 200,
        "mu_strategy": "adaptive",
    },
}


class PosedMpc:
    """One problem of an MPC, with its inputs as symbols. `views` gives their sizes."""

    def __init__(
        self, mpc: Mpc, views: Mapping[str, Array], parameters: Mapping[str, float], period: float
    ) -> None:
        self.mpc, self.count = mpc, 1 if mpc.is_separable else mpc.wiring.count
        self.names = sorted({*mpc.reads, *(preview.signal for preview in mpc.previews)})
        signals = {name: ca.SX.sym(name, *self.part(views[name], 0).shape) for name in self.names}
        self.whole = unroll(mpc, self.count, signals, parameters, period)
        self.data = ca.SX(ca.veccat(*signals.values()))
        self._guess = ca.Function("guess", [self.data], [self.whole.guess])
        self._ends = np.cumsum([ca.veccat(*x).numel() for x in self.whole.variables.values()])

    def part(self, view: Array, turbine: int) -> Array:
        """Of the problem that starts at that turbine."""
        return view[:, turbine : turbine + self.count] if view.shape[1] > 1 else view

    def given(self, views: Mapping[str, Array], turbine: int) -> Array:
        parts = (self.part(views[name], turbine).ravel(order="F") for name in self.names)
        return np.concatenate([np.zeros(0), *parts])

    def guess(self, data: Array) -> Array:
        return np.array(self._guess(data).full().ravel())

    def by_variable(self, x: Array) -> dict[Control | State, Array]:
        """Views of x, each with a row for each stage."""
        parts = zip(self.whole.variables.items(), np.split(x, self._ends), strict=False)
        return {each: part.reshape(len(stages), -1) for (each, stages), part in parts}

    def plans(
        self, x: Array, views: Mapping[str, Array], turbine: int
    ) -> Iterator[tuple[Array, Array]]:
        """Pairs of views, of x and of the signals, that hold the same part of a plan."""
        parts = self.by_variable(x)
        for name, rows in self.mpc.plans.items():
            for row, variable in enumerate(rows):
                yield parts[variable], self.part(views[name], turbine)[row :: len(rows)]


class InterpretedMpc:
    """Reads its inputs from `views`, and writes the first controls and the plans there."""

    def __init__(
        self, mpc: Mpc, views: Mapping[str, Array], parameters: Mapping[str, float], period: float
    ) -> None:
        self._mpc, self._views = mpc, views
        posed = self._posed = PosedMpc(mpc, views, parameters, period)
        whole, data = posed.whole, posed.data
        self._firsts = ca.Function("firsts", [whole.x, data], whole.firsts)
        is_stepped = mpc.is_real_time and mpc.is_nonlinear
        self._solve = _GaussNewton(whole, data, mpc) if is_stepped else Ipopt(whole, data)
        self._has_blamed = False

    def __call__(self, first: Array | bool) -> bool:
        """On a turbine a failure is told by a signal, and does not end the step."""
        mpc = self._mpc
        if mpc.level == "farm":
            problems = range(mpc.wiring.count // self._posed.count)
            return all(self._solve_for(turbine, bool(first)) for turbine in problems)
        due, solved = (self._views[f"{mpc.name}_{name}"][0] for name in ("due", "solved"))
        for turbine in np.flatnonzero(due).tolist():
            solved[turbine] = self._solve_for(turbine, due[turbine] == COLD)
        return True

    def _solve_for(self, turbine: int, is_cold: bool) -> bool:
        posed, views = self._posed, self._views
        data = posed.given(views, turbine)
        start = posed.guess(data)
        if self._mpc.is_real_time and not is_cold:
            for own, kept in posed.plans(start, views, turbine):
                own[:] = kept
        if not (np.isfinite(data).all() and np.isfinite(start).all()):
            return False
        with interruptible():
            x, is_solved = self._solve(start, data)
        if not is_solved:
            self._blame(x, data)
            return False
        for control, first in zip(self._mpc.controls, self._firsts.call([x, data]), strict=True):
            posed.part(views[control.name], turbine)[control.row] = first.full()
        for own, kept in posed.plans(x, views, turbine):
            kept[:] = own
        return True

    def _blame(self, x: Array, data: Array) -> None:
        if not self._has_blamed and (fault := not_finite(self._posed, x, data)):
            logging.getLogger("wakegen").warning(f"warning: {fault}")
        self._has_blamed = True


def not_finite(posed: PosedMpc, x: Array, data: Array) -> str | None:
    whole, mpc = posed.whole, posed.mpc
    names = [name for name, value in whole.terms for _ in range(value.numel())]
    values = ca.vertcat(*(value for _, value in whole.terms))
    both = ca.horzcat(values, ca.jacobian(values, whole.x))
    results = ca.Function("terms", [whole.x, posed.data], [both])(x, data).sparse().tocoo()
    for row in np.sort(results.row[~np.isfinite(results.data)])[:1]:
        return (
            f"{mpc.written_at.get(names[row], '')}{mpc.name}: '{names[row]}' or its derivative "
            f"is not finite where the solver has got to; {REMEDY}"
        )
    return None


def _stacked(rows: list[tuple[Expr, ...]], width: int) -> list[Expr]:
    return [ca.SX(ca.vertcat(*(row[k] for row in rows))) for k in range(width)]


class Ipopt:
    def __init__(self, whole: Unrolled, data: Expr) -> None:
        equations = [(x, *[ca.SX.zeros(x.shape)] * 2) for x in whole.equations]
        rows, lows, highs = _stacked([*equations, *whole.rows], 3)
        problem = {"x": whole.x, "p": data, "f": whole.cost, "g": ca.densify(rows)}
        self._solver = ca.nlpsol("reference", "ipopt", problem, _OPTIONS)
        self._limits = ca.Function("limits", [data], [lows, highs])

    def __call__(self, start: Array, data: Array) -> tuple[Array, bool]:
        low, high = (part.full() for part in self._limits(data))
        if not (low <= high).all():
            return start, False
        x = self._solver(x0=start, p=data, lbg=low, ubg=high)["x"].full().ravel()
        stats = self._solver.stats()
        return x, stats["success"] or stats["return_status"] == "Search_Direction_Becomes_Too_Small"


class _GaussNewton:
    def __init__(self, whole: Unrolled, data: Expr, mpc: Mpc) -> None:
        x, self._steps, self._length = whole.x, mpc.linearisations or 1, mpc.step_length or 1.0
        residuals, weights = _stacked([*whole.squares, *whole.dampings], 2)
        slopes = ca.jacobian(residuals, x)
        curved = ca.SX(sum(ca.sum1(cost) for cost, is_curved in whole.charges if is_curved))
        hessian = slopes.T @ ca.diag(2 * weights) @ slopes + ca.hessian(curved, x)[0]
        equations, (rows, lows, highs) = (
            ca.SX(ca.vertcat(*whole.equations)),
            _stacked(whole.rows, 3),
        )
        vectors = [ca.gradient(whole.cost, x), -equations, lows - rows, highs - rows]
        matrices = [hessian, ca.jacobian(equations, x), ca.jacobian(rows, x)]
        self._model = ca.Function("model", [x, data], [*map(ca.densify, vectors), *matrices])

    def __call__(self, x: Array, data: Array) -> tuple[Array, bool]:
        free = np.full(len(x), np.inf)
        for _ in range(self._steps):
            model = self._model(x, data)
            gradient, to, low, high = (each.full().ravel() for each in model[:4])
            hessian, equal, rows = (each.sparse() for each in model[4:])
            step = Qp(hessian, gradient, equal, to, rows, low, high, -free, free).solve()
            if step is None:
                return x, False
            x = x + self._length * step
        return x, True
