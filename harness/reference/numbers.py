"""Small operations that the reference's laws share."""

import numpy as np

from modelspec.arrays import Array


def clip(value: Array | float, low: Array | float, high: Array | float) -> Array:
    """As np.clip, at a third of its cost on a few turbines."""
    return np.minimum(np.maximum(value, low), high)


def slew(wanted: Array | float, last: Array | float, most: float) -> Array:
    return clip(wanted, last - most, last + most)


def wrapped(angle: Array | float) -> Array:
    return np.mod(np.add(angle, np.pi), 2 * np.pi) - np.pi
