"""A QP in its plain, uncondensed form, solved by PIQP."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import piqp
from scipy import sparse

from modelspec.arrays import Array

# The cost's scale, and what PIQP adds to its factor's diagonal. A large farm far short of its
# reference has multipliers that need a smaller cost. They also magnify the error that the usual
# 1e-8 leaves in the equations, but less than that spoils the factor of other problems.
_ATTEMPTS = ((1.0, 1e-8), *product((1e-4, 1e-6, 1e-3), (1e-8, 1e-13, 1e-11)))


@dataclass(frozen=True)
class Qp:
    """Minimise x' hessian x / 2 + gradient' x.

    Subject to equal x = to, low <= rows x <= high, and x_low <= x <= x_high.
    """

    hessian: sparse.sparray
    gradient: Array
    equal: sparse.sparray
    to: Array
    rows: sparse.sparray
    low: Array
    high: Array
    x_low: Array
    x_high: Array

    def solve(self) -> Array | None:
        data = (
            self.gradient,
            self.to,
            *(sparse.csr_array(each).data for each in (self.hessian, self.equal, self.rows)),
        )
        if not all(np.isfinite(each).all() for each in data) or np.isnan(self.high).any():
            return None
        attempts = (self._solve_scaled(*attempt) for attempt in _ATTEMPTS)
        return next((each for each in attempts if each is not None), None)

    def _solve_scaled(self, scale: float, regularisation: float) -> Array | None:
        solver = piqp.SparseSolver()
        settings = solver.settings
        settings.eps_abs, settings.eps_rel = 1e-10, 1e-14
        settings.eps_duality_gap_abs, settings.eps_duality_gap_rel = 1e-10, 1e-15
        settings.max_iter, settings.reg_lower_limit = 50, 1e-15
        settings.iterative_refinement_always_enabled = True
        settings.iterative_refinement_static_regularization_eps = regularisation
        hessian, equal, rows = map(sparse.csc_matrix, (self.hessian, self.equal, self.rows))
        solver.setup(
            scale * hessian,
            scale * self.gradient,
            equal,
            self.to,
            rows,
            self.low,
            self.high,
            self.x_low,
            self.x_high,
        )
        solver.solve()
        # With huge multipliers it may stall at the limit of precision, on the solution.
        info = solver.result.info
        optimal = info.duality_gap < 1e-5 * scale + 1e-12 * abs(info.primal_obj)
        converged = optimal and info.primal_res < 1e-7 and info.dual_res < 1e-5 * scale
        return np.array(solver.result.x) if converged else None


class Stages:
    """Operators on a vector with a value for each stage and, within a stage, each turbine."""

    def __init__(self, horizon: int, count: int) -> None:
        self.horizon, self.count, self.size = horizon, count, horizon * count
        self.same = sparse.eye_array(self.size, format="csr")
        self.earlier = sparse.eye_array(self.size, k=-count, format="csr")
        self.change = self.same - self.earlier
        self.total = sparse.kron(sparse.eye_array(horizon), np.ones((1, count)), format="csr")

    def each(self, values: Array | float) -> Array:
        """The same at every stage."""
        return np.tile(np.broadcast_to(values, self.count), self.horizon)

    def first(self, values: Array) -> Array:
        """At the first stage, and zero at the rest."""
        return np.pad(values, (0, self.size - self.count))
