"""A turbine's constants, and the steady operation that follows from them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from modelspec.arrays import Array
from modelspec.physics.surface import PITCH_RANGE, TSR_RANGE, Surface

MAX_PITCH = float(np.pi / 2)
TORQUE_OVERLOAD = 1.1
# What no file tells, and the plant and the tuning both take.
GENERATOR_LAG, PITCH_LAG = 0.02, 0.1  # s
STRUCTURAL_DAMPING = 0.01  # of critical
TOP_SLOPE = 1.5  # a cantilever's, times its height over its sway
THRUST_ARM = 2 / 3  # of the radius, where a blade's share of an even load acts
STORM_STOP, STORM_RESTART = 1.2, 0.9  # of the cut-out wind
STORM_FILTER_TIME = 100.0  # s
LEAST_TSR = 4.0  # slower than this, the blades stall and the wind cannot be estimated
_BAND = 0.1  # of a resonant speed, each way
CLEARANCE = 1.2  # of a speed that torque holds, so that an undershoot does not reach it
BAND_ROOM = 0.1  # more above the band, near which 3P still shakes the tower sideways
_BISECTIONS = 40
TABLE_POINTS = 25


@dataclass(frozen=True)
class OperatingPoint:
    rotor_speed: Array  # rad/s
    pitch: Array  # rad
    power: Array  # W, electrical
    thrust_coefficient: Array


@dataclass(frozen=True)
class LightWind:
    wind: Array  # m/s, evenly spaced
    extra_pitch: Array  # rad above fine pitch
    share: Array  # of the power at the best tip-speed ratio


@dataclass(frozen=True, eq=False)
class Turbine:
    """All in SI units and radians. `modelspec.spec.turbine.TurbineSpec` describes each constant."""

    cp: Surface  # less the gearbox's loss
    ct: Surface
    air_density: float
    radius: float
    hub_height: float
    gear_ratio: float
    inertia: float
    generator_inertia: float
    shaft_stiffness: float
    shaft_damping: float
    generator_efficiency: float
    rated_power: float
    rated_generator_speed: float
    min_generator_speed: float  # 0 if there is none
    design_tsr: float  # 0 for that of the highest Cp
    design_pitch: float
    max_torque_rate: float
    max_pitch_rate: float
    max_yaw_rate: float
    cut_in_wind: float
    cut_out_wind: float
    tower_frequency: float
    tower_side_frequency: float
    tower_mass: float
    floating: bool
    platform_frequency: float
    platform_inertia: float
    peak_thrust_share: float
    torque_holding: float
    yaw_power_exponent: float

    has_rotor: ClassVar[bool] = True

    @property
    def diameter(self) -> float:
        return 2 * self.radius

    @property
    def half_rho_area(self) -> float:
        return 0.5 * self.air_density * np.pi * self.radius**2

    @property
    def rated_rotor_speed(self) -> float:
        return self.rated_generator_speed / self.gear_ratio

    @property
    def min_rotor_speed(self) -> float:
        return self.min_generator_speed / self.gear_ratio

    @property
    def rated_torque(self) -> float:
        return self.rated_power / (self.generator_efficiency * self.rated_generator_speed)

    @property
    def max_torque(self) -> float:
        return TORQUE_OVERLOAD * self.rated_torque

    @cached_property
    def _optimum(self) -> tuple[float, float, float]:
        if self.design_tsr:
            point = self.design_tsr, self.design_pitch
            return float(self.cp(*point)), *point
        return best_point(self.cp)

    @property
    def max_cp(self) -> float:
        return self._optimum[0]

    @property
    def best_tsr(self) -> float:
        return self._optimum[1]

    @property
    def fine_pitch(self) -> float:
        return self._optimum[2]

    @property
    def power_per_wind_cubed(self) -> float:
        """Electrical power over the cube of the wind, below rated."""
        return self.generator_efficiency * self.half_rho_area * self.max_cp

    @property
    def greatest_power(self) -> float:
        return self.rated_power

    @property
    def rated_wind(self) -> float:
        return (self.rated_power / self.power_per_wind_cubed) ** (1 / 3)

    @property
    def cut_in_rotor_speed(self) -> float:
        return self.best_tsr * self.cut_in_wind / self.radius

    @property
    def pitch_bandwidth(self) -> float:
        """Of the speed loop, rad/s: well below both the rotor's turning and the tower's sway."""
        return min(0.47 * self.rated_rotor_speed, 0.3 * 2 * np.pi * self.tower_frequency)

    @property
    def speed_band(self) -> tuple[float, float]:
        """Rotor speeds at which 1P or 3P shakes the tower; zeros if the rotor never runs there."""
        modes = 2 * np.pi * np.array([self.tower_frequency, self.tower_side_frequency])
        slowest = max(self.min_rotor_speed, self.cut_in_rotor_speed)
        for passes in (3, 1):
            low, high = (1 - _BAND) * modes.min() / passes, (1 + _BAND) * modes.max() / passes
            if slowest < high < 0.9 * self.rated_rotor_speed:
                return float(low if low > self.min_rotor_speed else 0.0), float(high)
        return 0.0, 0.0

    @property
    def least_derated_speed(self) -> float:
        least = max(CLEARANCE * self.min_rotor_speed, (CLEARANCE + BAND_ROOM) * self.speed_band[1])
        return min(least, self.rated_rotor_speed)

    @cached_property
    def thrust_limit(self) -> float:
        """N; 0 for none."""
        if self.peak_thrust_share == 1:
            return 0.0
        peak = self.thrust(self.rated_wind, self._greedy_speed(self.rated_wind), self.fine_pitch)
        return self.peak_thrust_share * float(peak)

    @cached_property
    def thrust_per_pitch(self) -> float:
        """N that a radian takes off, in rated wind."""
        pitch, speed = self.fine_pitch + np.array([0, 0.1]), np.array(self.rated_rotor_speed)
        return float(f"{-np.diff(self.thrust(self.rated_wind, speed, pitch))[0] / 0.1:.3g}")

    def thrust(self, wind: Array | float, rotor_speed: Array, pitch: Array | float) -> Array:
        return self.half_rho_area * wind**2 * self.ct(rotor_speed * self.radius / wind, pitch)

    def aerodynamic_torque(
        self, wind: Array | float, rotor_speed: Array | float, pitch: Array | float
    ) -> Array:
        tsr = np.clip(rotor_speed * self.radius / wind, *TSR_RANGE)
        return self.half_rho_area * self.radius * wind**2 * self.cp(tsr, pitch) / tsr

    @cached_property
    def light_wind(self) -> LightWind:
        """Where the least speed keeps the rotor too fast, a little pitch gives more power."""
        top = max(self.min_rotor_speed * self.radius / self.best_tsr, 1.0)
        wind = np.linspace(top * self.best_tsr / TSR_RANGE[1], top, TABLE_POINTS)
        tsr = np.maximum(self.min_rotor_speed * self.radius / wind, self.best_tsr)
        extra = np.radians(np.arange(0, 10, 0.05))
        cp = self.cp(tsr[:, None], self.fine_pitch + extra)
        pitch, share = extra[cp.argmax(axis=1)], np.clip(cp.max(axis=1) / self.max_cp, 0, 1)
        pitch[-1], share[-1] = 0.0, 1.0
        return LightWind(wind, pitch.round(5), share.round(4))

    @cached_property
    def strong_wind(self) -> tuple[Array, Array]:
        """Evenly spaced winds from rated to cut-out, and the steady pitch above fine pitch."""
        wind = np.linspace(self.rated_wind, self.cut_out_wind, TABLE_POINTS)
        pitch = (self.steady(wind).pitch - self.fine_pitch).round(5)
        return wind, np.append(0.0, pitch[1:])  # the first is held for all lighter winds

    @cached_property
    def near_rated(self) -> tuple[Array, Array]:
        """Evenly spaced winds up to that of full power, and the power within the thrust limit."""
        fine = self.rated_wind * np.linspace(1, 1.6, 301)
        short = self._at_greedy_speed(fine).power < 0.9999 * self.rated_power
        wind = np.linspace(0.7 * self.rated_wind, fine[min(short.sum(), 300)], TABLE_POINTS)
        return wind, self.steady(wind).power.round()

    @property
    def full_power_wind(self) -> float:
        return float(self.near_rated[0][-1])

    def _greedy_speed(self, wind: Array | float) -> Array:
        best = self.best_tsr * wind / self.radius
        speed = np.clip(best, self.min_rotor_speed, self.rated_rotor_speed)
        return np.where(wind > self.rated_wind, self.rated_rotor_speed, speed)

    def _least_pitch(self, wind: Array) -> Array:
        return self.fine_pitch + np.interp(wind, self.light_wind.wind, self.light_wind.extra_pitch)

    def steady(self, wind: Array) -> OperatingPoint:
        """Greedy operation in a steady wind (m/s) that is square to the rotor."""
        point = self._at_greedy_speed(wind)
        # The thrust limit costs power, and the greedy torque then holds a lower speed.
        shaved = (point.power < 0.9999 * self.rated_power) & (point.pitch > self._least_pitch(wind))
        for _ in range(2 * shaved.any()):
            speed = np.minimum(point.rotor_speed, self._best_speed(point.power))
            slower = self._pitched(wind[shaved], speed[shaved], self.rated_power)
            for name, values in vars(point).items():
                values[shaved] = getattr(slower, name)
        return point

    def _at_greedy_speed(self, wind: Array) -> OperatingPoint:
        return self._pitched(wind, self._greedy_speed(wind), self.rated_power)

    def _best_speed(self, power: Array) -> Array:
        return self.best_tsr / self.radius * np.cbrt(power / self.power_per_wind_cubed)

    def derated(self, wind: Array, share: Array, by_speed: bool) -> OperatingPoint:
        """At a share of the greedy power. The rotor keeps rated speed if it can, or slows down."""
        greedy = self._at_greedy_speed(wind)
        power, slowest = share * greedy.power, greedy.rotor_speed
        if by_speed:
            speed = np.maximum(self._best_speed(power), LEAST_TSR * wind / self.radius)
            fastest = np.clip(speed, self.least_derated_speed, self.rated_rotor_speed)
        else:
            fastest = np.full_like(wind, self.rated_rotor_speed)
        least = self._least_pitch(wind)
        speed = _bisect(
            lambda speed: self._power(wind, speed, least) > power,
            np.minimum(slowest, fastest),
            fastest,
        )
        return self._pitched(wind, np.where(share < 1, speed, slowest), power)

    def _power(self, wind: Array, speed: Array, pitch: Array) -> Array:
        return self.generator_efficiency * speed * self.aerodynamic_torque(wind, speed, pitch)

    def _pitched(self, wind: Array, speed: Array, most: Array | float) -> OperatingPoint:
        """As little as keeps the power and the thrust within their limits."""
        limit = self.thrust_limit or np.inf
        pitch = _bisect(
            lambda pitch: (
                (self._power(wind, speed, pitch) > most) | (self.thrust(wind, speed, pitch) > limit)
            ),
            self._least_pitch(wind),
            np.full_like(speed, PITCH_RANGE[1]),
        )
        power = np.clip(self._power(wind, speed, pitch), 0, most)
        return OperatingPoint(speed, pitch, power, self.ct(speed * self.radius / wind, pitch))


def best_point(cp: Surface, least_pitch: float = PITCH_RANGE[0]) -> tuple[float, float, float]:
    """The highest Cp, with its tip-speed ratio and pitch."""
    # Only where rotors are designed to run: beyond it the surface may be a continuation.
    tsr, pitch = np.meshgrid(np.arange(4, 12.01, 0.05), np.radians(np.arange(-3, 5.01, 0.25)))
    values = cp(tsr, pitch) - (pitch < least_pitch)
    best = np.unravel_index(np.argmax(values), values.shape)
    return float(values[best]), float(tsr[best]), float(pitch[best])


def _bisect(is_short: Callable[[Array], Array], low: Array, high: Array) -> Array:
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        short = is_short(middle)
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return low
