"""A file as a table of named columns, from which each reader picks its own."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from modelspec.arrays import Array
from modelspec.errors import InputError
from modelspec.tables.cells import NUMBER_AND_UNIT, is_number, is_value
from modelspec.tables.decoding import ZIP_SIGNATURE, decode, read_bytes
from modelspec.tables.delimited import split_text
from modelspec.tables.header import Parts, count_closing_rows, divide
from modelspec.tables.labels import Label, Role
from modelspec.tables.numbers import NumberReader, is_nan
from modelspec.tables.sheet import ANY_TABLE, HEAD, SPACES, RowLimit, Sheet, Source, quoted
from modelspec.tables.units import Quantity, unit_name
from modelspec.tables.workbook import split_workbook

_MAX_CELLS = 50_000_000
# Remarks in a heading that leave the unit alone: a map projection, a time zone, a height
_HARMLESS = re.compile(
    r"utm|epsg|etrs|wgs|nad|osgb|local|east|north|compass|from|mean|av(era)?g|hub"
    r"|^(utc|gmt|[a-z]{1,3}[sdp]t|cet|ts)\b|^(at )?\d+ ?m$",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Column:
    number: int  # from 1
    label: Label
    cells: list[str]

    def __str__(self) -> str:
        return f"column {quoted(self.label.text) if self.label.text else self.number}"

    def account(self, meaning: str, usual_unit: str = "") -> str:
        """For the line that says what was taken from the file."""
        unit = f" in {unit_name(self.label.unit)}" if self.label.unit else ""
        return f"{meaning} from {self}{unit or usual_unit and f' taken as {usual_unit}'}"

    @property
    def quantity(self) -> Quantity | None:
        return self.label.unit.quantity if self.label.unit else None

    @property
    def unknown_unit(self) -> str:
        return "" if _HARMLESS.search(self.label.remark) else self.label.remark

    @property
    def sample(self) -> list[str]:
        return list(islice(filter(None, self.cells), HEAD))

    @property
    def is_numeric(self) -> bool:
        """Mostly, so that a column with a bad cell is reported and not passed over."""
        sample = self.sample
        numbers = sum(is_number(cell) or is_nan(cell) for cell in sample)
        return numbers > 0 and 2 * numbers >= len(sample)


@dataclass(frozen=True, eq=False)
class Table:
    source: Source
    header_line: int | None
    columns: list[Column]
    lines: list[int]  # of each data row
    reader: NumberReader
    closing_lines: Sequence[int] = ()  # under the data, and left out

    @property
    def has_header(self) -> bool:
        return self.header_line is not None

    def error_in_row(self, cause: str, row: int) -> InputError:
        return self.source.error(cause, self.lines[row])

    def error_in_header(self, cause: str) -> InputError:
        return self.source.error(cause, self.header_line or self.lines[0])

    def lacks(self, role: Role, fix: str) -> InputError:
        found = ", ".join(quoted(column.label.text) for column in self.columns[:8])
        more = ", ..." if len(self.columns) > 8 else ""
        return self.error_in_header(f"no column for {role.title} among {found}{more}; {fix}")

    def find(self, role: Role, among: Sequence[Column] | None = None) -> Column | None:
        columns = self.columns if among is None else among
        for fits in (role.is_name, role.is_in_name):
            if found := [column for column in columns if fits(column.label)]:
                return self.only(found, role.title)
        return None

    def only(self, columns: Sequence[Column], title: str) -> Column:
        if len(columns) > 1:
            raise self.error_in_header(
                f"both {columns[0]} and {columns[1]} could be {title}; remove or rename one"
            )
        return columns[0]

    def numbers(self, column: Column, allow_nan: bool = False) -> Array:
        """In SI units where the column has a known unit, else as written."""
        values = self.reader.read(column.cells, self.lines, str(column), allow_nan)
        with np.errstate(over="ignore"):
            values = values * (column.label.unit.factor if column.label.unit else 1.0)
        self.refuse_where(np.abs(values) > 1e100, column, "far too large")
        return values

    def measure(self, column: Column, quantity: Quantity) -> Array:
        """As `numbers`, but a unit, if there is one, must be of this quantity."""
        unit, remark = column.label.unit, column.label.remark
        if unit and unit.quantity is not quantity:
            raise self.error_in_header(f"{column} has the wrong unit; use {quantity.value}")
        if column.unknown_unit:
            cause = f"{column} has the unknown unit {quoted(remark)}; use {quantity.value}"
            raise self.error_in_header(cause)
        return self.numbers(column)

    def degrees(self, column: Column) -> Array:
        angle = self.measure(column, Quantity.ANGLE)
        return np.round(np.degrees(angle), 10) if column.label.unit else angle

    def refuse_where(self, bad: Array, column: Column, cause: str) -> None:
        if bad.any():
            row = int(bad.argmax())
            raise self.error_in_row(f"{column} is {quoted(column.cells[row])}, {cause}", row)


def read_sheets(path: Path, limit: RowLimit = ANY_TABLE) -> list[Sheet]:
    """By content, not by extension: many an "xls" export is text."""
    content = read_bytes(path, limit.advice)
    if content.startswith(ZIP_SIGNATURE):
        sheets = split_workbook(content, path, limit)
    else:
        sheets = [split_text(decode(content, Source(path)), Source(path), limit)]
    if not any(sheet.rows for sheet in sheets):
        raise Source(path).error("is empty")
    return [sheet for sheet in sheets if sheet.rows]


def make_table(sheets: list[Sheet], roles: Sequence[Role], is_series: bool = False) -> Table:
    sheet, parts = _choose_sheet(sheets, roles)
    end = len(parts.data) - (count_closing_rows(parts.data) if is_series else 0)
    closing, parts = [row.line for row in parts.data[end:]], parts._replace(data=parts.data[:end])
    if not parts.data:
        hint = " (a line that starts with # is a comment)" if sheet.rows[-1].is_comment else ""
        raise sheet.source.error(f"holds no rows of numbers{hint}", sheet.rows[-1].line)
    width = _checked_width(sheet, parts)
    if width * len(parts.data) > _MAX_CELLS:
        raise sheet.source.error(f"the limit is {_MAX_CELLS:,} cells")
    rows = [row.cells + ("",) * (width - len(row.cells)) for row in parts.data]
    columns = []
    for place, label in enumerate(parts.labels or [Label("", "")] * width):
        cells = [row[place] for row in rows]
        if label.text or any(cells):
            columns.append(_with_unit_of_cells(Column(place + 1, label, cells)))
    header_line = parts.header.line if parts.header else None
    lines = [row.line for row in parts.data]
    return Table(sheet.source, header_line, columns, lines, NumberReader(sheet), closing)


def _choose_sheet(sheets: list[Sheet], roles: Sequence[Role]) -> tuple[Sheet, Parts]:
    def promise(parts: Parts) -> tuple[bool, bool]:
        has_data = any(sum(map(is_value, row.cells)) > 1 for row in parts.data[:HEAD])
        return has_data, sum(any(map(role.fits, parts.labels)) for role in roles) > 1

    divided = [(sheet, divide(sheet, roles)) for sheet in sheets]
    best = max(promise(parts) for _, parts in divided)
    chosen = [(sheet, parts) for sheet, parts in divided if promise(parts) == best]
    if len(chosen) > 1 and best[0]:
        raise several_sheets([sheet for sheet, _ in chosen])
    return chosen[0]


def several_sheets(sheets: list[Sheet]) -> InputError:
    names = " and ".join(quoted(sheet.source.sheet or "") for sheet in sheets[:2])
    cause = f"sheets {names} could both hold the table; remove or hide all but one"
    return Source(sheets[0].source.path).error(cause)


def _checked_width(sheet: Sheet, parts: Parts) -> int:
    """A row with a cell too many, or with one too few between spaces, has shifted columns."""
    widths = Counter(len(row.cells) for row in parts.data)
    width = len(parts.labels) or widths.most_common(1)[0][0]
    if set(widths) == {width}:
        return width
    if sheet.separator is None:
        return width if parts.labels else max(widths)
    for row in parts.data:
        count = len(row.cells)
        if any(map(is_value, row.cells[width:])) or (sheet.separator == SPACES and count != width):
            others = "the header has" if parts.labels else "most rows have"
            cause = f"has {count} cell{'s' * (count != 1)}, but {others} {width}"
            if count < width:
                cause += "; a cell is missing"
            elif parts.header and width == 1:
                cause += f"; if line {parts.header.line} is a title, start it with #"
            elif sheet.separator == ",":
                cause += "; with decimal commas, separate the cells by semicolons"
            raise sheet.source.error(cause, row.line)
    return width


def _with_unit_of_cells(column: Column) -> Column:
    """Moves a unit that stands beside every number into the heading."""
    first = NUMBER_AND_UNIT.fullmatch(column.cells[0])
    if not first:
        return column
    label = column.label.with_unit(first[2])
    agrees = label.unit and column.label.unit in (None, label.unit)
    if not agrees or not all(cell.endswith(first[2]) for cell in column.cells):
        return column
    cells = [cell.removesuffix(first[2]).rstrip() for cell in column.cells]
    return replace(column, label=label, cells=cells)
