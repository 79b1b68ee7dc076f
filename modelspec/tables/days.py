"""Joins a table with a row per time of day and a column per day, as PJM publishes RegD."""

from dataclasses import replace

import numpy as np

from modelspec.tables.cells import is_clock, is_date
from modelspec.tables.labels import Label
from modelspec.tables.moments import DAY, origins_of, read_moments
from modelspec.tables.table import Column, Table
from modelspec.tables.timeline import Timeline, read_timeline


def has_day_columns(table: Table) -> bool:
    first, *days = table.columns
    are_days = bool(days) and all(is_date(day.label.text) for day in days)
    return are_days and is_clock(first.cells[0])


def join_days(table: Table) -> Timeline:
    """As one long column, with the time from the first row of the first day."""
    time, clock = read_timeline(table).time, table.columns[0]
    table.refuse_where(time > DAY, clock, "more than a day after the first row")
    # The last row is the next day's first one again, whose own column has the say.
    days = _in_order(table, table.columns[1:])
    dates = [day.label.text.split(" 00:00")[0] for day in days]
    times, values, stamps, lines = [], [], [], []
    for number, day in enumerate(days):
        count = len(time)
        if time[-1] == DAY and (day is not days[-1] or not day.cells[-1]):
            count -= 1
        times.append(time[:count] + number * DAY)
        values += day.cells[:count]
        stamps += [f"{dates[number]} {cell}" for cell in clock.cells[:count]]
        lines += table.lines[:count]
    column = Column(2, Label(f"{dates[0]} to {dates[-1]}", "value"), values)
    origins = origins_of(stamps[0], f"{dates[-1]} {clock.cells[0]}", (len(days) - 1) * DAY)
    account = f"the time from {clock} and {len(days)} columns of days"
    joined = replace(table, columns=[column], lines=lines)
    rows = np.arange(len(lines))
    return Timeline(joined, np.concatenate(times), rows, stamps, origins, [column], account)


def _in_order(table: Table, days: list[Column]) -> list[Column]:
    lines = [table.header_line or 1] * len(days)
    starts = read_moments([day.label.text for day in days], lines, table.source)
    order = np.argsort(starts, kind="stable")
    for earlier, later in zip(order, order[1:], strict=False):
        if starts[later] - starts[earlier] != DAY:
            raise table.error_in_header(
                f"{days[later]} is not the day after {days[earlier]}; each day must be there once"
            )
    return [days[place] for place in order]
