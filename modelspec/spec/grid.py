"""The `[frequency_support]` and `[battery]` sections."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Tag, model_validator

from modelspec.spec.reference import SignalSpec
from modelspec.spec.section import Count, File, Number, Section, key

# The tags say nothing to a user, and `modelspec.cases.loading` leaves them out of its messages.
Signal = Annotated[
    Annotated[Number | File, Tag("<value>")] | Annotated[SignalSpec, Tag("<table>")],
    Discriminator(lambda given: "<table>" if isinstance(given, dict | SignalSpec) else "<value>"),
]


class SwingSpec(Section):
    """A grid of one bus, which loses a generator."""

    load: Number = key(..., "Of the whole grid, W", gt=0)
    loss: Number = key(..., "The generation that trips, W", gt=0)
    inertia: Number = key(4.0, "Stored energy over the load, s", ge=0.5, le=20)
    damping: Number = key(1.0, "Fall in load over fall in frequency, both as fractions", ge=0)
    governor_droop: Number = key(0.08, "Of the other generators, on the load; fraction", ge=0.01)
    governor_lag: Number = key(10.0, "s", ge=0.5)


class SupportSpec(Section):
    service: str | None = key(None, "lfsm, fsm, fcr-n, fcr-d, ffr or dynamic-containment")
    file: File | None = key(None, "A service of your own, in place of `service`")
    frequency: Signal | None = key(None, "A table over time, or a constant, Hz; else nominal")
    nominal: Number = key(50.0, "Hz", ge=10, le=400)
    capacity: Number | None = key(None, "The whole response, W; else the service's share", gt=0)
    droop: Number | None = key(None, "For lfsm and fsm, fraction", ge=0.001, le=1)
    deadband: Number | None = key(None, "For lfsm and fsm, Hz", ge=0, le=2)
    direction: Literal["up", "down", "both"] | None = key(None, "Of the power; else the service's")
    record: Count = key(
        121, "Of the swap array, in which `qualify` gives the frequency", ge=66, le=164
    )
    grid: SwingSpec | None = None

    @model_validator(mode="after")
    def _one_service(self) -> Self:
        if (self.service is None) == (self.file is None):
            raise ValueError("give `service`, or else `file`")
        return self


class BatterySpec(Section):
    power: Number = key(..., "Either way, W", gt=0)
    energy: Number = key(..., "From empty to full, J", gt=0)
    efficiency: Number = key(0.95, "Each way, fraction", ge=0.5, le=1)
    charge: Number = key(0.7, "At the start, and what it returns to; fraction", ge=0, le=1)
    min_charge: Number = key(0.05, "Fraction", ge=0, le=1)
    max_charge: Number = key(0.95, "Fraction", ge=0, le=1)

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        if not self.min_charge <= self.charge <= self.max_charge > self.min_charge + 0.1:
            raise ValueError("`charge` must lie from `min_charge` to `max_charge`, over 0.1 apart")
        if self.energy < 10 * self.power:
            raise ValueError(
                "`energy` lasts under 10 s at full power; it is in J, and 1 MWh is 3.6e9"
            )
        return self
