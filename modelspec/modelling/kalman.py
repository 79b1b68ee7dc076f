"""An extended Kalman filter, as an element of a block."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import casadi as ca

from modelspec.errors import InputError
from modelspec.modelling.graph import Expr
from modelspec.modelling.runge_kutta import Method

if TYPE_CHECKING:
    from modelspec.modelling.block import Block


def kalman_filter(
    block: "Block",
    name: str,
    rates: Callable[[Expr], Expr],
    readings: Callable[[Expr], Expr],
    measured: Expr,
    initial: Expr,
    variances: tuple[Expr, Expr, Expr],
    method: Method,
) -> Expr:
    size, count = initial.numel(), measured.numel()
    names, sizes = ("spread", "drift", "noise"), (size, size, count)
    spread, drift, noise = map(_covariance, names, variances, sizes)
    x = ca.SX.sym(name, size)
    moving, expected = (_column(each(x)) for each in (rates, readings))
    if moving.numel() != size or expected.numel() != count:
        raise InputError(
            f"{name}: `rates` must give {size} values and `readings` {count}, not "
            f"{moving.numel()} and {expected.numel()}"
        )
    # The first step has nothing to predict.
    step = ca.if_else(block.first, 0, block.period)
    after = method.advance(x, moving, step)
    per_turbine = block.per_turbine(ca.veccat(after, expected, measured, initial, *variances))
    last = block.state(name, initial, per_turbine)
    p = block.state(f"{name}_covariance", ca.densify(spread), per_turbine)
    predicted, a = ca.substitute([after, block.jacobian(after, x)], [x], [last])
    p = a @ p @ a.T + step * drift
    expected, c = ca.substitute([expected, block.jacobian(expected, x)], [x], [predicted])
    gain = ca.solve(c @ p @ c.T + noise, c @ p).T
    # Joseph's form stays positive under rounding.
    kept = ca.SX.eye(size) - gain @ c
    p = ca.tril2symm(ca.tril(kept @ p @ kept.T + gain @ noise @ gain.T))
    estimate = predicted + gain @ (measured - expected)
    block.update(name, estimate)
    block.update(f"{name}_covariance", p)
    return estimate


def _column(value: Expr) -> Expr:
    return ca.densify(
        ca.SX(ca.veccat(*value) if isinstance(value, list | tuple) else ca.vec(value))
    )


def _covariance(name: str, given: Expr, size: int) -> Expr:
    if given.shape == (size, size):
        return ca.sparsify(given)
    if given.numel() not in (1, size) or not given.is_vector():
        raise InputError(f"`{name}` is one variance, {size} of them, or {size} by {size}")
    return ca.diag(ca.vec(given) + ca.SX.zeros(size))
