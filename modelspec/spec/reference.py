"""The `[reference]` section."""

from typing import Literal, Self

from pydantic import (
    model_validator,
)

from modelspec.spec.section import (
    Count,
    File,
    Moment,
    Number,
    Section,
    end_key,
    key,
    max_gap_key,
    start_key,
)


class SignalSpec(Section):
    """An entry of `[signals]` that needs more than the name of its file."""

    file: File = key(..., "A table over time")
    start: Moment | None = start_key()
    end: Moment | None = end_key()
    max_gap: Number | None = max_gap_key()


class ReferenceSpec(Section):
    """The farm's power reference. With neither `file` nor `watts`, a synthetic RegD-like one."""

    file: File | None = key(None, "Time and power, or time and a signal within -1 to 1")
    start: Moment | None = start_key()
    end: Moment | None = end_key()
    max_gap: Number | None = max_gap_key()
    watts: Number | None = key(None, "A constant reference, W", ge=0)
    base: Number = key(0.7, "Where a signal of 0 lies, fraction of `basis`", ge=0, le=2)
    amplitude: Number = key(0.2, "What a signal of 1 adds, fraction of `basis`", ge=0, le=2)
    basis: Literal["greedy", "rated"] = key("greedy", "The farm's steady or its rated power")
    seed: Count = key(1, "Of the synthetic signal", ge=0)
    limit: Number | None = key(None, "Absolute limit on farm power, W", ge=0)
    delta: Number | None = key(None, "Reserve, fraction of available power", gt=0, lt=1)
    averaging: Number = key(60.0, "Of available power for `delta`, s", ge=1, le=3600)
    ramp_rate: Number | None = key(None, "Limit on the reference's slope, W/s", gt=0)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file is not None and self.watts is not None:
            raise ValueError("give `file` or `watts`, not both")
        return self
