"""What can happen during a run."""

from typing import Annotated, Literal

from pydantic import (
    Field,
)

from modelspec.limits import MAX_DURATION
from modelspec.spec.section import Count, Number, Section, key


class Event(Section):
    start: Number = key(..., "s", ge=0)
    duration: Number = key(MAX_DURATION, "s; to the end if left out", gt=0)

    def active(self, time: float) -> bool:
        return self.start <= time < self.start + self.duration


class Gust(Event):
    """A gust or lull that travels through the farm with the wind."""

    kind: Literal["gust"]
    duration: Number = key(..., "s", gt=0)
    change: Number = key(..., "At its peak, m/s; negative for a lull", ge=-30, le=30)
    shape: Literal["cosine", "operating"] = key(
        "cosine", "One minus cosine, or IEC 61400-1's extreme operating gust with this V_gust"
    )


class Turn(Event):
    """The wind turns at a steady rate, and stays there."""

    kind: Literal["turn"]
    duration: Number = key(..., "s", gt=0)
    degrees: Number = key(..., "Added to the compass direction, deg", ge=-360, le=360)


class Trip(Event):
    """A turbine feathers and leaves the grid, whatever its controller demands."""

    kind: Literal["trip"]
    turbine: Count = key(..., "Its number in the layout, from 1", ge=1)


class SensorFault(Event):
    kind: Literal["sensor"]
    turbine: Count | None = key(None, "Its number in the layout; all if left out", ge=1)
    signal: str = key(..., "A measurement, such as generator_speed")
    fault: Literal["frozen", "nan", "zero", "spike"] = key(..., "What the sensor gives")


class LinkFault(Event):
    """Set-points from the farm controller are lost, or late."""

    kind: Literal["link"]
    turbine: Count | None = key(None, "Its number in the layout; all if left out", ge=1)
    delay: Number | None = key(None, "s; the messages are lost if left out", gt=0, le=600)


class ReferenceStep(Event):
    kind: Literal["reference_step"]
    watts: Number = key(..., "Added to the reference, W")


AnyEvent = Annotated[
    Gust | Turn | Trip | SensorFault | LinkFault | ReferenceStep, Field(discriminator="kind")
]
