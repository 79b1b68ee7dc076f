"""A battery at the coupling point. No turbine feels it, so it can run beside any host."""

import numpy as np

from modelspec.arrays import Array
from modelspec.spec.grid import BatterySpec

_LAG = 0.03  # s, of its inverter


class Battery:
    def __init__(self, spec: BatterySpec, step: float) -> None:
        self._spec, self._step = spec, step
        self.power, self.charge = 0.0, spec.charge

    def follow(self, demands: Array) -> Array:
        """Rows of power (W) and charge as each demand arrives, which then holds for a step."""
        spec, step, rows = self._spec, self._step, []
        kept = float(np.exp(-step / _LAG))
        for demand in np.nan_to_num(demands).clip(-spec.power, spec.power).tolist():
            rows.append((self.power, self.charge))
            most = self.charge * spec.energy * spec.efficiency / step
            least = (self.charge - 1) * spec.energy / spec.efficiency / step
            power = self.power = min(max(demand + kept * (self.power - demand), least), most)
            drawn = power / spec.efficiency if power > 0 else power * spec.efficiency
            self.charge -= drawn * step / spec.energy
        return np.array(rows).reshape(-1, 2)
