"""The farm's totals and the operator's requests in NumPy."""

from collections import deque

import numpy as np

from harness.loop.driver import Signals
from harness.reference.farm_view import FarmTwin, FarmView, Setting


class Totals(FarmTwin):
    blocks = ("totals",)
    gives = ("cable_loss", "farm_power", "farm_available_power")

    def __call__(self, view: FarmView) -> Signals:
        cables, power = self._setting.case.cables, view.signals["power"]
        loss = np.array(cables.loss(power) if cables else 0.0)
        return {
            "cable_loss": loss,
            "farm_power": power.sum() - loss,
            "farm_available_power": view.signals["available_power"].sum(),
        }


class Requests(FarmTwin):
    blocks = ("requests",)
    gives = ("reference", "unreachable")

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._bins: deque[float] = deque(maxlen=10)
        self._open: list[float] = []
        self._short_for = self._age = self._ramp = 0.0

    def __call__(self, view: FarmView) -> Signals:
        p, period = self._setting.p, self._setting.period
        average = self._average(view.available)
        ceiling = min(p["power_limit"], (1 - p["delta"]) * average if p["delta"] else np.inf)
        greedy = not self._setting.case.has_reference
        reference = np.clip(view.reference, ceiling if greedy else 0, ceiling)
        if p["ramp_rate"]:
            most = p["ramp_rate"] * period
            last = min(
                self._ramp if view.step else view.power, max(view.available, view.power) + most
            )
            for k, wanted in enumerate(reference):
                last = reference[k] = min(max(wanted, last - most), last + most)
            self._ramp = reference[0]
        short = not greedy and max(view.available, view.power) < 0.95 * reference[0]
        self._short_for = self._short_for + period if short else 0.0
        return {"reference": reference, "unreachable": np.array(self._short_for > 30)}

    def _average(self, available: float) -> float:
        """Ten bins, of which the oldest fades out as the open one fills."""
        period, width = self._setting.period, self._setting.p["delta_averaging"] / 10
        if not self._bins:
            self._bins.extend([available] * 10)
        self._open.append(available)
        self._age += period
        mean, filled = float(np.mean(self._open)), min(self._age / width, 1)
        average = (sum(self._bins) - filled * self._bins[0] + filled * mean) / 10
        if self._age > width - period / 2:
            self._bins.append(mean)
            self._open, self._age = [], 0.0
        return average
