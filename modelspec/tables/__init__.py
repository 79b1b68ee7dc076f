"""The one reader of users' files: layouts, time series and rotor tables.

A file is decoded (`decoding`), cut into rows (`delimited`, `workbook`) and given named columns
(`header`, `table`). `layout`, `series`, `wind` and `rotor` then pick the columns and check their
meaning, and say in an `account` what they took. What is wrong or ambiguous raises `InputError`
with the file, the line and the cause.
"""

from modelspec.tables.decoding import read_text
from modelspec.tables.layout import read_layout, read_plant
from modelspec.tables.positions import Plant
from modelspec.tables.record import Part
from modelspec.tables.rotor import RotorTable, read_rotor_table
from modelspec.tables.series import Reference, Signal, read_columns, read_reference, read_signal
from modelspec.tables.wind import Wind, read_wind

__all__ = [
    "Part",
    "Plant",
    "Reference",
    "RotorTable",
    "Signal",
    "Wind",
    "read_columns",
    "read_layout",
    "read_plant",
    "read_reference",
    "read_rotor_table",
    "read_signal",
    "read_text",
    "read_wind",
]
