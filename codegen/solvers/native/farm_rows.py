"""The farm-wide costs, as few as will do, since the Schur complement has a row for each."""

from dataclasses import replace

import casadi as ca

from codegen.solvers.native.condensing import CondensedQp, Row
from modelspec.modelling.graph import Expr, uses

LEAST_WEIGHT = 1e-30  # stands for zero, which has no inverse


def fewest_farm_rows(qp: CondensedQp) -> list[Row]:
    """Rows that treat all turbines alike span no more than one turbine's variables do."""
    size, rows = qp.variables.numel(), qp.farm_costs
    if not rows:
        return [Row(ca.SX(1, size), ca.SX(0), ca.SX(1), constant=ca.SX(0))]
    own = [symbol for name, symbol in qp.signals.items() if qp.mpc.wiring.farm[name].per_turbine]
    coefficients = ca.vertcat(*(row.coefficients[:, :size] for row in rows))
    if len(rows) <= size or uses(coefficients, ca.vertcat(qp.variables, *own)):
        return rows
    whole = ca.horzcat(coefficients, ca.vcat([ca.horzcat(r.offset, r.constant) for r in rows]))
    triangle, weights = _triangle(whole, [row.weight for row in rows], size)
    return [
        replace(
            rows[0],
            coefficients=ca.sparsify(row[:size]),
            offset=row[size],
            constant=row[size + 1],
            weight=weight,
        )
        for row, weight in zip(triangle, weights, strict=True)
    ]


def _triangle(rows: Expr, weights: list[Expr], size: int) -> tuple[list[Expr], list[Expr]]:
    """`size` rows and weights with the same sum of squares, but for a constant.

    These are Givens rotations in Gentleman's form, which needs no square roots.
    """
    triangle = ca.vertsplit(ca.SX(ca.DM.eye(rows.size2())))[:size]
    totals = [ca.SX(0)] * size
    for row, weight in zip(ca.vertsplit(rows), weights, strict=True):
        for k in range(size):
            if row[k].is_zero():
                continue
            total = ca.fmax(totals[k] + weight * row[k] ** 2, LEAST_WEIGHT)
            gain, row = weight * row[k] / total, ca.sparsify(row - row[k] * triangle[k])
            triangle[k] = triangle[k] + gain * row
            weight, totals[k] = weight * ca.fmax(totals[k], LEAST_WEIGHT) / total, total
    return triangle, totals
