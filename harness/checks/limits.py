"""Watches every demand for its limits and its rate limits."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from harness.checks.outputs import command_limits, stacked
from modelspec.arrays import Array
from modelspec.modelling.controller import Controller
from modelspec.signals import PITCH_OFFSETS

_ROUNDING = 3e-7  # of the largest value: two roundings to float32


def _bounds(controller: Controller) -> Array:
    """Rows of the lowest value, the highest, and the most change in a second."""
    limits, p = command_limits(controller), controller.values
    rates = {"pitch_demand": p["max_pitch_rate"], "torque_demand": p["max_torque_rate"]}
    judged_as = ["pitch_demand" if name in PITCH_OFFSETS else name for name in limits]
    return np.array([(*limits[name], rates.get(name, np.inf)) for name in judged_as]).T


class LimitWatch:
    def __init__(self, controller: Controller) -> None:
        self._names = list(command_limits(controller))
        # An offset is judged as its blade's whole angle.
        self._offsets = [k for k, name in enumerate(self._names) if name in PITCH_OFFSETS]
        bounds = [_bounds(each)[..., None] for each in controller.in_each_type()]
        low, high, per_second = controller.case.fleet.choose(bounds)
        slack = _ROUNDING * np.maximum(np.abs(low), np.abs(high))
        self._low, self._high = low - slack, high + slack
        self._most = per_second * controller.case.spec.scenario.step + slack
        self._last: Array | None = None
        self.violations = 0
        self.first: str | None = None

    def add(self, time: Array, demands: Mapping[str, Array]) -> None:
        """Each demand has a row for each `time`."""
        values = stacked(demands, self._names).swapaxes(0, 1)
        values[:, self._offsets] += demands["pitch_demand"][:, None]
        within = (values >= self._low) & (values <= self._high)
        change = np.diff(values, axis=0, prepend=values[:1] if self._last is None else self._last)
        gentle, self._last = within & (np.abs(change) <= self._most), values[-1:]
        if gentle.all():
            return
        self.violations += int((~gentle).sum())
        if self.first is None:
            call, signal, turbine = np.argwhere(~gentle)[0]
            fault = "changes too fast" if within[call, signal, turbine] else "is out of range"
            where = f"{self._names[signal]} of turbine {turbine + 1}"
            self.first = f"{where} {fault} at {time[call]:g} s"

    def summary(self) -> dict[str, Any]:
        return {"violations": self.violations, "first": self.first}
