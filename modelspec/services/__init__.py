"""A grid operator's frequency service, as data: its curve, its times, its tests and their limits.

Each is written for a falling frequency, in Hz below nominal. A rising one mirrors it.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from modelspec.arrays import Array
from modelspec.spec.section import Number, Section, key

FOLDER = Path(__file__).parent
FREQUENCY, CHARGE = "grid_frequency", "measured_charge"  # the series that a library takes
Pair = tuple[Number, Number]
Direction = Literal["up", "down", "both"]


class Requirement(Section):
    """On the response in a `window`, in s, as a share of what the curve asks at its end."""

    name: str = key(..., "Shown in reports")
    measure: Literal["mean", "least", "most", "energy", "time_to", "steepest_fall"]
    window: Pair = key(..., "From and to, s after the settling")
    since: Pair | None = key(None, "A window whose mean is the response's zero; else the twin's")
    scale_at: Number | None = key(None, "When the curve is read, if not at the window's end, s")
    level: Number = key(1.0, "For `time_to`")
    low: Number | None = key(None, "A share; s for `energy` and `time_to`, 1/s for a fall")
    high: Number | None = key(None, "The same")
    confirmed: bool = key(False, "Whether the limit is from the operator's own text")

    @model_validator(mode="after")
    def _can_fail(self) -> Self:
        if self.low is None and self.high is None:
            raise ValueError("needs a limit, `low` or `high`")
        if any(not 0 <= start < end for start, end in (self.window, self.since or (0, 1))):
            raise ValueError("a window runs from one time, of 0 s or more, to a later one")
        return self


class Test(Section):
    name: str = key(..., "Shown in reports")
    points: list[Pair] = key(..., "s, and Hz below nominal; linear between", min_length=2)
    beyond_deadband: bool = key(False, "Whether the dead band is added to the points")
    mirrored: bool = key(True, "Whether it is run for each direction; else as it is written")
    requirements: list[Requirement] = key(..., "", min_length=1)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not (np.diff([time for time, _ in self.points]) > 0).all():
            raise ValueError("the times of `points` must rise")
        return self


class Grid(Section):
    """G(s) = (power / span) (nominal / load) / (2 s energy / load + damping)."""

    power: Number = key(..., "W", gt=0)
    span: Number = key(..., "Hz", gt=0)
    load: Number = key(..., "W", gt=0)
    energy: Number = key(..., "J", gt=0)
    damping: Number = key(0.5, "Fall in load over fall in frequency, both as fractions")
    confirmed: bool = key(False, "Whether these are from the operator's own text")


class Sines(Section):
    centre: Number = key(..., "Hz below nominal")
    amplitude: Number = key(..., "Hz", gt=0)
    periods: list[Number] = key(..., "s", min_length=1)
    cycles: int = key(5, "That are measured, after one that is not", ge=1)
    stability: Grid
    margin: Number = key(..., "The least distance of the loop from -1", gt=0)
    performance: Grid | None = key(None, "As `stability`, for the limit on the closed loop")
    disturbance_time: Number = key(
        70.0, "s; the closed loop stays below the size of 1 + s times this"
    )
    allowance: Number = key(0.95, "On the closed loop")


class Trigger(Section):
    threshold: Number = key(..., "Hz below nominal", gt=0)
    hold: Number = key(..., "s", gt=0)
    release: Number = key(..., "Share of the capacity, per second", gt=0)
    pause: Number = key(..., "From the trigger until rotors start to recover, s", gt=0)
    rest: Number = key(..., "From the trigger until it can act again, s", gt=0)


class Service(Section):
    format: Literal[1] = key(..., "Version of this file's format")
    title: str = key(..., "Shown in reports")
    direction: Direction = "both"
    capacity: Number = key(0.05, "By default, as a share of rated power", gt=0, le=1)
    reserve: Number = key(1.0, "That is held, over the upward capacity", ge=0)
    endurance: Number = key(0.0, "For which a battery keeps its charge, s", ge=0)
    lag: Number = key(0.0, "Low-pass on the response, s", ge=0)
    curve: list[Pair] | None = key(None, "Hz below nominal, and the share of the capacity")
    droop: Number | None = key(None, "In place of a curve", gt=0)
    deadband: Number = key(0.0, "With `droop`, Hz", ge=0)
    trigger: Trigger | None = None
    tests: list[Test] = key(..., "", min_length=1)
    sines: Sines | None = None

    @property
    def is_firm(self) -> bool:
        """Whether the whole capacity is promised, and not only what there is room for."""
        return bool(self.reserve or self.trigger)

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        if sum(each is not None for each in (self.curve, self.droop, self.trigger)) != 1:
            raise ValueError("give one of `curve`, `droop` and `trigger`")
        if self.curve is not None:
            hertz, shares = np.reshape(self.curve, (-1, 2)).T
            if len(hertz) < 2 or hertz[0] < 0 or shares[0] or not (np.diff(hertz) > 0).all():
                raise ValueError("`curve` starts at a share of 0, and its Hz rise from 0 or more")
        return self


@dataclass(frozen=True)
class Support:
    """A service as the spec takes it up."""

    service: Service
    nominal: float  # Hz
    capacity: float  # W
    direction: Direction
    rated_power: float  # W, of the farm, which a droop is a share of

    @property
    def signs(self) -> list[int]:
        return [1] * (self.direction != "down") + [-1] * (self.direction != "up")

    @property
    def curve(self) -> Array:
        """A row of Hz, and one of shares."""
        service = self.service
        if service.droop:
            span = self.capacity / self.rated_power * service.droop * self.nominal
            return np.array([[service.deadband, service.deadband + span], [0, 1]])
        return np.transpose(service.curve or [])
