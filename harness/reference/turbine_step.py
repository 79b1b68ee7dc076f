"""What each turbine law of the reference is given."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from harness.loop.driver import Signals
from modelspec.arrays import Array
from modelspec.cases.case import Case


class Step:
    """One step's signals. A law keeps its own memory under names that start with `_`."""

    def __init__(self, signals: Signals, first: Array, interval: float) -> None:
        self.given, self.first, self.interval = signals, first, interval
        self.results: Signals = {}
        self._any_first = first.any()

    def put(self, **values: Array) -> None:
        self.results.update(values)
        self.given.update(values)

    def before(self, name: str, start: Array | float) -> Array:
        """The last step's result, or a starting value."""
        if not self._any_first:
            return self.given[name]
        return np.where(self.first, start, self.given.get(name, 0.0))

    def smooth(self, name: str, value: Array, lag: float) -> Array:
        after = (lag * self.before(name, value) + self.interval * value) / (lag + self.interval)
        self.results[name] = self.given[name] = after
        return after

    def oscillator(
        self,
        name: str,
        value: Array,
        frequency: Array | float,
        damping: float,
        start: Array | float,
    ) -> tuple[Array, Array]:
        """A damped mass that follows `value`: its place, and its speed over `frequency`.

        By the trapezoidal rule, which keeps each state half a step ahead.
        """
        h = frequency * self.interval / 2
        ahead, speed_ahead = self.before(name, start), self.before(f"{name}_speed", 0)
        drag = 1 + 2 * damping * h
        place = (drag * ahead + h * (speed_ahead + h * value)) / (drag + h * h)
        push = value - place
        speed = (speed_ahead + h * push) / drag
        for key, each in ((name, place + h * speed), (f"{name}_speed", 2 * speed - speed_ahead)):
            self.results[key] = self.given[key] = each
        return place, speed

    def notch(
        self, name: str, value: Array, frequency: Array | float, damping: float, depth: float
    ) -> Array:
        if not depth:
            return value
        return (
            value - 2 * damping * depth * self.oscillator(name, value, frequency, damping, value)[1]
        )


class TurbineTwin:
    blocks: ClassVar[tuple[str, ...]]
    gives: ClassVar[tuple[str, ...]]

    def __init__(self, case: Case, parameters: Mapping[str, float]) -> None:
        self._turbine, self._p = case.turbine, parameters
        self._by_speed = case.spec.controller.derates_by_speed

    def __call__(self, step: Step) -> None:
        raise NotImplementedError
