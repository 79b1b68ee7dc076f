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
# If every attempt stalls within this many times the wanted gap, the best stands. Lock-step still
# judges it, whereas no solution would fail a right library.
_STALLED = 100.0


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
        matrices = [sparse.csc_matrix(each) for each in (self.hessian, self.equal, self.rows)]
        data = (self.gradient, self.to, *(each.data for each in matrices))
        if not all(np.isfinite(each).all() for each in data) or np.isnan(self.high).any():
            return None
        least, best = _STALLED, None
        for attempt in _ATTEMPTS:
            gap, solution = self._solve_scaled(matrices, *attempt)
            if gap < 1:
                return solution
            if gap < least:
                least, best = gap, solution
        return best

    def _solve_scaled(
        self, matrices: list[sparse.csc_matrix], scale: float, regularisation: float
    ) -> tuple[float, Array]:
        """The duality gap over the one that is wanted, and the solution."""
        solver = piqp.SparseSolver()
        settings = solver.settings
        settings.eps_abs, settings.eps_rel = 1e-10, 1e-14
        settings.eps_duality_gap_abs, settings.eps_duality_gap_rel = 1e-10, 1e-15
        settings.max_iter, settings.reg_lower_limit = 50, 1e-15
        settings.iterative_refinement_always_enabled = True
        settings.iterative_refinement_static_regularization_eps = regularisation
        hessian, equal, rows = matrices
        solver.setup(
            hessian if scale == 1 else scale * hessian,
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
        gap = info.duality_gap / (1e-5 * scale + 1e-12 * abs(info.primal_obj))
        feasible = info.primal_res < 1e-7 and info.dual_res < 1e-5 * scale
        return gap if feasible else np.inf, np.array(solver.result.x)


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
        return np.full((self.horizon, self.count), values, float).ravel()

    def first(self, values: Array) -> Array:
        """At the first stage, and zero at the rest."""
        return np.concatenate([values, np.zeros(self.size - self.count)])
