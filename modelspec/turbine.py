"""A turbine's constants, and the steady operation that follows from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modelspec.arrays import Array
from modelspec.surface import PITCH_RANGE, TSR_RANGE, Surface

MAX_PITCH = float(np.pi / 2)
TORQUE_OVERLOAD = 1.1
_BISECTIONS = 40


@dataclass(frozen=True)
class OperatingPoint:
    rotor_speed: Array  # rad/s
    pitch: Array  # rad
    power: Array  # W, electrical
    thrust_coefficient: Array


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

    def steady(self, wind: Array) -> OperatingPoint:
        """Greedy operation in a steady wind (m/s) that is square to the rotor."""
        speed = np.minimum(self.best_tsr * wind / self.radius, self.rated_rotor_speed)
        speed = np.where(wind > self.rated_wind, self.rated_rotor_speed, speed)

        def power_at(pitch: Array) -> Array:
            return self.generator_efficiency * speed * self.aerodynamic_torque(wind, speed, pitch)

        low, high = np.full_like(speed, self.fine_pitch), np.full_like(speed, PITCH_RANGE[1])
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            too_much = power_at(middle) > self.rated_power
            low, high = np.where(too_much, middle, low), np.where(too_much, high, middle)
        thrust_coefficient = self.ct(speed * self.radius / wind, low)
        power = np.minimum(power_at(low), self.rated_power)
        return OperatingPoint(speed, low, power, thrust_coefficient)
