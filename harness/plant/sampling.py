"""What turning blades add to the rotor's mean wind: its harmonics in azimuth, 1P to 3P."""

import numpy as np

from modelspec.arrays import Array
from modelspec.case import Case
from modelspec.rotor_wind import SHEAR, harmonic_spectra
from modelspec.turbine import THRUST_ARM

_ORDERS = (1, 2, 3)


class Harmonics:
    """A blade at azimuth a meets the real part of `now[n - 1]` times exp(i n a), in m/s.

    Each is a random process with the variance and the integral scale of its IEC spectrum.
    """

    def __init__(self, case: Case, random: np.random.Generator) -> None:
        turbine, self._random = case.turbine, random
        wavenumber = np.geomspace(1e-6, 1, 90)
        spectra = harmonic_spectra(turbine.radius, turbine.hub_height, wavenumber, _ORDERS)
        variance = np.trapezoid(spectra, wavenumber)
        self._size, self._length = (
            np.sqrt(variance)[:, None],
            spectra[:, :1] / (4 * variance[:, None]),
        )
        self._shear = SHEAR * THRUST_ARM * turbine.radius / turbine.hub_height
        self._shape = (len(_ORDERS), case.count)
        self._unit = self._draw()
        self.now, self._slope = np.zeros((2, *self._shape), complex)

    def aim(self, wind: Array, deviation: Array, travel: float, steps: int) -> None:
        """For `steps` ahead, when the air has moved by `travel` m. `deviation` is a point's."""
        kept = np.exp(-travel / self._length)
        self._unit = kept * self._unit + np.sqrt(1 - kept**2) * self._draw()
        target = self._size * deviation * self._unit
        target[0] += self._shear * wind
        self._slope = (target - self.now) / steps

    def step(self) -> None:
        self.now += self._slope

    def _draw(self) -> Array:
        return self._random.standard_normal((*self._shape, 2)).view(complex)[..., 0]
