"""What each turbine law of the reference is given."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from harness.loop.driver import Signals
from modelspec import constants as c
from modelspec.arrays import Array
from modelspec.cases.case import Case

Number = Array | float


class Step:
    """One step's signals. A law keeps its own memory under names that start with `_`."""

    def __init__(self, signals: Signals, first: Array, interval: float) -> None:
        self.given, self.first, self.interval = signals, first, interval
        self.results: Signals = {}
        self._any_first = first.any()

    def put(self, **values: Array) -> None:
        self.results.update(values)
        self.given.update(values)

    def before(self, name: str, start: Number) -> Array:
        """The last step's result, or a starting value."""
        if not self._any_first:
            return self.given[name]
        return np.where(self.first, start, self.given.get(name, 0.0))

    def keep(self, name: str, value: Array) -> Array:
        self.results[name] = self.given[name] = value
        return value

    def smooth(self, name: str, value: Array, lag: float, start: Number | None = None) -> Array:
        before = self.before(name, value if start is None else start)
        return self.keep(name, (lag * before + self.interval * value) / (lag + self.interval))

    def rise(self, name: str, value: Array) -> Array:
        return (value - self.smooth(name, value, c.TREND_TIME)) / c.TREND_TIME

    def lasted(self, name: str, holds: Array, time: float) -> Array:
        """Counted in steps, so that no rounding decides."""
        return self.keep(name, (self.before(name, 0) + 1) * holds) > time / self.interval + 0.3

    def oscillator(
        self, name: str, value: Array, frequency: Number, damping: float, start: Number
    ) -> tuple[Array, Array]:
        """A damped mass that follows `value`: its place, and its speed over `frequency`.

        By the trapezoidal rule, which keeps each state half a step ahead.
        """
        h = frequency * self.interval / 2
        ahead, speed_ahead = self.before(name, start), self.before(f"{name}_speed", 0)
        drag = 1 + 2 * damping * h
        place = (drag * ahead + h * (speed_ahead + h * value)) / (drag + h * h)
        speed = (speed_ahead + h * (value - place)) / drag
        self.put(**{name: place + h * speed, f"{name}_speed": 2 * speed - speed_ahead})
        return place, speed

    def notch(self, name: str, value: Array, at: Number, damping: float, depth: float) -> Array:
        band = self.oscillator(name, value, at, damping, value)[1] if depth else 0
        return value - 2 * damping * depth * band


class TurbineTwin:
    blocks: ClassVar[tuple[str, ...]]
    gives: ClassVar[tuple[str, ...]]

    def __init__(self, case: Case, parameters: Mapping[str, float]) -> None:
        self._turbine, self._p = case.turbine, parameters
        self._by_speed = case.spec.controller.derates_by_speed

    def __call__(self, step: Step) -> None:
        raise NotImplementedError

    def _without_3p(self, step: Step, name: str, value: Array) -> Array:
        speed = np.maximum(
            step.given["smooth_generator_speed"], c.LEAST_3P * self._p["rated_speed"]
        )
        passing = 3 * speed / self._turbine.gear_ratio
        return step.notch(name, value, passing, c.NOTCH_DAMPING, self._p["notch_3p_depth"])
