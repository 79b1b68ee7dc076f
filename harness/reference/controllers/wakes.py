"""The controller's wakes in NumPy. Level vectors are complex, and lengths are in diameters."""

from collections import deque
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from harness.reference.farm_view import Setting
from modelspec.arrays import Array
from modelspec.physics.wake_settings import WAKE_SETTINGS, yaw_power_exponents


def steps_per_plan(setting: Setting) -> int:
    return max(round(10 / setting.case.spec.controller.period), 1)


@dataclass(frozen=True)
class Paths:
    """Pairs of turbines, where -1 is none, and what the source has shed. All broadcast."""

    source: Array
    target: Array
    heading: Array | complex
    ct: Array
    yaw: Array
    cross_flow: Array
    stirring: Array

    def turned(self, angle: float) -> "Paths":
        return replace(self, heading=self.heading * np.exp(1j * angle), yaw=self.yaw - angle)


class WakeModel:
    def __init__(self, setting: Setting) -> None:
        case = self._case = setting.case
        self._constants = WAKE_SETTINGS[case.spec.controller.design_wakes]
        east, north, self._height, self._size = setting.tables["wake_places"].T
        self._place, self._sources = east + 1j * north, setting.tables["wake_sources"].astype(int)
        self.own = np.arange(case.count)[:, None]
        self.exponent = yaw_power_exponents(
            case.spec, case.fleet, case.spec.controller.design_wakes
        )
        self._curves = setting.tables["greedy_curves"].reshape(len(case.fleet.types), -1, 2)

    def greedy(self, wind: Array | float, kind: Array | int, column: int = 0) -> Array:
        """Steady power, or with column 1 the thrust coefficient."""
        winds = np.linspace(0, 30, self._curves.shape[1])
        return np.choose(kind, [np.interp(wind, winds, each[:, column]) for each in self._curves])

    def upwind(self, direction: float) -> Array:
        sectors = self._sources.shape[1]
        return self._sources[:, int(np.floor(direction / (2 * np.pi) * sectors + 0.5)) % sectors]

    def delay(self, source: Array, target: Array, wind: float) -> Array:
        metres = self._case.turbine.diameter * np.abs(self._place[target] - self._place[source])
        return np.asarray(metres / (0.8 * max(wind, 1)))

    def deficit(self, paths: Paths, recovery: float, spread: float = 0.0) -> tuple[Array, Array]:
        """Bastankhah and Porté-Agel (2016), averaged over the rotor; and the distance downwind."""
        c, source, target = self._constants, paths.source, paths.target
        size, turbulence = self._size[source], self._case.spec.controller.design_turbulence
        apart = (self._place[target] - self._place[source]) / size * np.conj(paths.heading)
        x, above = apart.real, (self._height[target] - self._height[source]) / size
        yaw = paths.yaw.clip(-1, 1)
        cos, intensity = np.cos(yaw), np.hypot(turbulence, paths.stirring * turbulence**0.1)
        ct = paths.ct.clip(1e-3, 0.96) * cos
        slowed = 1 - np.sqrt(1 - ct)
        mixing = c.least_mixing + c.near_per_intensity * intensity + c.near_per_deficit * slowed
        core = cos * (2 - slowed) / mixing
        past = x - core / (np.sqrt(2) * recovery)
        past = (past + np.hypot(past, 0.2)) / 2
        k = recovery * (c.growth_per_intensity * intensity + c.least_growth)
        wide, high = k * past + cos / np.sqrt(8), k * past + 1 / np.sqrt(8)
        area = 8 * wide * high / cos

        angle = -0.3 * (yaw + c.secondary_steering * paths.cross_flow) / cos
        angle *= 1 - np.sqrt(1 - ct * cos)
        profile = slowed**2 - 3 * np.exp(1 / 12) * slowed + 3 * np.exp(1 / 3)
        bend = 2 * (np.arctanh(np.sqrt(ct) / 1.6) - np.arctanh(np.sqrt(ct / area) / 1.6))
        far = profile * np.sqrt(cos / (8 * ct)) * bend / (5.2 * k) + c.lasting_skew * x
        centre = np.tan(angle) * (x - past) + angle * far

        rotor = (self._size[target] / size) ** 2 / 24
        scatter = np.hypot(0.54 * c.meandering * turbulence, spread) * x
        deficit = 1 - np.sqrt(1 - ct / area)
        for offset, own, more in ((apart.imag - centre, wide, scatter**2), (above, high, 0)):
            variance = own**2 + rotor + more
            deficit = deficit * own / np.sqrt(variance) * np.exp(-(offset**2) / (2 * variance))
        start = x.clip(0, 1)
        return deficit * start**2 * (3 - 2 * start) * (source >= 0) * (target >= 0), x

    def shelter(self, paths: Paths, recovery: float, spread: float = 0.0) -> Array:
        """At each turbine: the sum of squared deficits, the cross flow and the stirring."""
        deficit, x = self.deficit(paths, recovery, spread)
        induction = (1 - np.sqrt(1 - paths.ct.clip(1e-3, 0.96))) / 2
        added = self._constants.added_turbulence * induction**0.8 / np.hypot(x, 1) ** 0.32
        added *= -np.expm1(-100 * deficit)
        squares, cross_flow, fourth = np.sum([deficit**2, deficit * np.sin(paths.yaw), added**4], 2)
        return np.array([squares, cross_flow, (fourth + 1e-16) ** 0.25])


def share_left(squares: Array) -> Array:
    return 1 - np.sqrt(squares + 1e-8)


class Trails:
    """What the turbines have shed in the last five minutes."""

    def __init__(self, setting: Setting, model: WakeModel) -> None:
        self._model, self._interval = model, steps_per_plan(setting) * setting.period
        self._nominal = steps_per_plan(setting) * setting.case.spec.controller.period
        self._slots = max(ceil(300 / self._nominal - 1e-9), 2)
        self._past: deque[tuple[Array, Array, complex]] = deque(maxlen=self._slots)
        self.met = np.zeros((2, setting.case.count))

    def __call__(self, ct: Array, yaw: Array, wind: float, direction: float) -> Paths:
        now = (ct, yaw, np.exp(1j * (1.5 * np.pi - direction)))
        self._past.extendleft([now] * (1 if self._past else self._slots))
        cts, yaws, headings = map(np.array, zip(*self._past, strict=True))
        track, model = headings.cumsum(), self._model
        usual = track[min(ceil(60 / self._nominal), self._slots - 1)]
        source = model.upwind(1.5 * np.pi - np.angle(usual))
        age = (model.delay(source, model.own, wind) / self._interval).clip(0, self._slots - 1)
        newer = np.minimum(age.astype(int), self._slots - 2)
        ct, yaw = (
            x[newer, source] + (age - newer) * (x[newer + 1, source] - x[newer, source])
            for x in (cts, yaws)
        )
        way = np.interp(age, np.arange(self._slots), track)
        way /= np.hypot(np.abs(way), 1e-6)
        return Paths(source, model.own, way, ct, yaw, *self.met[:, source])
