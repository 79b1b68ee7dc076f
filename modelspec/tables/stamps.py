"""Time stamps that are more than one moment in one cell: intervals, and calendar columns."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import permutations

import numpy as np

from modelspec.tables.cells import INTERVAL, is_moment
from modelspec.tables.labels import Label
from modelspec.tables.table import Column, Table

_CALENDAR = {
    "year": "year yr yyyy yy jahr",
    "month": "month mo mon mm monat",
    "day": "day dy dd tag",
    "day of the year": "doy dayofyear julianday jday",
    "hour": "hour hr hh stunde hourending",
    "minute": "minute min mn mi mm",
    "second": "second sec ss sekunde",
}
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}


def interval_starts(column: Column) -> list[str] | None:
    """None unless the column holds intervals. 10:00-05:00 in every row is a time zone."""
    sample = [match for match in map(INTERVAL.fullmatch, column.sample[:20]) if match]
    if not sample:
        return None
    if all(match["dash"].endswith("-") and len(match["end"]) == 5 for match in sample):
        follows = any(b["start"].endswith(a["end"]) for a, b in permutations(sample[:2], 2))
        follows = follows and sample[0]["start"].count(":") == 1
        if len({match["end"] for match in sample}) < (2 if follows else 3):
            return None
    matches = map(INTERVAL.fullmatch, column.cells)
    return [x["start"] if x else cell for x, cell in zip(matches, column.cells, strict=True)]


def join_calendar(table: Table) -> Table:
    """Makes one column of year, month, day, hour and so on, or of a date and an hour."""
    parts: dict[str, Column] = {}
    for column in table.columns:
        name = column.label.name.replace("_", "")
        fits = (part for part, names in _CALENDAR.items() if name in names.split())
        if (part := next((x for x in fits if x not in parts), None)) and column.is_numeric:
            parts[part] = column
    has_date = "year" in parts and ({"month", "day"} <= parts.keys() or "day of the year" in parts)
    stamped = [column for column in table.columns if is_moment(column.cells[0])]
    dated = [column for column in stamped if not re.fullmatch(r"\d+:.*", column.cells[0])]
    has_clock = any(re.search(r"\d:\d\d(?<!00:00)", "".join(x.sample[:20])) for x in stamped)
    has_time = any(x.label.name == "time" and x.is_numeric for x in table.columns)
    has_date = has_date and not dated
    has_hour = "hour" in parts and not has_clock and bool(has_date or dated or "minute" in parts)
    parts = {x: parts[x] for x in parts if (has_hour if x in _SECONDS else has_date)}
    others = [column for column in table.columns if column not in parts.values()]
    if has_time or not parts:
        return replace(table, columns=others)
    numbers = {
        part: table.reader.read(column.cells, table.lines, str(column))
        for part, column in parts.items()
    }
    seconds = np.zeros(len(table.lines))
    for part in _SECONDS.keys() & parts.keys():
        beyond = (numbers[part] < 0) | (numbers[part] > (24 if part == "hour" else 60))
        table.refuse_where(beyond, parts[part], f"which is no {part} of a clock")
        seconds += _SECONDS[part] * numbers[part]
    cells = [f"{x // 3600:02.0f}:{x % 3600 // 60:02.0f}:{x % 60:09.6f}" for x in seconds]
    cells = [cell.removesuffix(".000000") for cell in cells]
    for row in range(len(cells) * has_date):
        day = _day(table, {part: int(values[row]) for part, values in numbers.items()}, row)
        cells[row] = f"{day} {cells[row]}" if has_hour else day
    label = Label(" ".join(x.label.text for x in parts.values()), "time" if has_hour else "date")
    return replace(table, columns=[Column(0, label, cells), *others])


def _day(table: Table, parts: dict[str, int], row: int) -> str:
    year = parts["year"]
    year += 0 if year >= 100 else 2000 if year < 70 else 1900
    try:
        if "month" in parts and "day" in parts:
            return str(datetime(year, parts["month"], parts["day"]).date())
        return str((datetime(year, 1, 1) + timedelta(parts["day of the year"] - 1)).date())
    except (ValueError, OverflowError) as cause:
        raise table.error_in_row(f"is not a valid date: {cause}", row) from None
