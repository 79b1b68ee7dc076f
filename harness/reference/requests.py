"""The farm's totals and the operator's requests in NumPy."""

from collections import deque

import numpy as np

from harness.loop.driver import Signals
from harness.reference.farm_view import FarmTwin, FarmView, Setting
from modelspec import constants as c


class Totals(FarmTwin):
    blocks = ("totals",)
    gives = ("cable_loss", "farm_power", "farm_available_power")

    def __call__(self, view: FarmView) -> Signals:
        cables, power = self._setting.case.cables, view.signals["power"]
        loss = np.array(cables.loss(power) if cables else 0.0)
        totals = loss, power.sum() - loss, view.signals["available_power"].sum()
        return dict(zip(self.gives, totals, strict=True))


class Requests(FarmTwin):
    blocks = ("requests",)
    gives = ("reference", "unreachable")

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._bins: deque[float] = deque(maxlen=c.AVERAGE_BINS)
        self._open: list[float] = []
        self._short_for = self._age = self._ramp = 0.0

    def __call__(self, view: FarmView) -> Signals:
        p, period = self._setting.p, self._setting.period
        average = self._average(view.available)
        ceiling = min(p["power_limit"], (1 - p["delta"]) * average if p["delta"] else np.inf)
        greedy, reach = not self._setting.case.has_reference, max(view.available, view.power)
        reference = np.clip(view.reference, ceiling if greedy else 0, ceiling)
        if p["ramp_rate"]:
            most = p["ramp_rate"] * period
            last = min(self._ramp if view.step else view.power, reach + most)
            for k, wanted in enumerate(reference):
                last = reference[k] = min(max(wanted, last - most), last + most)
            self._ramp = reference[0]
        short = not greedy and reach < c.REACHED * reference[0]
        self._short_for = self._short_for + period if short else 0.0
        return {
            "reference": reference,
            "unreachable": np.array(self._short_for > c.UNREACHABLE_AFTER),
        }

    def _average(self, available: float) -> float:
        """Bins, of which the oldest fades out as the open one fills."""
        period, width = self._setting.period, self._setting.p["delta_averaging"] / c.AVERAGE_BINS
        if not self._bins:
            self._bins.extend([available] * c.AVERAGE_BINS)
        self._open.append(available)
        self._age += period
        mean, filled = float(np.mean(self._open)), min(self._age / width, 1)
        average = (sum(self._bins) - filled * self._bins[0] + filled * mean) / c.AVERAGE_BINS
        if self._age > width - period / 2:
            self._bins.append(mean)
            self._open, self._age = [], 0.0
        return average
