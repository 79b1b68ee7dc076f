"""An actuator disk: a turbine's size and rating, with Betz's aerodynamics and no moving parts."""

import math
from dataclasses import dataclass, fields, replace
from typing import ClassVar

import numpy as np

from modelspec.arrays import Array
from modelspec.physics.turbine import OperatingPoint, Turbine

BETZ_CP, BETZ_CT = 16 / 27, 8 / 9


@dataclass(frozen=True, eq=False)
class ActuatorDisk(Turbine):
    has_rotor: ClassVar[bool] = False

    @classmethod
    def like(cls, turbine: Turbine) -> "ActuatorDisk":
        constants = {each.name: getattr(turbine, each.name) for each in fields(turbine)}
        return replace(cls(**constants), yaw_power_exponent=3.0)

    @property
    def power_per_wind_cubed(self) -> float:
        return BETZ_CP * self.half_rho_area

    @property
    def greatest_power(self) -> float:
        """No generator limits it."""
        return math.inf

    def steady(self, wind: Array) -> OperatingPoint:
        still = np.zeros_like(wind)
        return OperatingPoint(still, still, self.power_per_wind_cubed * wind**3, still + BETZ_CT)
