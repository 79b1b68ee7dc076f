"""The `[farm]` section."""

from typing import Annotated, Self

from pydantic import (
    Field,
    model_validator,
)

from modelspec.limits import MAX_TURBINES
from modelspec.spec.section import Count, File, Number, Section, key


class GridSpec(Section):
    """A rectangular layout, numbered along each row from the west, rows from the south."""

    columns: Count = key(..., "Turbines along x (east)", ge=1, le=MAX_TURBINES)
    rows: Count = key(1, "Turbines along y (north)", ge=1, le=MAX_TURBINES)
    spacing_x: Number = key(630.0, "m", gt=0)
    spacing_y: Number = key(630.0, "m", gt=0)


class CableSpec(Section):
    """A radial collection grid. Its ohmic losses come off the farm's power."""

    voltage: Number = key(33e3, "Line to line, V", ge=400)
    feeders: list[list[Count]] | None = key(
        None, "Turbine numbers of each feeder, from the coupling point outward"
    )
    turbines_per_feeder: Count = key(
        4, "Without `feeders`: this many in a row form one, fed from the last", ge=1, le=20
    )
    resistance: list[Annotated[Number, Field(gt=0, le=0.01)]] = key(
        [4.56e-5, 9.8e-5, 2.48e-4],
        "Of each cable from the coupling point outward, ohm/m; the last value repeats",
        min_length=1,
    )
    first_length: Number = key(
        630.0, "From the coupling point to a feeder's first turbine, m", gt=0
    )


class FarmSpec(Section):
    layout: File | None = key(
        None, "A table of positions, or a plant file such as windIO's or a .fstf"
    )
    grid: GridSpec | None = None
    scale: Number = key(1.0, "Multiplies every distance of the layout", gt=0, le=100)
    air_density: Number = key(1.225, "kg/m3", ge=0.7, le=1.6)
    cables: CableSpec | None = None

    @model_validator(mode="after")
    def _one_layout(self) -> Self:
        if (self.layout is None) == (self.grid is None):
            raise ValueError("give either `layout` or `grid`")
        return self
