"""An MPC as the back ends take it: in elementary arithmetic, which they can differentiate."""

from copy import copy
from dataclasses import replace
from typing import Any

import casadi as ca

from modelspec.modelling.graph import Expr, free_keys
from modelspec.modelling.inlining import inlined, rewritten
from modelspec.modelling.mpc import Mpc


def inlined_problem(mpc: Mpc) -> Mpc:
    plain, derived = copy(mpc), {each: _inlined(each) for each in mpc.derived}
    plain.derived = list(derived.values())
    plain.states = [
        replace(_inlined(each), next=derived.get(each.dynamics) or _inlined(each.dynamics))
        for each in mpc.states
    ]
    plain.controls = [*map(_inlined, mpc.controls)]
    plain.costs, plain.bounds = [*map(_inlined, mpc.costs)], [*map(_inlined, mpc.bounds)]
    return plain


def within(limit: Expr, far: float) -> Expr:
    """A limit, with `far` in place of infinity, for a solver that has two sides to each bound."""

    def finite(node: Expr, _: list[Expr]) -> Expr | None:
        return ca.sign(node) * far if node.is_constant() and not node.is_regular() else None

    return rewritten(limit, finite) if free_keys(limit) else ca.fmin(ca.fmax(limit, -far), far)


def _inlined(record: Any) -> Any:
    fields = vars(record).items()
    return replace(record, **{name: inlined(x) for name, x in fields if isinstance(x, ca.SX)})
