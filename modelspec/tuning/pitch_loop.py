"""The pitch loop's cost in turbulence and its margins, for any gains, from the real blocks."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from modelspec.arrays import Array
from modelspec.physics.rotor_wind import harmonic_spectra
from modelspec.tuning.law import DEMANDS, SENSED, Law, Settled
from modelspec.tuning.model import INPUTS, OUTPUTS, STATES, linearise
from modelspec.tuning.sampled import connected, join, respond

# The cost adds up the squares of these ratios.
_SPEED = 0.02  # of rated speed
_PITCH_RATE = 0.035  # of the most that the actuator gives
_FASTEST_PITCH = 0.15  # rad for each radian of rated turning; a limit above it means none
_TOWER = 0.06  # of the moment of a thrust coefficient of 1 in rated wind
_PLATFORM = 0.012  # rad
_PLATFORM_BY_SPEED = 0.006  # rad; a slowed rotor damps the platform less
_WAVE_RATE, _WAVE_FREQUENCY = 1e-3, 0.7  # rad/s: of the platform in the sea, and of the sea
_DRIFT = 3.0**2 / 600  # m2/s3: the mean wind wanders by 3 m/s in ten minutes
_DELAY = 0.05  # s, from a measurement to its demand, beyond the hold of that demand
# Each has a margin of its own, since the least of all would have corners that stall the search.
_BANDS = 26  # of five frequencies
_CAUSES = ("pitch_demand", "wind", "wave_moment")


class Points(NamedTuple):
    wind: Array  # m/s
    share: Array  # of the greedy power
    holding: Array  # the parameter `torque_holding`
    weight: Array  # in the cost


class PitchLoop:
    """Frequency responses with a row for each point, first with stiff blades and then without."""

    def __init__(self, law: Law, points: Points, gains: Mapping[str, float]) -> None:
        """`gains` are any that leave no path through the law at zero."""
        case = law.controller.case
        turbine, by_speed = case.turbine, case.spec.controller.derates_by_speed
        self._turbine, self._platform = turbine, _PLATFORM_BY_SPEED if by_speed else _PLATFORM
        model = self._model = linearise(turbine, points.wind, points.share, by_speed)
        top = max(4 * turbine.rated_rotor_speed, 4 * np.pi * turbine.tower_frequency)
        self._frequency = np.geomspace(0.004, min(top, 3 / law.step), 5 * _BANDS)
        self._z = np.exp(1j * law.step * self._frequency)
        self._law = Settled(law, model, {**gains, "torque_holding": points.holding})
        slopes, order = self._law.slopes({}), law.order
        anywhere = abs(slopes).max(axis=0) > 0
        self._states = connected(
            anywhere[:order, :order], anywhere[:order, order:].any(axis=1), anywhere[order, :order]
        )
        self._plant, self._unstable = self._responses(slopes, law.step)
        # Elsewhere pitch rests on its floor, and the gains do nothing.
        doubled = self._law.slopes({"pitch_gain": 2 * gains["pitch_gain"]})
        self._is_held = np.tile((doubled != slopes)[:, order].any(axis=1), 2)
        self._weights = np.tile(points.weight, 2) / max(2 * points.weight.sum(), 1e-9)
        self._wind_variance, self._wave_variance = self._weather()

    def _responses(self, slopes: Array, step: float) -> tuple[Array, Array]:
        """As (row, output, cause, frequency), under the torque law, and its unstable poles."""
        model, own = self._model, len(STATES)
        joined = [join(model, row, law, step) for row, law in enumerate([*slopes, *slopes])]
        causes = [INPUTS.index(name) for name in _CAUSES]
        a, b = np.array([x.a for x in joined]), np.array([x.b[:, causes] for x in joined])
        is_own = np.arange(a.shape[1]) < own
        used = connected(abs(a).max(axis=0), is_own, is_own)
        c = np.pad(model.c, ((0, 0), (0, 0), (0, len(used) - own)))
        # Transposed, since there are fewer causes than outputs.
        a, c, b = (each.swapaxes(1, 2) for each in (a[:, used][..., used], c, b[:, used]))
        turned, poles = respond(a, c, b, self._z)
        responses = turned.swapaxes(1, 2) + model.d[..., causes, None]
        responses[:, :, 0] *= np.exp(-1j * self._frequency * _DELAY)
        # Only those that the frequencies reach, which the drivetrain's does not.
        grows = (abs(poles) > 1 + 1e-9) & (abs(np.angle(poles)) < step * self._frequency[-1])
        return responses, grows.sum(axis=1)

    def _weather(self) -> tuple[Array, Array]:
        """The variance in each frequency's band: class B turbulence with its 3P, and a sea."""
        turbine, model, frequency = self._turbine, self._model, self._frequency
        wind, widths = model.wind[:, None], np.gradient(frequency)
        known = np.geomspace(1e-5, 1, 40)
        mean, third = harmonic_spectra(turbine.radius, turbine.hub_height, known, (0, 3))
        off_peak = np.maximum(abs(frequency - 3 * model.steady.rotor_speed[:, None]), widths / 2)
        density = np.interp(frequency / (2 * np.pi * wind), known, mean)
        density += np.interp(off_peak / (2 * np.pi * wind), known, third) / 2
        variance = (0.14 * (0.75 * wind + 5.6)) ** 2 * density * widths / (2 * np.pi * wind)
        variance += _DRIFT / (np.pi * frequency**2) * widths * (frequency < 0.02)
        sea = np.exp(-((np.log(frequency / _WAVE_FREQUENCY) / 0.3) ** 2))
        moment = turbine.floating * turbine.platform_inertia * frequency * _WAVE_RATE
        return variance, moment**2 * sea / sea.sum()

    def _closed(self, gains: Mapping[str, float]) -> tuple[Array, Array]:
        """The pitch that the law asks for each cause in open loop, and one plus that loop."""
        slopes, states = self._law.slopes(gains), self._states
        moving, asked = slopes[:, states], slopes[:, -len(DEMANDS), None]
        sensing = slice(-len(SENSED), None)
        law = respond(moving[..., states], moving[..., sensing], asked[..., states], self._z)[0][
            :, 0
        ]
        law = np.tile(law + asked[:, 0, sensing, None], (2, 1, 1))
        pitch = np.einsum("psf,pscf->pcf", law, self._plant[:, : len(SENSED)])
        return pitch, 1 - pitch[:, 0]

    def figures(self, gains: Mapping[str, float]) -> dict[str, Array]:
        """The squared ratios that make up the cost, and the margins."""
        turbine, frequency = self._turbine, self._frequency
        asked, difference = self._closed(gains)
        tower = _TOWER * turbine.half_rho_area * turbine.rated_wind**2 * turbine.hub_height
        weights = {
            "generator_speed": (_SPEED * turbine.rated_generator_speed) ** -2,
            # Fatigue with a Woehler exponent of 4 grows with this power of the frequency.
            "tower_moment": np.sqrt(frequency / (2 * np.pi)) / tower**2,
        } | ({"platform_pitch": self._platform**-2} if turbine.floating else {})
        fastest = min(turbine.max_pitch_rate, _FASTEST_PITCH * turbine.rated_rotor_speed)
        rate = (frequency / (_PITCH_RATE * fastest)) ** 2
        figures = {name: np.zeros(len(difference)) for name in ("pitch_rate", *weights)}
        variances = [self._wind_variance, self._wave_variance][: 1 + turbine.floating]
        for cause, variance in enumerate(variances, start=1):
            pitch = asked[:, cause] / difference
            figures["pitch_rate"] += (_squared(pitch) * variance) @ rate
            for name, weight in weights.items():
                plant = self._plant[:, OUTPUTS.index(name)]
                response = plant[:, cause] + plant[:, 0] * pitch
                figures[name] += (_squared(response) * variance * weight).sum(axis=1)
        costs = {name: (self._weights * self._is_held) @ each for name, each in figures.items()}
        return costs | {"margin": self._margins(difference)}

    def _margins(self, difference: Array) -> Array:
        """A row for each point. Negative where the loop is unstable, by Nyquist's criterion."""
        turned = np.angle(difference[:, 1:] * difference[:, :-1].conj()).sum(axis=1)
        # The integrator alone turns a stable loop's curve by a quarter.
        stable = abs(turned / np.pi - 0.5 - self._unstable) < 0.9
        nearest = np.sqrt(_squared(difference).reshape(len(stable), _BANDS, -1).min(axis=2))
        margins = np.where(stable[:, None], nearest, -nearest.min(axis=1, keepdims=True))
        return np.hstack(np.split(np.where(self._is_held[:, None], margins, 1.0), 2))


def _squared(values: Array) -> Array:
    return values.real**2 + values.imag**2
