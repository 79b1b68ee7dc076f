"""What every kind of turbine has: limits on its commands, and a yaw drive."""

from collections.abc import Mapping

import numpy as np

from harness.plant.linear import LinearSystem
from modelspec.arrays import Array
from modelspec.case import Case

YAW_LAG = 0.25  # s, of the rate


class Command:
    """One demand for each turbine, kept within its range. One that is not finite is ignored."""

    def __init__(self, name: str, low: Array | float, high: Array | float, start: Array) -> None:
        self._name, self._held = name, start.copy()
        self._low, self._high = np.full_like(start, low), np.full_like(start, high)

    def take(self, commands: Mapping[str, Array]) -> Array:
        demand = commands[self._name]
        limited = np.minimum(np.maximum(demand, self._low), self._high)
        np.putmask(self._held, np.isfinite(demand), limited)
        return self._held


class YawDrive:
    def __init__(self, case: Case, angle: Array) -> None:
        rates = np.array([[0, 1, 0], [0, -1 / YAW_LAG, 1 / YAW_LAG]])
        self._motion = LinearSystem(rates, case.spec.scenario.step, case.count)
        self.angle, self._demand = self._motion.states[0], self._motion.inputs[0]
        self.angle[:] = angle
        fastest = case.fleet.each("max_yaw_rate")
        self._command = Command("yaw_rate", -fastest, fastest, self._demand)

    def step(self, commands: Mapping[str, Array]) -> None:
        # Without a usable demand it is the angle that is held: a held rate would never stop.
        usable = np.isfinite(commands["yaw_rate"])
        np.multiply(self._command.take(commands), usable, out=self._demand)
        self._motion.step()
