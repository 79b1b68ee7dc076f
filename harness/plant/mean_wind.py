"""The wind before turbulence and wakes: the case's series, with its gusts, turns and wandering.

Throughout the plant a horizontal vector is a complex number, east + i north, and an angle runs
anticlockwise from +x.
"""

import cmath
import math

import numpy as np

from modelspec.arrays import Array
from modelspec.cases.case import Case
from modelspec.spec.events import Gust, Turn

CALM = 0.1  # m/s; the least wind anywhere, so that travel times and tip-speed ratios are finite
_WAVES, _FASTEST = 64, math.tau / 60  # of the wandering; rad/s


def turbine_positions(case: Case) -> Array:
    return case.layout[:, 0] + 1j * case.layout[:, 1]


class _Wandering:
    """Degrees, over the whole farm at once: seeded waves with the spectrum of a first-order lag."""

    def __init__(self, case: Case) -> None:
        scenario = case.spec.scenario
        random = np.random.default_rng(scenario.seed).spawn(3)[2]
        # Equal shares of that spectrum. Faster changes than _FASTEST are the turbulence's.
        shares = (np.arange(_WAVES) + random.random(_WAVES)) / _WAVES
        highest = math.atan(_FASTEST * scenario.wandering_time)
        self._frequencies = np.tan(shares * highest) / scenario.wandering_time
        self._phases = random.uniform(0, math.tau, _WAVES)
        self._amplitude = scenario.wandering * math.sqrt(2 / _WAVES)

    def __call__(self, time: float) -> float:
        return self._amplitude * float(np.cos(self._frequencies * time + self._phases).sum())


class MeanWind:
    def __init__(self, case: Case) -> None:
        events = case.spec.scenario.events
        self._case, self._turbines = case, turbine_positions(case)
        self._gusts = [event for event in events if isinstance(event, Gust)]
        self._turns = [event for event in events if isinstance(event, Turn)]
        self._wandering = _Wandering(case) if case.spec.scenario.wandering else None
        # Whole turns are dropped once, so the angle starts within half a turn and never jumps.
        self._compass_of_x = 270 + 360 * round((float(case.wind_direction(0.0)) - 270) / 360)

    def speed(self, time: float) -> float:
        """Of the air over the whole farm, m/s."""
        return max(float(self._case.wind_speed(time)), CALM)

    def angle(self, time: float) -> float:
        """Toward which the wind blows, rad."""
        compass = float(self._case.wind_direction(time))
        compass += self._wandering(time) if self._wandering else 0.0
        for turn in self._turns:
            compass += turn.degrees * min(max((time - turn.start) / turn.duration, 0.0), 1.0)
        return math.radians(self._compass_of_x - compass)

    def local_speed(self, time: float, points: Array) -> Array:
        """With the gusts, each a straight front that meets the first turbine at its start."""
        speed = np.full(points.shape, self.speed(time))
        for gust in self._gusts:
            to_wind_frame = cmath.rect(1.0, -self.angle(gust.start))
            behind = (points * to_wind_frame).real - (self._turbines * to_wind_frame).real.min()
            progress = (time - gust.start - behind / self.speed(gust.start)) / gust.duration
            angle = np.pi * np.clip(progress, 0.0, 1.0)
            size = -0.37 * np.sin(3 * angle) if gust.shape == "operating" else 0.5
            speed += gust.change * size * (1 - np.cos(2 * angle))
        return np.maximum(speed, CALM)
