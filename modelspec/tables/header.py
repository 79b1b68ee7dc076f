"""Tells titles, the header, a row of units and the data apart."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from modelspec.tables.cells import (
    NO_VALUE,
    NUMBER_AND_UNIT,
    is_clock,
    is_date,
    is_moment,
    is_number,
    is_value,
)
from modelspec.tables.labels import Label, Role, parse_label
from modelspec.tables.sheet import HEAD, SPACES, Row, Sheet, quoted
from modelspec.tables.units import find_unit

# As in "Total", "(c) 2024" and "1440 rows", but not in a mistyped date such as "31 Feb 2O24".
_WORDS = re.compile(r"\W*[^\W\d_]|\d+ [^\W\d_]\D*$|[©*]")


class Parts(NamedTuple):
    header: Row | None
    labels: list[Label]  # empty without a header
    data: list[Row]


def divide(sheet: Sheet, roles: Sequence[Role]) -> Parts:
    """`roles` are the columns looked for: a row that names them is the header."""
    rows, head = sheet.rows, sheet.rows[:HEAD]
    for names, units in zip(head, head[1:], strict=False):
        # In Campbell's TOA5 a row above names the station, and one below says Avg, Max or Smp.
        if "ts" in map(str.lower, units.cells) and "timestamp" in map(str.lower, names.cells):
            labels = _with_units(sheet, [parse_label(cell) for cell in names.cells], units)
            below = [row for row in rows if row.line > units.line and not row.is_comment]
            data = [
                row for row in below if any(map(is_value, row.cells)) and row.cells[0] != "TOA5"
            ]
            return Parts(names, labels, data)
    place = _find_header(sheet, roles)
    if place is None:
        # A row of the right width with any value may be faulty data, so it is not passed over.
        width = _usual_width(rows)
        data_rows = (i for i, row in enumerate(head) if _may_be_data(row, width, rows[-1]))
        start = next(data_rows, len(head))
        return Parts(None, [], [row for row in rows[start:] if not row.is_comment])
    header, below = rows[place], rows[place + 1 :]
    labels = [parse_label(cell) for cell in header.cells]
    if below and _gives_units(below[0]) and (header.is_comment or not below[0].is_comment):
        labels = _with_units(sheet, labels, below.pop(0))
    # Files that were joined end to end repeat their header.
    data = [row for row in below if not row.is_comment and row.cells != header.cells]
    return Parts(header, labels, data)


def count_closing_rows(data: list[Row]) -> int:
    """Text, totals and the like under a series. Each has words where the rows above have a time."""
    usual = [row for row in data[:HEAD] if _count_values(row)]
    for is_kind in (is_moment, is_value):
        places = Counter(k for row in usual for k, cell in enumerate(row.cells) if is_kind(cell))
        if times := sorted(k for k, count in places.items() if 2 * count >= len(usual)):
            break

    def closes(row: Row) -> bool:
        time = "".join(row.cells[times[0] : times[0] + 1])
        words = time or _filled(row)[0]
        return not is_value(time) and words.lower() not in NO_VALUE and bool(_WORDS.match(words))

    return sum(1 for _ in takewhile(closes, data[:0:-1][:HEAD])) if times else 0


def _find_header(sheet: Sheet, roles: Sequence[Role]) -> int | None:
    head, width = sheet.rows[:HEAD], _usual_width(sheet.rows)
    named: list[tuple[int, bool, int]] = []
    unnamed = None
    seen_data = False
    for place, row in enumerate(head):
        filled = _filled(row)
        if _names_days(row, head[place + 1 : place + 2]):
            return place
        values = _count_values(row)
        if values > 1 and not row.is_comment:
            # Details above a header, such as "Origin, 423974, 6151447", always have a label.
            if named or (values == len(filled) >= width) or (seen_data and len(filled) == width):
                break
            seen_data = len(filled) == width
        if values or (place and _gives_units(row) and not _count_values(head[place - 1])):
            continue
        known = sum(any(role.fits(parse_label(cell)) for role in roles) for cell in filled)
        lines_up = len(filled) == width or (sheet.separator != SPACES and len(filled) > 1)
        if row.is_comment:
            if known and width in (len(filled), len(row.cells)):
                named.append((known, False, place))
        elif (known and lines_up) or _is_mostly_names(row, roles):
            named.append((known, True, place))
        elif lines_up and not seen_data and not _stands_apart(head[place : place + 3]):
            unnamed = place
    if named:
        best = max(named)[2]
        # A title that mentions a name does not outrank a plain header under it.
        is_title = head[best].is_comment or len(_filled(head[best])) < width
        return unnamed if unnamed is not None and unnamed > best and is_title else best
    return unnamed


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _usual_width(rows: list[Row]) -> int:
    """The count of filled cells that most of the last rows have."""
    last = [row for row in rows[::-1][:HEAD] if not row.is_comment and _count_values(row)]
    widths = Counter(len(_filled(row)) for row in last)
    return widths.most_common(1)[0][0] if widths else 0


def _count_values(row: Row) -> int:
    return sum(is_value(cell) or _is_measure(cell) for cell in row.cells)


def _is_measure(cell: str) -> bool:
    match = NUMBER_AND_UNIT.fullmatch(cell)
    return bool(match and find_unit(match[2]))


def _may_be_data(row: Row, width: int, last: Row) -> bool:
    values, filled = _count_values(row), len(_filled(row))
    if row.is_comment or not values:
        return False
    if values == sum(map(is_moment, row.cells)) and all(map(is_number, _filled(last))):
        return False  # "Exported 2024-03-01" above plain numbers
    return values == filled or (filled <= width and 2 * values >= filled) or filled == width


def _is_mostly_names(row: Row, roles: Sequence[Role]) -> bool:
    """A header that does not line up with the data must be reported, not taken for a title."""
    words = re.findall(r"[^\s,;|]+", " ".join(row.cells))
    labels = [label for label in map(parse_label, words) if label.name]
    return 2 * sum(any(role.is_name(label) for role in roles) for label in labels) > len(labels)


def _stands_apart(rows: list[Row]) -> bool:
    """Whether an empty line follows the first row, in a file that is not double-spaced."""
    return len(rows) == 3 and rows[1].line - rows[0].line > rows[2].line - rows[1].line


def _names_days(row: Row, following: list[Row]) -> bool:
    """PJM's header: a corner cell and dates, above clock times."""
    days = _filled(row._replace(cells=row.cells[1:]))
    if not days or not following or row.is_comment or is_value(row.cells[0]):
        return False
    return all(map(is_date, days)) and any(map(is_clock, following[0].cells[:1]))


def _gives_units(row: Row) -> bool:
    filled = _filled(row)
    if not filled or any(is_value(cell) for cell in filled):
        return False
    if all(cell[0] in "([" or cell == "-" for cell in filled):
        return True
    units = [cell.strip("()[] ") for cell in filled if find_unit(cell.strip("()[] "))]
    # "WT1, -, -" is missing data, and "E, N" is a header.
    return 2 * len(units) >= len(filled) and not {*units} <= {"-", "N", "n"}


def _with_units(sheet: Sheet, labels: list[Label], row: Row) -> list[Label]:
    if sheet.separator == SPACES and len(row.cells) != len(labels):
        raise sheet.source.error(f"{len(row.cells)} units for {len(labels)} columns", row.line)
    labels = list(labels)
    for place, (label, cell) in enumerate(zip(labels, row.cells, strict=False)):
        if cell.strip("()[] ") in ("", "-"):
            continue
        below = label.with_unit(cell)
        if label.unit and below.unit and label.unit != below.unit:
            cause = f"the unit {quoted(cell)} contradicts the heading {quoted(label.text)}"
            raise sheet.source.error(cause, row.line)
        if not label.unit:
            labels[place] = below
    return labels
