"""A turbine's constants, and the steady operation that follows from them."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from modelspec.arrays import Array
from modelspec.surface import PITCH_RANGE, TSR_RANGE, Surface

MAX_PITCH = float(np.pi / 2)
TORQUE_OVERLOAD = 1.1
_BISECTIONS = 40
_TABLE_POINTS = 25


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
    max_torque_rate: float
    max_pitch_rate: float
    max_yaw_rate: float
    cut_in_wind: float
    cut_out_wind: float
    tower_frequency: float
    tower_side_frequency: float
    tower_mass: float
    floating: bool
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
        # Only where rotors are designed to run: beyond it the surface may be a continuation.
        tsr, pitch = np.meshgrid(np.arange(4, 12.01, 0.05), np.radians(np.arange(-3, 5.01, 0.25)))
        cp = self.cp(tsr, pitch)
        best = np.unravel_index(np.argmax(cp), cp.shape)
        return float(cp[best]), float(tsr[best]), float(pitch[best])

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

    def aerodynamic_torque(
        self, wind: Array | float, rotor_speed: Array | float, pitch: Array | float
    ) -> Array:
        tsr = np.clip(rotor_speed * self.radius / wind, *TSR_RANGE)
        return self.half_rho_area * self.radius * wind**2 * self.cp(tsr, pitch) / tsr

    @cached_property
    def light_wind(self) -> LightWind:
        """Where the least speed keeps the rotor too fast, a little pitch gives more power."""
        top = max(self.min_rotor_speed * self.radius / self.best_tsr, 1.0)
        wind = np.linspace(top * self.best_tsr / TSR_RANGE[1], top, _TABLE_POINTS)
        tsr = np.maximum(self.min_rotor_speed * self.radius / wind, self.best_tsr)
        extra = np.radians(np.arange(0, 10, 0.05))
        cp = self.cp(tsr[:, None], self.fine_pitch + extra)
        pitch, share = extra[cp.argmax(axis=1)], np.clip(cp.max(axis=1) / self.max_cp, 0, 1)
        pitch[-1], share[-1] = 0.0, 1.0
        return LightWind(wind, pitch.round(5), share.round(4))

    @cached_property
    def strong_wind(self) -> tuple[Array, Array]:
        """Evenly spaced winds from rated to cut-out, and the steady pitch above fine pitch."""
        wind = np.linspace(self.rated_wind, self.cut_out_wind, _TABLE_POINTS)
        return wind, (self.steady(wind).pitch - self.fine_pitch).round(5)

    def _least_pitch(self, wind: Array) -> Array:
        return self.fine_pitch + np.interp(wind, self.light_wind.wind, self.light_wind.extra_pitch)

    def steady(self, wind: Array) -> OperatingPoint:
        """Greedy operation in a steady wind (m/s) that is square to the rotor."""
        speed = np.clip(
            self.best_tsr * wind / self.radius, self.min_rotor_speed, self.rated_rotor_speed
        )
        speed = np.where(wind > self.rated_wind, self.rated_rotor_speed, speed)

        def power_at(pitch: Array) -> Array:
            return self.generator_efficiency * speed * self.aerodynamic_torque(wind, speed, pitch)

        low, high = self._least_pitch(wind), np.full_like(speed, PITCH_RANGE[1])
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            too_much = power_at(middle) > self.rated_power
            low, high = np.where(too_much, middle, low), np.where(too_much, high, middle)
        thrust_coefficient = self.ct(speed * self.radius / wind, low)
        power = np.clip(power_at(low), 0, self.rated_power)
        return OperatingPoint(speed, low, power, thrust_coefficient)
