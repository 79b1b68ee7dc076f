"""Readers of time series: a power reference, any one signal, and whole recordings."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from modelspec.arrays import Array
from modelspec.tables.days import has_day_columns, join_days
from modelspec.tables.frequency import GridFrequency, measured_frequencies
from modelspec.tables.labels import Role, parse_label
from modelspec.tables.record import Part, Record, range_of
from modelspec.tables.sheet import SERIES_LIMIT, quoted
from modelspec.tables.table import Column, Table, make_table, read_sheets
from modelspec.tables.timeline import DATE, TIME, Timeline, read_timeline
from modelspec.tables.units import Quantity

_REFERENCE = Role(
    "the reference",
    "reference ref pref powerreference referencepower setpoint powersetpoint pset demand target "
    "regd rega regulation agc sollwert",
    "reference ref setpoint demand target regd rega regulation agc",
)
_POWER = Role("the reference", "power p activepower farmpower leistung w kw mw gw", "power")
_NOT_POWER = Role("another quantity", "", "pitch yaw torque speed reactive q voltage frequency")
_VALUE = Role("the signal", "value values signal", "signal")
_ROW_NUMBER = Role("the row number", "index idx id no nr row n i sample step unnamed0")

_NORMALISED_PEAK = 1.1
_LEAST_PEAK_WATTS = 1e5
_NO_POWER = r"-999+([.,][09]*)?"  # as loggers mark a gap


@dataclass(frozen=True, eq=False)
class Signal:
    time: Array  # s
    values: Array
    account: str
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Reference(Signal):
    in_watts: bool  # else a regulation signal within about -1 to 1


def read_reference(path: Path, part: Part | None = None) -> Reference:
    timeline = _timeline(path, _REFERENCE, _POWER, _VALUE)
    record, table, others = Record(timeline, part or Part()), timeline.table, timeline.others
    others = [column for column in others if not _NOT_POWER.fits(column.label)] or others
    in_power_units = [column for column in others if column.quantity is Quantity.POWER]
    column = (
        table.find(_REFERENCE, _not_text(others))
        or table.find(_POWER, _not_text(others))
        or table.find(_VALUE, _not_text(others))
        or _sole_column(table, in_power_units or others, _REFERENCE)
    )
    values = record.read(column, _reference_values, _NO_POWER)
    every = values
    if not column.label.unit and len(values) < len(timeline.time):  # a part of watts may be all 0
        every = Record(timeline, Part(max_gap=np.inf)).read(column, _reference_values, _NO_POWER)
    in_watts = column.quantity is Quantity.POWER or bool(np.abs(every).max() > _NORMALISED_PEAK)
    taken = column.account("power", "W") if in_watts else column.account("a regulation signal")
    account = record.account(taken, ranges=[range_of("values from", values, "W" * in_watts)])
    return Reference(record.time, values, account, record.notes, in_watts)


def read_signal(path: Path, part: Part | None = None) -> Signal:
    part, timeline = part or Part(), _timeline(path, _VALUE)
    record, table, others = Record(timeline, part), timeline.table, timeline.others
    namesakes = [
        column for column in others if part.name and column.label.name == part.name.lower()
    ]
    likely = namesakes or measured_frequencies(_not_text(others), part.name) or others
    column = table.find(_VALUE, _not_text(others)) or _sole_column(table, likely, _VALUE)
    frequency = GridFrequency.of(part.name, column, others)
    values, doubt = record.read(column, frequency), frequency.doubt
    if column.unknown_unit and not frequency.nominal:
        doubt = (
            f"{column} has the unknown unit {quoted(column.unknown_unit)}, so is used as written"
        )
    in_hertz = frequency.nominal or column.quantity is Quantity.FREQUENCY
    unit = "Hz" if in_hertz else "in SI units" * bool(column.label.unit)
    account = record.account(
        column.account("values"), ranges=[range_of("values from", values, unit)]
    )
    return Signal(record.time, values, account, record.notes + [f"{path}: {doubt}"] * bool(doubt))


def read_columns(path: Path) -> dict[str, Array]:
    """Every numeric column by its name, in SI units. A cell that says NaN stays so."""
    table = make_table(read_sheets(path), [TIME, DATE], is_series=True)
    if not table.has_header:
        raise table.error_in_header("a header must name the columns")
    timeline = read_timeline(table)
    columns = {"time": timeline.time}
    for column in timeline.others:
        if column.label.name and column.is_numeric:
            # An unknown unit stays in the name, so that nobody takes the values for SI.
            name = "_".join(
                filter(None, [column.label.name, parse_label(column.label.remark).name])
            )
            if name in columns:
                raise table.error_in_header(f"two columns are called {quoted(name)}")
            columns[name] = table.numbers(column, allow_nan=True)[timeline.rows]
    account = Record(timeline, Part()).account(f"{len(columns) - 1} columns of numbers")
    logging.getLogger("wakegen").info(account)  # a recording belongs to no spec
    return columns


def _timeline(path: Path, *roles: Role) -> Timeline:
    table = make_table(read_sheets(path, SERIES_LIMIT), [TIME, DATE, *roles], is_series=True)
    return join_days(table) if has_day_columns(table) else read_timeline(table)


def _not_text(columns: list[Column]) -> list[Column]:
    """Leaves out a "Signal" column that only says "RegD", if there are numbers elsewhere."""
    has_digits = [
        column
        for column in columns
        if not column.sample or any(letter.isdigit() for letter in "".join(column.sample))
    ]
    return has_digits or columns


def _sole_column(table: Table, columns: list[Column], role: Role) -> Column:
    if table.has_header:  # pandas leaves its row numbers without a name
        columns = [c for c in columns if c.label.text and not _ROW_NUMBER.is_name(c.label)]
    columns = [column for column in columns if column.is_numeric] or columns
    if not columns:
        raise table.error_in_header(f"there is no column for {role.title} beside the time")
    if len(columns) > 1:
        raise table.error_in_header(
            f"both {columns[0]} and {columns[1]} could be {role.title}; "
            f"call the right one '{role.names.split()[0]}' in a header"
        )
    return columns[0]


def _reference_values(table: Table, column: Column) -> Array:
    # "Power (%)" is a share of some rating that we do not know, not a regulation signal.
    if column.quantity is Quantity.RATIO and not _POWER.fits(column.label):
        values = table.numbers(column)
        table.refuse_where(np.abs(values) > _NORMALISED_PEAK, column, "beyond -1 to 1")
        return values
    values = table.measure(column, Quantity.POWER)
    row = int(np.abs(values).argmax())
    if not column.label.unit and _NORMALISED_PEAK < abs(values[row]) < _LEAST_PEAK_WATTS:
        raise table.error_in_row(
            f"the reference reaches {values[row]:g} and has no unit; put one in the header, "
            "as in 'power (MW)', or scale a regulation signal to within -1 to 1",
            row,
        )
    return values
