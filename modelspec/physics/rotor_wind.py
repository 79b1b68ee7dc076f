"""Turbulence as turning blades meet it, from the spectrum and coherence of IEC 61400-1.

Around the rotor, the wind is a sum of harmonics in azimuth. Harmonic 0 is the rotor's mean. A blade
feels harmonic n at n times its turning, and three blades together feel only the multiples of 3.
"""

import numpy as np

from modelspec.arrays import Array

SHEAR = 0.14  # exponent of the mean profile
_RINGS = np.array([0.3, 0.5, 0.7, 0.9])  # of the radius; a ring's load grows with its radius
_ANGLES = (np.arange(24) + 0.5) * np.pi / 24


def harmonic_spectra(
    radius: float, hub_height: float, wavenumber: Array, orders: tuple[int, ...]
) -> Array:
    """Variance per cycle per metre of passing air, for unit variance at a point.

    A row for each order, with both directions of turning added up.
    """
    length = 8.1 * 0.7 * min(hub_height, 60.0)
    kaimal = 4 * length / (1 + 6 * length * wavenumber) ** (5 / 3)
    one, other = radius * _RINGS[:, None, None], radius * _RINGS[:, None]
    distance = np.sqrt(one**2 + other**2 - 2 * one * other * np.cos(_ANGLES))
    coherence = np.exp(-12 * np.multiply.outer(np.hypot(wavenumber, 0.12 / length), distance))
    weights = _RINGS / _RINGS.sum()
    around = np.einsum("kija,i,j->ka", coherence, weights, weights)
    return np.array(
        [(2 if n else 1) * kaimal * (around * np.cos(n * _ANGLES)).mean(axis=1) for n in orders]
    )
