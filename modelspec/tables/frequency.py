"""A grid's frequency as operators publish it: in Hz or mHz, as a deviation, and with dropouts."""

import re
from dataclasses import dataclass

import numpy as np

from modelspec.arrays import Array
from modelspec.tables.table import Column, Table
from modelspec.tables.units import MILLIHERTZ, Quantity

_NOMINALS = (50.0, 60.0)  # Hz
_NEAR = 0.05  # of nominal: where a grid's frequency mostly lies
_ABSURD = 0.25  # of nominal: beyond what a meter reads even as the grid collapses
_LARGEST_HERTZ, _LEAST_MILLIHERTZ = 0.5, 3.0  # of the median size of a deviation with no unit
_NAME = re.compile(r"(?i)fr[eé]q|frekv|frecuen|taajuus|(?<![a-z])(f|df|δf|hz)(?![a-z])")
_DEVIATION = re.compile(
    r"(?i)devia|desvia|abweich|[ée]cart|avvik|offset|error|delta|δ|(?<![a-z])(df|dev|diff)(?![a-z])"
    r"|(?<![a-z])f ?[-−]? ?[56]0(?!\d)"
)
_STATED_NOMINAL = re.compile(r"(?<![\d.])[56]0(?![\d])")
_NOT_MEASURED = re.compile(r"(?i)r[eé]f[eé]r|nominal|soll|set|target|consigne")


def is_frequency(column: Column) -> bool:
    return column.quantity is Quantity.FREQUENCY or bool(_NAME.search(column.label.text))


def measured_frequencies(columns: list[Column], signal: str) -> list[Column]:
    """The columns that could be meant, if the signal's name is that of a frequency."""
    named = [x for x in columns if is_frequency(x) and not _NOT_MEASURED.search(x.label.text)]
    return named if _NAME.search(signal) else []


def _nominal(hertz: Array, share: float) -> float:
    """Of the grid near whose frequency this share of the readings lies, or else 0."""
    read = hertz[hertz != 0]
    near = (x for x in _NOMINALS if (abs(read / x - 1) < _NEAR).sum() > share * len(read))
    return next(near, 0.0)


@dataclass
class GridFrequency:
    """Converts a column for `Record.read`. Whatever is not a grid's frequency stays as it is."""

    signal: str  # its name in the spec
    is_named: bool  # by the signal or by the table
    nominal: float = 0.0  # Hz, once it is found to be a grid's
    doubt: str = ""

    @classmethod
    def of(cls, signal: str, column: Column, others: list[Column]) -> "GridFrequency":
        beside = any(_NAME.match(x.cells[0]) for x in others if not x.is_numeric)
        return cls(signal, is_frequency(column) or beside or bool(_NAME.search(signal)))

    def __call__(self, table: Table, column: Column) -> Array:
        values = table.numbers(column)
        if not self.is_named or column.quantity not in (None, Quantity.FREQUENCY):
            return values
        # A deviation of 50 mHz with no unit must not pass for 50 Hz.
        share = 0.9 if _DEVIATION.search(column.label.text) else 0.25
        if not column.label.unit and _nominal(values * MILLIHERTZ.factor, share):
            values = values * MILLIHERTZ.factor
        elif column.label.unit == MILLIHERTZ and share < 0.9 and _nominal(1e3 * values, 0.9):
            values, self.doubt = 1e3 * values, f"{column} is read as Hz, or as 49.991 for 49991 mHz"
        self.nominal = _nominal(values, share)
        if not self.nominal and _NAME.search(self.signal) and not _DEVIATION.search(self.signal):
            values = self._from_deviation(table, column, values)
        if not self.nominal:
            return values
        lost = abs(values / self.nominal - 1) > _ABSURD
        table.refuse_where(lost & lost.all(), column, "and no row has a grid's frequency")
        return np.where(lost, np.nan, values)

    def _from_deviation(self, table: Table, column: Column, values: Array) -> Array:
        if not _DEVIATION.search(column.label.text):
            if values.min() < 0 or not values.any():
                self.doubt = (
                    f"{column} is used as it is, though it has values of 0 Hz or less; if it is "
                    "the deviation from nominal, call it 'deviation from 50 Hz (mHz)' or the like"
                )
            return values
        if not column.label.unit:
            spread = np.median(abs(values))
            if _LARGEST_HERTZ < spread < _LEAST_MILLIHERTZ:
                raise table.error_in_header(
                    f"{column} is a deviation with no unit; add (Hz) or (mHz) to its heading"
                )
            values = values * (MILLIHERTZ.factor if spread > _LARGEST_HERTZ else 1.0)
        stated = _STATED_NOMINAL.search(column.label.text)
        self.nominal = float(stated[0]) if stated else _NOMINALS[0]
        if not stated:
            self.doubt = (
                f"{column} is a deviation, so 50 Hz is added; write 'deviation from 60 Hz' above "
                "it for that grid, or put 'deviation' in the signal's name to keep it as it is"
            )
        return values + self.nominal
