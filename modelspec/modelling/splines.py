"""CasADi's look-up tables, as arithmetic on the few numbers that one cell needs."""

import math
from collections.abc import Sequence
from itertools import product

import casadi as ca
import numpy as np
from scipy.interpolate import BSpline

from modelspec.arrays import Array
from modelspec.errors import InputError
from modelspec.modelling.fetching import fetch
from modelspec.modelling.serialised import Fields

_BEYOND = 1e200  # pads the edges that are searched


def linear_table(function: ca.Function, point: ca.SX) -> ca.SX:
    """Its outer cells go on beyond the grid."""
    fields = Fields(function)
    grids = np.split(fields["Interpolant::grid"], fields["Interpolant::offset"][1:-1])
    knots = [np.pad(grid, 1, "edge") for grid in grids]
    values = _fixed(function, fields["Interpolant::values"])
    return _at_each(function, point, knots, [1] * len(knots), values)


def spline_table(function: ca.Function, point: ca.SX) -> ca.SX:
    """It is zero beyond its knots."""
    fields = Fields(function)
    knots = np.split(fields["BSplineCommon::knots"], fields["BSplineCommon::offset"][1:-1])
    values = _fixed(function, fields["BSpline::coeffs"] if function.n_in() == 1 else np.zeros(0))
    result = _at_each(function, point, knots, fields["BSplineCommon::degree"].tolist(), values)
    inside = ca.SX.ones(1, point.size2())
    for row, edges in zip(ca.vertsplit(point), knots, strict=True):
        inside = ca.logic_and(inside, ca.logic_and(row >= edges[0], row <= edges[-1]))
    # A NaN is not outside, and must come out.
    outside = ca.logic_and(ca.logic_not(inside), ca.sum1(point) < _BEYOND)
    return ca.if_else(ca.repmat(outside, result.size1()), 0, result)


def _fixed(function: ca.Function, values: Array) -> Array:
    if function.n_in() > 1:
        raise InputError(
            f"the table '{function.name()}' takes its grid or its values as an input; give them "
            "to ca.interpolant as numbers"
        )
    if not np.isfinite(values).all():
        raise InputError(f"the table '{function.name()}' must hold finite numbers")
    return values


def _at_each(
    function: ca.Function, points: ca.SX, knots: list[Array], degrees: list[int], values: Array
) -> ca.SX:
    name = function.name().lower()
    return ca.hcat([_spline(name, each, knots, degrees, values) for each in ca.horzsplit(points)])


def _spline(
    name: str, point: ca.SX, knots: Sequence[Array], degrees: Sequence[int], values: Array
) -> ca.SX:
    """`values` runs through the outputs fastest, then along each axis in turn."""
    sizes = [len(each) - degree - 1 for each, degree in zip(knots, degrees, strict=True)]
    outputs = values.size // math.prod(sizes)
    strides = (outputs * np.cumprod([1, *sizes[:-1]])).tolist()
    firsts, weights = zip(*map(_basis, ca.vertsplit(point), knots, degrees), strict=True)
    corner = sum(first * stride for first, stride in zip(firsts, strides, strict=True))
    runs = [
        fetch(name, values, corner + int(np.dot(at[::-1], strides[1:])), outputs * (degrees[0] + 1))
        for at in product(*(range(degree + 1) for degree in degrees[:0:-1]))
    ]
    cell = ca.vertcat(*runs)
    for along in weights[::-1]:
        cell = ca.reshape(cell, -1, along.numel()) @ along
    return cell


def _basis(x: ca.SX, knots: Array, degree: int) -> tuple[ca.SX, ca.SX]:
    """The first of the B-splines that are not zero at x, and their values."""
    count, order = len(knots) - degree - 1, degree + 1
    edges = np.unique(knots[degree : count + 1])
    widths, firsts = np.diff(edges), np.searchsorted(knots, edges[:-1], "right") - order
    # A spline that is 1 in every `order`-th place has just one of a cell's B-splines there.
    combs = BSpline(knots, np.eye(order)[np.arange(count) % order], degree)
    powers = [combs(edges[:-1], k) * widths[:, None] ** k / math.factorial(k) for k in range(order)]
    which = (firsts[:, None] + np.arange(order)) % order
    polynomials = np.hstack([np.take_along_axis(each, which, 1) for each in powers]).round(13)

    is_even = np.allclose(widths, widths[0], 1e-12, 0)
    place = (x - edges[0]) * (1 / widths[0])
    cell = ca.fmin(ca.fmax(ca.floor(place), 0), len(widths) - 1) if is_even else _search(x, edges)
    if is_even and np.ptp(polynomials, axis=0).max() < 1e-11 and (np.diff(firsts) == 1).all():
        first, within, factors = cell + int(firsts[0]), place - cell, ca.DM(polynomials[0])
    else:
        rows = np.column_stack([firsts, edges[:-1], 1 / widths, polynomials])
        row = fetch("cells", rows, cell * rows.shape[1], rows.shape[1])
        first, within, factors = row[0], (x - row[1]) * row[2], row[3:]
    values = ca.SX.zeros(order)
    for column in ca.horzsplit(ca.reshape(factors, order, order))[::-1]:
        values = values * within + column
    return first, values


def _search(x: ca.SX, edges: Array) -> ca.SX:
    """The cell, by bisection."""
    levels = (len(edges) - 2).bit_length()
    padded = np.pad(edges[:-1], (0, 2**levels - len(edges) + 1), constant_values=_BEYOND)
    cell = ca.SX(0)
    for level in reversed(range(levels)):
        cell += 2**level * (x >= fetch("edges", padded, cell + 2**level))
    return cell
