"""Filters for whole series. scipy.signal has them, but adds half a second to every command."""

import numpy as np
from scipy.linalg import solve_banded

from modelspec.arrays import Array


def decaying(values: Array, pole: complex) -> Array:
    """Each result is its value plus `pole` times the result before."""
    bands = np.outer([1, -pole], np.ones(len(values)))
    return np.asarray(solve_banded((1, 0), bands, values, check_finite=False))


def band_passed(values: Array, low: float, high: float) -> Array:
    """By Butterworth's filter of order two, but for its gain. The edges are in cycles a sample."""
    low, high = np.tan(np.pi * low), np.tan(np.pi * high)
    half = (high - low) / 2 * np.exp(0.75j * np.pi)
    poles = half + np.array([1, -1]) * np.sqrt(half**2 - low * high)
    for pole in (1 + poles) / (1 - poles):
        values = np.convolve(values, [1, 0, -1])[:-2]
        values = decaying(decaying(values, pole), pole.conjugate()).real
    return values


def periodogram(values: Array, step: float) -> tuple[Array, Array]:
    """Hz, and each column's one-sided density as a row, less its trend and in Hann's window."""
    count = len(values)
    line = np.vander(np.linspace(-1, 1, count), 2)
    window = np.hanning(count + 1)[:-1]
    swings = (values - line @ np.linalg.pinv(line).dot(values)).T * window
    density = np.abs(np.fft.rfft(swings)) ** 2 * step / (window**2).sum()
    density[:, 1 : (count + 1) // 2] *= 2
    return np.fft.rfftfreq(count, step), density
