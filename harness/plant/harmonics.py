"""What turning blades add to the rotor's mean wind: its harmonics in azimuth, 1P to 3P.

A blade at azimuth a meets the real part of `wind.harmonics[n - 1]` times exp(i n a), in m/s.
Each is a random process with the variance and the integral scale of its IEC spectrum.
"""

import math
from functools import lru_cache

import numpy as np

from harness.compiled import Records, compiled
from harness.plant.gaussian import AMBIENT_EXPONENT
from modelspec.arrays import Array
from modelspec.cases.case import Case
from modelspec.physics.rotor_wind import SHEAR, harmonic_spectra
from modelspec.physics.turbine import THRUST_ARM

_ORDERS = (1, 2, 3)


class Harmonics:
    def __init__(self, case: Case, random: np.random.Generator) -> None:
        turbine, self._random = case.turbine, random
        self._sizes, self._lengths = _statistics(turbine.radius, turbine.hub_height)
        self._shear = SHEAR * THRUST_ARM * turbine.radius / turbine.hub_height
        self._shape, self._intensity = (len(_ORDERS), case.count), case.spec.scenario.turbulence
        self._unit = self._draw()

    def aim(self, winds: Records, sites: Records, speed: float, steps: int, step: float) -> None:
        """Sets their slopes for `steps` ahead, in a free stream of `speed`."""
        kept = np.exp(-speed * steps * step / self._lengths)
        process = self._unit, self._draw(), kept, speed * self._sizes
        _aim(winds, sites, *process, self._intensity, self._shear, steps)

    def _draw(self) -> Array:
        return self._random.standard_normal((*self._shape, 2)).view(complex).reshape(self._shape)


@lru_cache(maxsize=8)
def _statistics(radius: float, hub_height: float) -> tuple[Array, Array]:
    """Of each order: its deviation over that of a point, and its integral scale in m."""
    wavenumber = np.geomspace(1e-6, 1, 90)
    spectra = harmonic_spectra(radius, hub_height, wavenumber, _ORDERS)
    variance = np.trapezoid(spectra, wavenumber)
    return np.sqrt(variance), spectra[:, 0] / (4 * variance)


@compiled
def _aim(
    winds: Records,
    sites: Records,
    unit: Array,
    drawn: Array,
    kept: Array,
    sizes: Array,
    ambient: float,
    shear: float,
    steps: int,
) -> None:
    for k in range(len(winds)):
        wind = winds[k]
        intensity = math.hypot(ambient, ambient**AMBIENT_EXPONENT * sites[k].stirring)
        for n in range(3):
            unit[n, k] = kept[n] * unit[n, k] + math.sqrt(1 - kept[n] ** 2) * drawn[n, k]
            target = sizes[n] * intensity * unit[n, k] + (n == 0) * shear * wind.knots[0, 1]
            wind.slopes[n] = (target - wind.harmonics[n]) * (1 / steps)
