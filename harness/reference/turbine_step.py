"""What each turbine law of the reference is given."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from harness.loop.driver import Signals
from modelspec.arrays import Array
from modelspec.cases.case import Case

Number = Array | float


class Step:
    """One step's signals. A law keeps its own memory under names that start with `_`."""

    def __init__(self, signals: Signals, first: Array, interval: float) -> None:
        self.given, self.first, self.interval = signals, first, interval
        self.results: Signals = {}

    def put(self, **values: Array) -> None:
        self.put_all(values)

    def put_all(self, values: Signals) -> None:
        self.results.update(values)
        self.given.update(values)

    def before(self, name: str, start: Number) -> Array:
        """The last step's result, or a starting value."""
        return np.where(self.first, start, self.given.get(name, 0.0))

    def keep(self, name: str, value: Array) -> Array:
        self.results[name] = self.given[name] = value
        return value

    def smooth(self, name: str, value: Array, lag: float, start: Number | None = None) -> Array:
        before = self.before(name, value if start is None else start)
        return self.keep(name, (lag * before + self.interval * value) / (lag + self.interval))


class TurbineTwin:
    blocks: ClassVar[tuple[str, ...]]
    gives: ClassVar[tuple[str, ...]]

    def __init__(self, case: Case, parameters: Mapping[str, float]) -> None:
        self._turbine, self._p = case.turbine, parameters

    def __call__(self, step: Step) -> None:
        raise NotImplementedError
