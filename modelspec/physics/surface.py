"""Smooth power and thrust coefficients: bicubic B-splines on a uniform grid."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from scipy.interpolate import BSpline, NdBSpline, RegularGridInterpolator

from modelspec.arrays import Array
from modelspec.modelling.inlining import spline_call

TSR_RANGE = (2.0, 20.0)
PITCH_RANGE = (float(np.radians(-5.0)), float(np.radians(40.0)))
CELLS = 30
_SAMPLES_PER_CELL = 4
_DECIMALS = 5  # so that the same table gives the same C on any BLAS


def knots(span: tuple[float, float]) -> Array:
    return span[0] + (span[1] - span[0]) / CELLS * np.arange(-3, CELLS + 4)


@dataclass(frozen=True, eq=False)
class Surface:
    """A coefficient over tip-speed ratio and pitch (rad), held constant beyond its range."""

    coefficients: Array  # (CELLS + 3, CELLS + 3), a row per tip-speed ratio

    @cached_property
    def _spline(self) -> NdBSpline:
        return NdBSpline((knots(TSR_RANGE), knots(PITCH_RANGE)), self.coefficients, 3)

    def __call__(self, tsr: Any, pitch: Any) -> Array:
        """Numbers give numbers, and CasADi's symbols an expression."""
        if isinstance(tsr, ca.SX | ca.MX) or isinstance(pitch, ca.SX | ca.MX):
            return self._of_symbols(tsr, pitch)
        points = np.empty((*np.broadcast(tsr, pitch).shape, 2))
        points[..., 0] = np.minimum(np.maximum(tsr, TSR_RANGE[0]), TSR_RANGE[1])
        points[..., 1] = np.minimum(np.maximum(pitch, PITCH_RANGE[0]), PITCH_RANGE[1])
        return self._spline(points)

    @cached_property
    def patches(self) -> Array:
        """For each cell, the factors of the powers of tip-speed ratio and pitch from its middle."""
        middles = [
            knots(span)[3:-4] + np.ptp(span) / CELLS / 2 for span in (TSR_RANGE, PITCH_RANGE)
        ]
        points = np.stack(np.meshgrid(*middles, indexing="ij"), axis=-1)
        terms = [
            self._spline(points, nu=(i, j)) / (math.factorial(i) * math.factorial(j))
            for i, j in np.ndindex(4, 4)
        ]
        return np.stack(terms, axis=-1).reshape(CELLS, CELLS, 4, 4)

    def _of_symbols(self, tsr: Any, pitch: Any) -> Any:
        point, spans = ca.MX.sym("point", 2), (TSR_RANGE, PITCH_RANGE)
        grid = [knots(span).tolist() for span in spans]
        spline = ca.bspline(point, ca.DM(self.coefficients.ravel("F")), grid, [3, 3], 1, {})
        function, shape = spline_call([point], spline), (tsr + pitch).shape
        held = [
            ca.vec(ca.fmin(ca.fmax(value, low), high) + ca.DM.zeros(*shape))
            for value, (low, high) in zip((tsr, pitch), spans, strict=True)
        ]
        values = [function(each.T) for each in ca.vertsplit(ca.hcat(held))]
        return ca.reshape(ca.vcat(values), shape)


def fit_surface(tsr: Array, pitch: Array, table: Array) -> Surface:
    """The least-squares fit to a table, which is first continued linearly to the full range."""
    samples = [
        np.linspace(*span, _SAMPLES_PER_CELL * CELLS + 1) for span in (TSR_RANGE, PITCH_RANGE)
    ]
    continued = RegularGridInterpolator((tsr, pitch), table, bounds_error=False, fill_value=None)
    values = continued(tuple(np.meshgrid(*samples, indexing="ij")))
    along_tsr, along_pitch = (
        np.linalg.pinv(BSpline.design_matrix(points, knots(span), 3, extrapolate=True).toarray())
        for points, span in zip(samples, (TSR_RANGE, PITCH_RANGE), strict=True)
    )
    return Surface(np.round(along_tsr @ values @ along_pitch.T, _DECIMALS))
