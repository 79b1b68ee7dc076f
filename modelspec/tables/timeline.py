"""Finds a table's time, and reads it as strictly increasing seconds."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from modelspec.arrays import Array
from modelspec.tables.cells import is_clock, is_date, is_moment
from modelspec.tables.daylight import CENTRAL_EUROPE, HOUR, true_seconds
from modelspec.tables.labels import Role
from modelspec.tables.moments import DAY, origins_of, read_moments
from modelspec.tables.sheet import quoted
from modelspec.tables.stamps import interval_starts, join_calendar
from modelspec.tables.table import Column, Table
from modelspec.tables.units import Quantity

TIME = Role(
    "the time",
    "time t times timestamp datetime elapsed elapsedtime simtime timeofday clock epoch unixtime "
    "s sec secs second seconds minute minutes hour hours zeit zeitstempel uhrzeit tid tijd temps "
    "tiempo",
    "time timestamp datetime",
)
DATE = Role("the date", "date day datum dato fecha")
_START = Role("an interval's start", "", "start starttime begin beginning from von")
_END = Role("an interval's end", "", "end endtime ending to until bis")

_UNIX_NAMES = ("stamp", "epoch", "unix", "date")
_UNIX_SECONDS = (1e9, 4e9)  # 2001 to 2096
_SPREADSHEET_DAYS = (36526, 73051)  # 2000 to 2100


class Timeline(NamedTuple):
    table: Table
    time: Array  # s
    rows: Array  # of the table, in that order
    cells: list[str]  # the time as written, for each row of the table
    origins: list[datetime]  # when 0 s is, if the time is not just numbers; two if that is unsure
    others: list[Column]  # that do not hold the time
    account: str


def read_timeline(table: Table) -> Timeline:
    table = join_calendar(table)
    column = _time_column(table)
    others = [other for other in table.columns if other is not column]
    account = column.account("the time", "" if _holds_moments(column) else "s")
    if starts := interval_starts(column):
        column, account = replace(column, cells=starts), f"{account} (each interval's start)"
    if date := _date_column(table, column, others):
        table.refuse_where(np.array(column.cells) == "", column, "so the time is missing")
        # A workbook's date ends in a midnight of its own.
        days = (cell.removesuffix(" 00:00:00") for cell in date.cells)
        cells = [f"{day} {clock}".strip() for day, clock in zip(days, column.cells, strict=True)]
        others, account = [other for other in others if other is not date], f"{account} and {date}"
    else:
        cells = _with_hours(table, column)
    rows = np.arange(len(cells))
    time, origins = _read_time(table, column, cells)
    if _mostly_falls(np.diff(time), is_clock(cells[0])):
        rows, account = rows[::-1], f"{account} (newest first, so reversed)"
        backwards = replace(table, lines=table.lines[::-1])
        time, origins = _read_time(backwards, replace(column, cells=cells[::-1]), cells[::-1])
    zone = CENTRAL_EUROPE if "CET/CEST" in account.upper() else None
    is_utc = not zone and re.search(r"(?i)utc|gmt", account)
    is_local = origins and origins[0].year > 1 and not origins[0].tzinfo and not is_utc
    if is_local and (true := true_seconds(origins[0], time, [cells[k] for k in rows], zone)):
        if (true[1] != time).any():
            account += " (local time, across a change of daylight saving)"
        origins[0], time = true
        rows, time = rows[~np.isnan(time)], time[~np.isnan(time)]
    timeline = Timeline(table, time, rows, cells, origins, others, account)
    _check_increasing(timeline)
    return timeline


def _mostly_falls(steps: Array, on_a_clock: bool) -> bool:
    if on_a_clock:  # where two rows that fall may be 12:59 and 1:00, and a long step is midnight
        if len(steps) < 2 or (steps > 0).all():
            return False
        steps = np.where(steps > DAY / 2, steps - DAY, steps)
    return 2 * (steps < 0).sum() > len(steps)


def _read_time(table: Table, column: Column, cells: list[str]) -> tuple[Array, list[datetime]]:
    if not _holds_moments(column):
        return _plain_time(table, column)
    time = read_moments(cells, table.lines, table.source)
    return time, origins_of(cells[0], cells[-1], time[-1])


def _holds_moments(column: Column) -> bool:
    sample = column.sample[:20]
    return 2 * sum(map(is_moment, sample)) >= max(len(sample), 1)


def _holds_dates(column: Column) -> bool:
    return _holds_moments(column) and all(map(is_date, filter(is_moment, column.sample)))


def _time_column(table: Table) -> Column:
    moments = [column for column in table.columns if _holds_moments(column)]
    if any(_START.is_in_name(column.label) for column in moments):
        ends = [column for column in moments if _END.is_in_name(column.label)]
        moments = [column for column in moments if column not in ends]
        table = replace(table, columns=[column for column in table.columns if column not in ends])
    clocks = [column for column in moments if not _holds_dates(column)]
    named = [column for column in table.columns if TIME.is_name(column.label)]
    named = named or [column for column in table.columns if TIME.is_in_name(column.label)]
    if len(named) > 1:
        # Seconds beside a timestamp are the same time twice; so are UTC and local time.
        in_seconds = [column for column in named if column not in moments]
        in_utc = [column for column in named if "utc" in column.label.text.lower()]
        with_clock = [column for column in named if column in clocks]
        has_unit = len(in_seconds) == 1 and in_seconds[0].label.unit
        named = in_seconds if has_unit else in_utc or with_clock or named
    in_time_units = [column for column in table.columns if column.quantity is Quantity.TIME]
    for candidates in (named, clocks, in_time_units, moments):
        if candidates:
            return table.only(candidates, TIME.title)
    if table.has_header:
        raise table.lacks(TIME, "call it 'time'")
    return next((column for column in table.columns if column.is_numeric), table.columns[0])


def _date_column(table: Table, clock: Column, others: list[Column]) -> Column | None:
    if not is_clock(clock.cells[0]):
        return None
    # Dates in a form that we do not know matter only if they change.
    dates = [column for column in others if _holds_dates(column)] or [
        column
        for column in others
        if column.label.name == "date" and column.cells[0] != column.cells[-1]
    ]
    dates = [column for column in dates if _START.is_in_name(column.label)] or dates
    return table.find(DATE, dates) or (table.only(dates, DATE.title) if dates else None)


def _with_hours(table: Table, column: Column) -> list[str]:
    """12:30 is hours and minutes, unless the header says otherwise."""
    first, unit = column.cells[0], column.label.unit
    if not is_clock(first) or first.count(":") != 1:
        return column.cells
    if column.label.remark.lower() in ("mm:ss", "m:ss", "min:s", "min:sec"):
        return [f"0:{cell:0>5}" if cell.count(":") == 1 else cell for cell in column.cells]
    if unit and unit.quantity is Quantity.TIME and unit.factor <= 60:
        raise table.error_in_header(
            f"{quoted(first)} in {column} is ambiguous; call it 'time (hh:mm)' or 'time (mm:ss)'"
        )
    return column.cells


def _plain_time(table: Table, column: Column) -> tuple[Array, list[datetime]]:
    time = table.measure(column, Quantity.TIME)
    if any(word in column.label.name for word in _UNIX_NAMES) and time[0] >= _UNIX_SECONDS[0]:
        for per_second in (1, 1e3):
            if _UNIX_SECONDS[0] <= time[0] / per_second < _UNIX_SECONDS[1]:
                origin = datetime.fromtimestamp(time[0] / per_second, UTC)
                return np.round((time - time[0]) / per_second, 6), [origin]
        cause = f"{quoted(column.cells[0])} is no Unix time; write it as 2024-03-01 13:45:10"
        raise table.error_in_row(cause, 0)
    in_date_range = _SPREADSHEET_DAYS[0] < time[0] < _SPREADSHEET_DAYS[1]
    if not column.label.unit and in_date_range and len(time) > 1 and 0 < time[1] - time[0] < 0.05:
        raise table.error_in_row(
            f"{quoted(column.cells[0])} could be seconds or a spreadsheet's day number; "
            "format the column as a date and time, or call it 'time (s)'",
            0,
        )
    return time, []


def _check_increasing(timeline: Timeline) -> None:
    table, cells, steps = timeline.table, timeline.cells, np.diff(timeline.time)
    if (steps > 0).all():
        return
    fault = int(np.argmax(steps <= 0))
    above, row = sorted(timeline.rows[fault : fault + 2])
    now, before = quoted(cells[row]), quoted(cells[above])
    if steps[fault] == 0:
        cause = f"the time {now} repeats that of {table.source.place(table.lines[above])}"
        names = [x for x in timeline.others if not x.is_numeric and x.cells[row] != x.cells[above]]
        if names:
            cause += f"; keep the rows of only one value of {names[0]}"
        elif is_moment(cells[row]) and cells[row].count(":") == 1:
            cause += "; a spreadsheet may have dropped the seconds"
    else:
        way = (
            "backwards"
            if timeline.rows[0] <= above
            else "forwards among rows that are newest first"
        )
        cause = f"time runs {way}, from {before} to {now}"
    usual = float(np.median(abs(steps)))
    if timeline.origins and _may_be_clock_change(timeline, fault, usual):
        cause += (
            "; if daylight saving ends there, give the time in UTC, or with offsets such as +02:00"
        )
    raise table.error_in_row(cause, row)


def _may_be_clock_change(timeline: Timeline, fault: int, usual_step: float) -> bool:
    step = timeline.time[fault + 1] - timeline.time[fault]
    at_night = (timeline.origins[0] + timedelta(seconds=timeline.time[fault])).hour < 4
    return bool(abs(step + HOUR) <= 2 * usual_step or (step == 0 and at_night))
