"""Runs a service's steps, ramps and sines, each against a twin run with no frequency event."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from harness.qualifying.arithmetic import Figure, gain_at, judge_sines, measure, nyquist
from harness.yardstick.response import asked_response
from modelspec.arrays import Array
from modelspec.cases.case import Series
from modelspec.services import Sines, Support, Test

# From the frequency and a duration, to the times and the power at the coupling point.
Farm = Callable[[Series, float], tuple[Array, Array]]
_SINE_POINTS = 48  # in a period
_EDGE = 0.01  # s


@dataclass(frozen=True)
class Trial:
    """Its time is from the end of the settling."""

    name: str
    time: Array  # s
    frequency: Array  # Hz
    asked: Array  # W
    response: Array  # W
    figures: list[Figure] = field(default_factory=list)
    loop: Array | None = None  # of the sines: their Nyquist curve

    @property
    def passed(self) -> bool:
        return all(each.margin >= 0 for each in self.figures)


class Programme:
    def __init__(self, support: Support, farm: Farm, settle: float) -> None:
        self._support, self._farm, self._settle = support, farm, settle
        self._twin = np.zeros(0)

    def trials(self) -> Iterator[Trial]:
        support, service = self._support, self._support.service
        ways = {
            sign: {1: ", up", -1: ", down"}[sign] * (len(support.signs) > 1)
            for sign in support.signs
        }
        for test in service.tests:
            for sign, way in ways.items() if test.mirrored else [(1, "")]:
                yield self._test(test, sign, test.name + way)
        if sines := service.sines:
            for sign, way in ways.items() if sines.centre else [(1, "")]:
                yield self._sines(sines, sign, "Sines" + way)

    def _test(self, test: Test, sign: int, name: str) -> Trial:
        time, below = np.transpose(test.points)
        below = below + test.beyond_deadband * np.sign(below) * self._support.service.deadband
        end = max(time[-1], *(each.window[1] for each in test.requirements))
        trial = self._run(name, time, sign * below, end)
        found = (measure(x, trial.time, trial.response, trial.asked) for x in test.requirements)
        return replace(trial, figures=[each for each in found if each])

    def _sines(self, sines: Sines, sign: int, name: str) -> Trial:
        """One after another, each with a cycle to settle in."""
        periods, cycles = np.array(sines.periods), sines.cycles + 1
        starts = np.cumsum([0, *(cycles * periods)])
        turns = np.arange(cycles * _SINE_POINTS) / _SINE_POINTS
        time = np.append(starts[:-1, None] + periods[:, None] * turns, starts[-1])
        below = sines.amplitude * np.sin(2 * np.pi * np.append(np.tile(turns, len(periods)), 0))
        trial = self._run(name, time, sign * sines.centre + below, starts[-1])
        gains = np.zeros(len(periods), complex)
        for k, period in enumerate(periods):
            kept = (trial.time >= starts[k] + period) & (trial.time < starts[k + 1])
            gains[k] = gain_at(period, trial.time[kept], trial.response[kept], trial.asked[kept])
        measured = sines, self._support.nominal, periods, gains
        return replace(trial, figures=judge_sines(*measured), loop=nyquist(*measured))

    def _run(self, name: str, time: Array, below: Array, end: float) -> Trial:
        nominal, settle = self._support.nominal, self._settle
        frequency = Series(settle + np.append(time[0] - _EDGE, time), nominal - np.append(0, below))
        clock, power = self._farm(frequency, settle + end + 1)
        if len(self._twin) < len(power):
            self._twin = self._farm(Series.constant(nominal), settle + end + 1)[1]
        hertz, response = frequency(clock), power - self._twin[: len(power)]
        asked = asked_response(self._support, clock, hertz)
        return Trial(name, clock - settle, hertz, asked, response)
