"""The farm's blocks in order: each by its NumPy twin, or else interpreted."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from harness.loop.driver import Signals
from harness.reference.controllers import LAWS
from harness.reference.farm_view import FarmTwin, FarmView, Setting
from harness.reference.grid import Baseline, Shares
from harness.reference.interpreted import Interpreter
from harness.reference.pairing import pair_up
from harness.reference.requests import Requests, Totals
from harness.reference.steering import Steering
from modelspec.arrays import Array
from modelspec.cases.case import Case
from modelspec.modelling.controller import Controller


@dataclass(frozen=True)
class FarmDecision:
    reference: float  # W, as limited
    setpoints: Signals | None  # None if the step failed
    unreachable: bool = False
    given: Signals = field(default_factory=dict)  # to the blocks, and all signals after them
    signals: Signals = field(default_factory=dict)


def twins_of(case: Case) -> list[type[FarmTwin]]:
    law = LAWS.get(case.spec.controller.kind)
    of_the_grid: list[type[FarmTwin]] = [Shares, Baseline] * bool(case.support or case.spec.battery)
    return [*of_the_grid, Totals, Requests, Steering, *([law] if law else [])]


class BuiltInFarm:
    """The twins alone. After a step, `given` and `signals` hold its inputs and its results."""

    def __init__(
        self, case: Case, values: Mapping[str, float], tables: Mapping[str, Array]
    ) -> None:
        setting = self._setting = Setting(case, values, tables)
        self._parts: list[type[FarmTwin] | Interpreter] = list(twins_of(case))
        self._inputs = {
            "reference": ("reference", setting.period * np.arange(setting.horizon(10) + 1)),
            "reference_outlook": ("reference", np.arange(0, 901, 10)),
        }
        self._start_time = 0.0
        self._laws: list[Callable[[FarmView], Signals | None]] = []
        self.given: Signals = {}
        self.signals: Signals = {}

    @property
    def law(self) -> Callable[[FarmView], Signals | None]:
        return self._laws[-1]

    def __call__(
        self, time: float, samples: Signals, setpoints: Signals, step: int
    ) -> FarmDecision:
        setting = self._setting
        if step == 0:
            self.signals = {}
            self._laws = [
                _interpreting(part) if isinstance(part, Interpreter) else part(setting)
                for part in self._parts
            ]
        self.given = samples | setpoints | {"time": np.array(self._start_time + time)}
        for name, (series, ahead) in self._inputs.items():
            self.given[name] = setting.case.signals[series](time + ahead)
        signals = self.signals = self.signals | self.given
        view = FarmView(step, signals)
        for law in self._laws:
            with np.errstate(invalid="ignore", divide="ignore"):
                results = law(view)
            if results is None:
                return self._failure()
            signals.update(results)
        if not all(np.isfinite(each).all() for each in signals.values()):
            return self._failure()
        names = {*setpoints, "power_demand"}
        decided = {name: signals[name] for name in names}
        unreachable = bool(signals["unreachable"])
        return FarmDecision(float(view.reference[0]), decided, unreachable, self.given, signals)

    def _failure(self) -> FarmDecision:
        reference = self.signals["reference"][0]
        if not np.isfinite(reference):
            reference = min(self.given["reference"][0], self._setting.p["power_limit"])
        return FarmDecision(float(reference), None)


class FarmLaws(BuiltInFarm):
    """With the user's own blocks among them."""

    def __init__(self, controller: Controller, start_time: float = 0.0) -> None:
        """`start_time` is what the host's clock shows when the case's series begin, s."""
        super().__init__(controller.case, controller.values, controller.wiring.tables)
        self._start_time = start_time
        pairs = pair_up(controller, controller.farm_blocks, twins_of(controller.case))
        self._parts = [twin or Interpreter(controller, blocks) for twin, blocks in pairs]
        self._inputs = {
            name: (each.series, np.arange(each.size) * (each.spacing or self._setting.period))
            for name, each in controller.wiring.inputs.items()
        }


def _interpreting(interpreter: Interpreter) -> Callable[[FarmView], Signals | None]:
    return lambda view: interpreter(view.signals, view.step == 0, view.step)
