"""Rows of text cells, whatever file they came from, and where to point in a message."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from modelspec.errors import InputError

SPACES = " "  # as a separator: any run of spaces and tabs
HEAD = 200  # rows in which to look for the header
_MAX_ROWS = 2_000_000
_MAX_COLUMNS = 50_000

# A spreadsheet's #N/A, #DIV/0! or ##### is a bad cell, and must not hide its row.
_COMMENT = re.compile(r"(?!#N/?[A-Z]$|#[¡¿]?[A-Z/0]+[!?]$)(?:#+|//|```\w*|%+)\s*")
_RULE = re.compile(r"[-=:+ ]*(?:---|===)[-=:+ ]*")


@dataclass(frozen=True)
class Source:
    path: Path
    sheet: str | None = None

    def place(self, line: int) -> str:
        return f"line {line}" if self.sheet is None else f"row {line}"

    def __str__(self) -> str:
        return f"{self.path}" + ("" if self.sheet is None else f", sheet {quoted(self.sheet)}")

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self}{'' if line is None else ', ' + self.place(line)}: {cause}")


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]
    is_comment: bool = False


class RowLimit(NamedTuple):
    """Reading stops beyond this many rows, so that a huge file is refused quickly."""

    rows: int
    cause: str
    advice: str = ""  # ends the message, also for a file of too many bytes


ANY_TABLE = RowLimit(_MAX_ROWS, f"the limit is {_MAX_ROWS:,} rows")
SERIES_LIMIT = ANY_TABLE._replace(
    advice="; copy its header and the part that you need, such as a month, to another file, "
    "within which the spec's `start` and `end` keys can pick a shorter part"
)


@dataclass(frozen=True)
class Sheet:
    source: Source
    rows: list[Row]  # none is empty
    separator: str | None  # None in a workbook


def quoted(text: str) -> str:
    """A user's text, short and on one line, for a message."""
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def collect_rows(
    source: Source,
    lines: Iterable[tuple[int, Iterable[str]]],
    separator: str | None,
    limit: RowLimit,
) -> Sheet:
    """Trims the cells, drops empty rows and rules, and marks the comments."""
    rows: list[Row] = []
    for line, untrimmed in lines:
        cells = tuple(map(str.strip, untrimmed))
        if not any(cells):
            continue
        if len(cells) > _MAX_COLUMNS:
            raise source.error(f"the limit is {_MAX_COLUMNS:,} columns", line)
        if len(rows) >= limit.rows:
            raise source.error(limit.cause + limit.advice, line)
        first = cells[0] or cells[1]
        if first[:3] in ("---", "===", ":--") and all(map(_RULE.fullmatch, filter(None, cells))):
            continue
        marker = _COMMENT.match(cells[0]) if cells[0][:1] in "#/`%" else None
        if marker and not _is_content(cells, separator):
            rest = cells[0][marker.end() :]
            kept = (rest,) if rest or separator != SPACES else ()
            rows.append(Row(line, kept + cells[1:], is_comment=True))
        else:
            rows.append(Row(line, cells))
    return Sheet(source, rows, separator)


def _is_content(cells: tuple[str, ...], separator: str | None) -> bool:
    """Whether a first cell that looks like a comment's mark is a unit or a too narrow column."""
    if separator == SPACES or not any(cells[1:]):
        return False
    return cells[0] == "%" or (len(cells[0]) > 3 and not cells[0].strip("#"))
