"""The farm step in NumPy: the operator's requests, the yaw offsets, then the chosen law."""

from collections import deque
from collections.abc import Callable, Mapping

import numpy as np

from harness.loop.driver import Signals
from harness.reference.boersma import Boersma
from harness.reference.farm_view import FarmView, Setting
from harness.reference.feedback import Greedy, Silva, Smits
from harness.reference.kazda import Kazda
from harness.reference.runtime import FarmDecision
from harness.reference.siniscalchi import Siniscalchi
from harness.reference.steering import Steering
from modelspec.arrays import Array
from modelspec.case import Case

Law = Callable[[FarmView], Signals | None]
_LAWS: dict[str, Callable[[Setting], Law]] = {
    "boersma": Boersma,
    "silva": Silva,
    "greedy": Greedy,
    "smits": Smits,
    "kazda": Kazda,
    "siniscalchi": Siniscalchi,
}


class BuiltInFarm:
    def __init__(
        self, case: Case, values: Mapping[str, float], tables: Mapping[str, Array]
    ) -> None:
        self._setting = Setting(case, values, tables)
        self._start()

    def _start(self) -> None:
        self._requests, self._steering = _Requests(self._setting), Steering(self._setting)
        self.law = _LAWS[self._setting.case.spec.controller.kind](self._setting)

    def __call__(
        self, time: float, samples: Signals, setpoints: Signals, step: int
    ) -> FarmDecision:
        if step == 0:
            self._start()
        setting, case = self._setting, self._setting.case
        asked = case.signals["reference"](
            time + setting.period * np.arange(setting.horizon(10) + 1)
        )
        loss = case.cables.loss(samples["power"]) if case.cables else 0.0
        reference = self._requests(FarmView(step, samples, setpoints, asked, loss))
        view = FarmView(step, samples, setpoints, reference, loss)
        demands = self.law(view)
        return FarmDecision(reference[0], demands and demands | self._steering(time, view))


class _Requests:
    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._bins: deque[float] = deque(maxlen=10)
        self._open: list[float] = []
        self._age = self._ramp = 0.0

    def __call__(self, view: FarmView) -> Array:
        p, period = self._setting.p, self._setting.period
        average = self._average(view.available)
        ceiling = min(p["power_limit"], (1 - p["delta"]) * average if p["delta"] else np.inf)
        greedy = self._setting.case.spec.controller.kind == "greedy"
        reference = np.clip(view.reference, ceiling if greedy else 0, ceiling)
        if p["ramp_rate"]:
            most = p["ramp_rate"] * period
            last = min(
                self._ramp if view.step else view.power, max(view.available, view.power) + most
            )
            for k, wanted in enumerate(reference):
                last = reference[k] = min(max(wanted, last - most), last + most)
            self._ramp = reference[0]
        return reference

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
