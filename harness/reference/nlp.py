"""A user's MPC, solved by IPOPT; or for real-time iteration, by Gauss-Newton steps with PIQP."""

import logging
from collections.abc import Mapping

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


class InterpretedMpc:
    """Reads its inputs from `views`, and writes the first controls and the plans there."""

    def __init__(
        self, mpc: Mpc, views: Mapping[str, Array], parameters: Mapping[str, float], period: float
    ) -> None:
        self._mpc, self._views = mpc, views
        self._count = 1 if mpc.is_separable else mpc.wiring.count
        self._names = sorted({*mpc.reads, *(preview.signal for preview in mpc.previews)})
        signals = {name: ca.SX.sym(name, *self._view(name, 0).shape) for name in self._names}
        whole = self._whole = unroll(mpc, self._count, signals, parameters, period)
        data = self._data = ca.SX(ca.veccat(*signals.values()))
        self._guess = ca.Function("guess", [data], [whole.guess])
        self._firsts = ca.Function("firsts", [whole.x, data], whole.firsts)
        is_stepped = mpc.is_real_time and mpc.is_nonlinear
        self._solve = _GaussNewton(whole, data, mpc) if is_stepped else _Ipopt(whole, data)
        self._has_blamed = False
        # For each row of a plan: its signal, its rows there, and its place in x.
        self._plans: list[tuple[str, slice, slice]] = []
        start = 0
        for variable, stages in whole.variables.items():
            end = start + sum(each.numel() for each in stages)
            for name, rows in mpc.plans.items():
                if variable in rows:
                    row = slice(rows.index(variable), None, len(rows))
                    self._plans.append((name, row, slice(start, end)))
            start = end

    def __call__(self, first: Array | bool) -> bool:
        """On a turbine a failure is told by a signal, and does not end the step."""
        mpc = self._mpc
        if mpc.level == "farm":
            problems = range(mpc.wiring.count // self._count)
            return all(self._solve_for(turbine, bool(first)) for turbine in problems)
        due, solved = (self._views[f"{mpc.name}_{name}"][0] for name in ("due", "solved"))
        for turbine in np.flatnonzero(due).tolist():
            solved[turbine] = self._solve_for(turbine, due[turbine] == COLD)
        return True

    def _view(self, name: str, turbine: int) -> Array:
        view = self._views[name]
        return view[:, turbine : turbine + self._count] if view.shape[1] > 1 else view

    def _solve_for(self, turbine: int, is_cold: bool) -> bool:
        parts = (self._view(name, turbine).ravel(order="F") for name in self._names)
        data = np.concatenate([np.zeros(0), *parts])
        start = self._guess(data).full().ravel()
        for name, rows, place in self._plans if self._mpc.is_real_time and not is_cold else ():
            start[place] = self._view(name, turbine)[rows].ravel()
        if not (np.isfinite(data).all() and np.isfinite(start).all()):
            return False
        with interruptible():
            x, is_solved = self._solve(start, data)
        if not is_solved:
            self._blame(x, data)
            return False
        for control, first in zip(self._mpc.controls, self._firsts.call([x, data]), strict=True):
            self._view(control.name, turbine)[control.row] = first.full()
        for name, rows, place in self._plans:
            plan = self._view(name, turbine)[rows]
            plan[:] = x[place].reshape(plan.shape)
        return True

    def _blame(self, x: Array, data: Array) -> None:
        if self._has_blamed:
            return
        whole, mpc, self._has_blamed = self._whole, self._mpc, True
        names = [name for name, value in whole.terms for _ in range(value.numel())]
        values = ca.vertcat(*(value for _, value in whole.terms))
        both = ca.horzcat(values, ca.jacobian(values, whole.x))
        results = ca.Function("terms", [whole.x, self._data], [both])(x, data).sparse().tocoo()
        for row in results.row[~np.isfinite(results.data)][:1]:
            logging.getLogger("wakegen").warning(
                f"warning: {mpc.written_at.get(names[row], '')}{mpc.name}: '{names[row]}' or its "
                f"derivative is not finite where the solver has got to; {REMEDY}"
            )


def _stacked(rows: list[tuple[Expr, ...]], width: int) -> list[Expr]:
    return [ca.SX(ca.vertcat(*(row[k] for row in rows))) for k in range(width)]


class _Ipopt:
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
