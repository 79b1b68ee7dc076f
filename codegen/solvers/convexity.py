"""The check, for both back ends, that an MPC's cost is convex with this step's weights.

A sum of squares is convex while its weights are not negative, so most problems need no check.
"""

from collections.abc import Iterator
from copy import copy

import casadi as ca

from codegen.lowering.memory import Memory
from codegen.rendering import render
from codegen.solvers.native.condensing import NotNative, band_of, condense, signals_of
from codegen.solvers.native.sources import signal_printer
from modelspec.modelling.graph import Expr, keys, uses
from modelspec.modelling.mpc import Mpc

_NEVER_NEGATIVE = (ca.OP_SQ, ca.OP_EXP, ca.OP_FABS, ca.OP_SQRT)
_KEEP_SIGNS = (ca.OP_ADD, ca.OP_MUL, ca.OP_DIV, ca.OP_INV, ca.OP_TWICE, ca.OP_FMIN)


def convexity_sources(mpc: Mpc, memory: Memory) -> dict[str, str]:
    """In a QP a turbine's own costs may offset each other. No other weight may be negative."""
    own = copy(mpc)
    own.bounds = []
    own.costs = [
        cost
        for cost in mpc.costs
        if not (mpc.is_nonlinear or mpc.is_linked(cost.expression))
        and (cost.weight is None or mpc.per_turbine(cost.expression))
    ]
    others = [cost.weight for cost in mpc.costs if cost not in own.costs]
    others += [bound.weight for bound in mpc.bounds]
    signals, entries, size, band = signals_of(mpc), [], 0, 0
    if any(
        not mpc.is_linear(each.expression) if each.weight is None else _doubtful(mpc, each.weight)
        for each in own.costs
    ):
        try:
            qp = condense(own)
        except NotNative:
            pass  # they tie it to the whole farm
        else:
            signals, size, band = qp.signals, qp.variables.numel(), band_of(qp.hessian)
            entries = [
                (f"hessian[{k}][{back}]", qp.hessian[k, k - back])
                for k in range(size)
                for back in range(min(k, band) + 1)
            ]
    weights = [
        weight
        for each in others
        if each is not None and _doubtful(mpc, each)
        for weight in _at_each_stage(mpc, each, signals)
    ]
    entries += [("negative +", weight < 0) for weight in weights]
    statements = signal_printer(mpc, signals, memory).assign(entries)
    return render("solver/wg_convexity.c", size=size, band=band, statements=statements)


def _doubtful(mpc: Mpc, weight: Expr) -> bool:
    """Whether a weight might be negative, for all that its form and its parameters' ranges say."""
    if weight.is_constant():
        return float(weight) < 0
    if weight.is_symbolic():
        sure = [
            each for name, each in mpc.parameters.items() if mpc.wiring.parameters[name].low >= 0
        ]
        return keys(weight)[0] not in keys(ca.vertcat(mpc.period, *sure))
    operands = (_doubtful(mpc, weight.dep(k)) for k in range(weight.n_dep()))
    if weight.op() == ca.OP_FMAX:
        return all(operands)
    return any(operands) if weight.op() in _KEEP_SIGNS else weight.op() not in _NEVER_NEGATIVE


def _at_each_stage(mpc: Mpc, weight: Expr, signals: dict[str, Expr]) -> Iterator[Expr]:
    used = [each for each in mpc.previews if uses(weight, each.symbol)]
    for stage in range(mpc.horizon if used or uses(weight, mpc.stage) else 1):
        value = ca.substitute(weight, mpc.stage, stage)
        for preview in used:
            element = signals[preview.signal][preview.place(stage)]
            value = ca.substitute(value, preview.symbol, element)
        yield value
