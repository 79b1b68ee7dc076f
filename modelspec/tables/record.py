"""A series out of a table: the part of it that is wanted, with its short gaps bridged."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from modelspec.arrays import Array
from modelspec.tables.cells import NO_VALUE
from modelspec.tables.moments import seconds_into
from modelspec.tables.sheet import quoted
from modelspec.tables.table import Column, Table
from modelspec.tables.timeline import Timeline

_SHORT_GAP = 60.0  # s, or else
_FEW_STEPS = 4  # of the usual length


@dataclass(frozen=True)
class Part:
    """`keys` is what stands before `start`, `end` and `max_gap` in the spec, for messages."""

    keys: str = ""
    start: float | str | None = None
    end: float | str | None = None
    max_gap: float | None = None

    @property
    def name(self) -> str:
        """Of the series in the spec."""
        return self.keys.removesuffix(".").rpartition(".")[2]


def range_of(name: str, values: Array, unit: str) -> str:
    return f"{name} {values.min():.7g} to {values.max():.7g} {unit}".rstrip()


class Record:
    """`listed` is for a format whose rows are corner points, and never samples."""

    def __init__(self, timeline: Timeline, part: Part, listed: bool = False) -> None:
        self.table, self.notes = timeline.table, list[str]()
        self._timeline, self._part, self._listed = timeline, part, listed
        time = timeline.time
        start = time[0] if part.start is None else self._seconds("start", part.start)
        end = time[-1] if part.end is None else self._seconds("end", part.end)
        if (part.start, part.end) != (None, None) and not time[0] <= start < min(end, time[-1]):
            raise self.table.source.error(
                f"{part.keys}start and {part.keys}end pick {start:.10g} to {end:.10g} s, "
                f"but the file covers {time[0]:.10g} to {time[-1]:.10g} s{self._dates(0, -1)}"
            )
        # With the rows around the part, so that it can start and end between two of them
        self._first = int(np.searchsorted(time, start, "right")) - 1
        self._time = time[self._first : int(np.searchsorted(time, end)) + 1]
        self._rows = timeline.rows[self._first : self._first + len(self._time)]
        self._kept = np.clip(self._time, start, end)
        self.time = self._kept if part.start is None else np.round(self._kept - start, 9)
        self._step = float(np.median(np.diff(time))) if len(time) > 1 else 0.0
        self._gaps: dict[int, float] = {}  # the row at which each starts, and its length

    def read(
        self,
        column: Column,
        convert: Callable[[Table, Column], Array] = Table.numbers,
        no_value: str = "",
    ) -> Array:
        """`convert` gets the cells that hold a value, and may turn a dropout into NaN.

        `no_value` matches a logger's 999.
        """
        cells, mark = [column.cells[row] for row in self._rows], re.compile(no_value or "$")
        held = np.flatnonzero(
            [not (cell.lower() in NO_VALUE or mark.fullmatch(cell)) for cell in cells]
        )
        if not len(held):
            cause = f"{column} is {quoted(cells[0])}, and no other row has a value"
            raise self.table.error_in_row(cause, self._rows[0])
        table = replace(self.table, lines=[self.table.lines[row] for row in self._rows[held]])
        values = convert(table, replace(column, cells=[cells[at] for at in held]))
        held, values = held[~np.isnan(values)], values[~np.isnan(values)]
        self._check_gaps(column, held, values)
        return np.interp(self._kept, self._time[held], values)

    def account(self, *columns: str, ranges: Sequence[str] = ()) -> str:
        lines = np.array(self.table.lines)[self._rows]
        count, whole = len(self._rows), len(self._timeline.rows)
        rows = f"{count:,} row{'s' * (count > 1)}" + (f" of {whole:,}" if count < whole else "")
        span = f"{self.time[0]:.10g} to {self.time[-1]:.10g} s"
        place, closing = self.table.source.place, self.table.closing_lines
        parts = [
            f"{self.table.source}: {', '.join([self._timeline.account, *columns])}",
            f"{rows} ({place(lines.min())} to {lines.max()}), "
            f"{span}{self._dates(self._first, self._first + count - 1)}",
            ", ".join(ranges),
            f"the closing text from {place(closing[0])} on is left out" if closing else "",
        ]
        return "; ".join(filter(None, parts))

    def _stamp(self, at: int) -> str:
        return self._timeline.cells[self._timeline.rows[at]]

    def _dates(self, first: int, last: int) -> str:
        return f" ({self._stamp(first)} to {self._stamp(last)})" * bool(self._timeline.origins)

    def _seconds(self, key: str, wanted: float | str) -> float:
        if not isinstance(wanted, str):
            return wanted
        time, origins = self._timeline.time, self._timeline.origins
        if not origins:
            cause = f"counts its time in numbers, so give {self._part.keys}{key} in seconds"
            raise self.table.source.error(cause)
        try:
            offsets = [seconds_into(origin, wanted) for origin in origins]
        except ValueError as cause:
            raise self.table.source.error(f"{self._part.keys}{key}: {cause}") from None
        return min(offsets, key=lambda offset: abs(offset - time[-1] / 2))

    def _check_gaps(self, column: Column, held: Array, values: Array) -> None:
        last = len(self._time) - 1
        edges = np.concatenate([[0], held, [last]])
        lengths = np.diff(self._time[edges])
        lacks_cells = np.diff([-1, *held, last + 1]) > 1
        lacks_rows = np.pad(self._skips(lengths[1:-1], values), 1)
        limit = self._part.max_gap
        limit = max(_SHORT_GAP, _FEW_STEPS * self._step) if limit is None else limit
        for gap in np.flatnonzero(lacks_cells | lacks_rows):
            at = edges[gap] + (gap > 0)
            self._gaps[at] = max(lengths[gap], self._gaps.get(at, 0))
            if lengths[gap] > limit * (1 + 1e-9):
                keys, (before, after) = self._part.keys, self._first + edges[gap : gap + 2]
                raise self.table.error_in_row(
                    f"{column} has a gap of {lengths[gap]:g} s, from {self._stamp(before)} to "
                    f"{self._stamp(after)}; up to {limit:g} s is bridged. Raise {keys}max_gap, or "
                    f"pick a part without it with {keys}start and {keys}end",
                    self._rows[at],
                )
        if self._gaps:
            at = max(self._gaps, key=self._gaps.__getitem__)
            which = (
                "a gap of" if len(self._gaps) == 1 else f"{len(self._gaps)} gaps, the longest of"
            )
            line = self.table.source.place(self.table.lines[self._rows[at]])
            self.notes = [
                f"{self.table.source}: bridged {which} {self._gaps[at]:g} s, "
                f"at {line} ({self._stamp(self._first + at)})"
            ]

    def _skips(self, lengths: Array, values: Array) -> Array:
        """Where rows are missing. Only samples can be: a timetable has steps of any length."""
        steps = np.diff(self._timeline.time)
        even = int((np.abs(steps - self._step) < 0.25 * self._step).sum())
        skips = lengths > 1.75 * self._step
        if self._timeline.origins or self._part.max_gap is not None:
            sampled = even >= max(2, 0.6 * len(steps))
        else:
            sampled = even >= max(10, 0.8 * len(steps))
            skips &= np.diff(values) != 0  # a value that is held needs no rows
        return skips & (sampled and not self._listed)
