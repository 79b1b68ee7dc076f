"""Costs as sums of squares, each of which is smooth and has one weight.

A norm has no derivative at zero, though its square has. So squares of norms are written out.
"""

import casadi as ca
import numpy as np

from modelspec.modelling.inlining import rewritten

_ROUNDING = 1e-12


def squared_parts(residual: ca.SX) -> list[ca.SX]:
    """Smooth residuals, where it is a norm, whose squares add up to its square."""
    operands = [residual.dep(k) for k in range(residual.n_dep())]
    operation = residual.op()
    if operation in (ca.OP_HYPOT, ca.OP_FABS):
        return [part for each in operands for part in squared_parts(each)]
    if operation == ca.OP_SQRT:
        return _roots(operands[0]) or [residual]
    if operation in (ca.OP_MUL, ca.OP_DIV, ca.OP_NEG, ca.OP_TWICE):
        for k, operand in enumerate(operands[: 1 if operation == ca.OP_DIV else 2]):
            parts = squared_parts(operand)
            if len(parts) > 1 or not ca.is_equal(parts[0], operand):
                apply = ca.SX.binary if operands[1:] else ca.SX.unary
                return [apply(operation, *operands[:k], x, *operands[k + 1 :]) for x in parts]
    return [residual]


def _roots(total: ca.SX) -> list[ca.SX]:
    """Of a sum of squares, some of them scaled; none if it is anything else."""
    operands = [total.dep(k) for k in range(total.n_dep())]
    if total.op() == ca.OP_SQ:
        return squared_parts(operands[0])
    if total.op() == ca.OP_ADD:
        left, right = map(_roots, operands)
        return left + right if left and right else []
    if total.op() == ca.OP_TWICE:
        return [2**0.5 * each for each in _roots(operands[0])]
    if total.op() == ca.OP_MUL:
        for factor, rest in (operands, operands[::-1]):
            if factor.is_constant() and float(factor) >= 0:
                return [ca.sqrt(factor) * each for each in _roots(rest)]
    return []


def without_squared_norms(cost: ca.SX) -> ca.SX:
    def written_out(node: ca.SX, operands: list[ca.SX]) -> ca.SX | None:
        return ca.sumsqr(ca.vertcat(*squared_parts(operands[0]))) if node.op() == ca.OP_SQ else None

    return rewritten(cost, written_out)


def weighted_squares(residual: ca.SX, weight: ca.SX) -> list[tuple[ca.SX, ca.SX]]:
    """r' W r as residuals that each have a weight of their own, by W = L D L'."""
    size = residual.numel()
    if weight.shape != (size, size) or size == 1:
        weights = ca.vertsplit(ca.vec(weight) + ca.SX.zeros(size))
        return list(zip(ca.vertsplit(residual), weights, strict=True))
    rest, squares = ca.sparsify((weight + weight.T) / 2), []
    if rest.is_constant() and not rest.sparsity().is_triu():
        weights, directions = np.linalg.eigh(ca.evalf(rest).full())
        kept = np.abs(weights) > _ROUNDING * np.abs(weights).max()
        rows = ca.sparsify(ca.DM(directions.T[kept].round(14))) @ residual
        return list(zip(ca.vertsplit(rows), map(ca.SX, weights[kept]), strict=True))
    for k in range(size):
        # A pivot that is only rounding belongs to a matrix that is semidefinite.
        pivot = ca.densify(rest[k, k])
        if not ca.is_equal(pivot, weight[k, k]):
            pivot = ca.if_else(ca.fabs(pivot) > _ROUNDING * ca.fabs(weight[k, k]), pivot, 0)
        below = ca.sparsify(ca.if_else(pivot != 0, rest[k + 1 :, k] / pivot, 0))
        squares.append((residual[k] + ca.dot(ca.vec(below), residual[k + 1 :, 0]), pivot))
        rest[k + 1 :, k + 1 :] -= pivot * ca.vec(below) @ ca.vec(below).T
    return squares
