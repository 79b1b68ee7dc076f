"""PIQP, OSQP and DAQP. Only what has changed is updated, and Python is not charged to them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from time import thread_time
from typing import Any

import daqp
import numpy as np
import osqp
import piqp
from formulations import MATRICES, Posed, changed, formulations
from measurement import Before, Step, Variant
from problems import Recording
from scipy import sparse

from harness.reference.qp import Qp
from modelspec.arrays import Array

_PIQP_NAMES = {
    "hessian": "P",
    "gradient": "c",
    "equal": "A",
    "to": "b",
    "rows": "G",
    "low": "h_l",
    "high": "h_u",
    "x_low": "x_l",
    "x_high": "x_u",
}
_DAQP_EQUALITY, _DAQP_FAR = 5, 1e30
_LONGEST_OSQP = 2.0  # s a step
_SMALL_COST = 1e-4  # a large farm in saturation needs it, with iterative refinement


class Peers:
    def __init__(self, recording: Recording) -> None:
        self._recording, self._forms = recording, formulations(recording)
        self._range = 2.0 if recording.kind == "boersma" else 1.0
        self._started = 0.0

    def piqp(self) -> Iterator[Variant]:
        """An interior-point method, which has no warm start."""
        solvers = ("sparse_ldlt", "sparse_ldlt_ineq_cond")
        settings = product((1e-6, 1e-4, 1e-8), solvers, self._forms, (_SMALL_COST, 1.0))
        for tolerance, kkt, name, scale in settings:
            yield (
                f"{name}, {kkt}, {'scaled, refined, ' * (scale < 1)}tolerance {tolerance:g}",
                partial(self._piqp, self._forms[name], kkt, tolerance * scale, scale),
            )

    def osqp(self) -> Iterator[Variant]:
        for tolerance, name, polish in product((1e-6, 1e-4, 1e-8), self._forms, (False, True)):
            settings = {"eps_abs": tolerance, "eps_rel": tolerance, "polishing": polish}
            label = f"{name}, warm, {'polished, ' * polish}tolerance {tolerance:g}"
            yield label, partial(self._osqp, self._forms[name], settings)

    def daqp(self) -> Iterator[Variant]:
        for name, warm in product(reversed(self._forms), (True, False)):
            yield (
                f"{name}, {'warm' if warm else 'cold'}",
                partial(self._daqp, self._forms[name], warm),
            )

    def _start(self, before: Before) -> None:
        before()
        self._started = thread_time()

    def _step(self, number: int, form: Posed, x: Array, seconds: float, iterations: int) -> Step:
        seconds = min(seconds, thread_time() - self._started)
        error = np.abs(form.controls @ x + form.offset - self._recording.controls[number]).max()
        return Step(seconds, iterations, error / self._range if np.isfinite(error) else np.inf)

    def _piqp(
        self, forms: list[Posed], kkt: str, tolerance: float, scale: float, before: Before
    ) -> Iterator[Step]:
        solver = piqp.SparseSolver()
        settings = solver.settings
        settings.compute_timings, settings.kkt_solver = True, getattr(piqp.KKTSolver, kkt)
        settings.eps_abs = settings.eps_duality_gap_abs = tolerance
        settings.eps_rel = settings.eps_duality_gap_rel = 1e-13
        settings.preconditioner_reuse_on_update = True
        settings.iterative_refinement_always_enabled = scale < 1

        def data(qp: Qp, names: Iterable[str]) -> dict[str, Any]:
            scaled = replace(qp, hessian=scale * qp.hessian, gradient=scale * qp.gradient)
            return {_PIQP_NAMES[name]: getattr(scaled, name) for name in names}

        solver.setup(**data(forms[0].qp, _PIQP_NAMES))
        for number, form in enumerate(forms):
            news = data(form.qp, changed(forms[max(number - 1, 0)].qp, form.qp))
            self._start(before)
            solver.update(**news)
            solver.solve()
            info = solver.result.info
            yield self._step(
                number, form, solver.result.x, info.update_time + info.solve_time, info.iter
            )

    def _osqp(self, forms: list[Posed], settings: dict[str, Any], before: Before) -> Iterator[Step]:
        solver, first = osqp.OSQP(), forms[0].qp
        bounded = np.isfinite(first.x_low) | np.isfinite(first.x_high)
        boxes = sparse.csc_matrix(sparse.eye_array(len(bounded), format="csr")[bounded])
        for number, form in enumerate(forms):
            qp = form.qp
            rows = sparse.vstack([qp.equal, qp.rows, boxes], format="csc")
            low = np.concatenate([qp.to, qp.low, qp.x_low[bounded]])
            high = np.concatenate([qp.to, qp.high, qp.x_high[bounded]])
            if number == 0:
                fixed = {
                    "verbose": False,
                    "max_iter": 20_000,
                    "check_termination": 10,
                    "time_limit": _LONGEST_OSQP,
                }
                solver.setup(qp.hessian, qp.gradient, rows, low, high, **settings, **fixed)
                self._start(before)
            else:
                refactor = changed(forms[number - 1].qp, qp) & set(MATRICES)
                matrices = {"Px": qp.hessian.data, "Ax": rows.data} if refactor else {}
                self._start(before)
                solver.update(q=qp.gradient, l=low, u=high, **matrices)
            result = solver.solve(raise_error=False)
            seconds = result.info.update_time + result.info.solve_time + result.info.polish_time
            yield self._step(number, form, result.x, seconds, result.info.iter)

    def _daqp(self, forms: list[Posed], warm: bool, before: Before) -> Iterator[Step]:
        """Where the matrices stay the same, it keeps its factors and is charged only the solve."""
        fixed = warm and not changed(forms[0].qp, forms[-1].qp) & set(MATRICES)
        model, duals = daqp.Model(), None
        for number, form in enumerate(forms):
            hessian, gradient, rows, high, low, sense = _dense(form.qp)
            self._start(before)
            if not fixed:
                x, _, _, info = daqp.solve(
                    hessian, gradient, rows, high, low, sense, dual_start=duals
                )
                duals = np.array(info["lam"]) if warm and np.isfinite(info["lam"]).all() else None
            else:
                if number == 0:
                    model.setup(hessian, gradient, rows, high, low, sense)
                model.update(f=gradient, bupper=high, blower=low)
                x, _, _, info = model.solve()
            seconds = info["solve_time"] + (0 if fixed else info["setup_time"])
            yield self._step(number, form, np.array(x), seconds, info["iterations"])


def _dense(qp: Qp) -> tuple[Array, ...]:
    upper = qp.hessian.toarray()
    high = np.concatenate([qp.x_high, qp.high, qp.to]).clip(max=_DAQP_FAR)
    low = np.concatenate([qp.x_low, qp.low, qp.to]).clip(min=-_DAQP_FAR)
    sense = np.zeros(len(high), np.intc)
    sense[len(sense) - len(qp.to) :] = _DAQP_EQUALITY
    rows = np.ascontiguousarray(sparse.vstack([qp.rows, qp.equal]).toarray())
    return (
        np.ascontiguousarray(upper + np.triu(upper, 1).T),
        np.array(qp.gradient),
        rows,
        high,
        low,
        sense,
    )
