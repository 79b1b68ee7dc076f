"""Cuts text into rows of cells, at the separator that its data rows agree on."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from modelspec.tables.cells import DATE, INTERVAL, is_moment, is_number, is_value
from modelspec.tables.sheet import HEAD, SPACES, RowLimit, Sheet, Source, collect_rows

_MARKS = "\t;|,"  # on a tie the first wins: a comma beside another mark is a decimal comma
_VOTERS = 25
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_COMMA_BESIDE_TEXT = re.compile(r"\D,|,\D")
_DIGIT = re.compile(r"\d")
_NOT_PLAIN_WORDS = re.compile('[":(\\[\u00a0\u2009\u202f]')
_WORD = re.compile(
    rf'"([^"]*)"|((?:{DATE} +)?\d+[ab]?:[\d:.,]+(?: ?[ap]m\b)?(?: (?:utc|gmt)\b)?(?=\s|$)|[^ \t]+)',
    re.IGNORECASE,
)
# Ways to cut a header of several-word names when spaces also separate the columns
_HEADER_CUTS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"\s*[,;]\s*",
        r"\s{2,}|\t",
        r"\s+(?![\s(\[])",
        r"(?<=[)\]])\s+",
        r"(?!(?<=date) time|(?<=wind) (?:speed|dir))\s+(?![\s(\[])",
    )
]


def split_text(text: str, source: Source, limit: RowLimit) -> Sheet:
    lines = text.split("\n")
    declared = _DECLARATION.fullmatch(lines[0].strip(" "))
    if declared:
        lines[0] = ""
    separator = declared[1] if declared and declared[1] in _MARKS else _elect_separator(lines)
    if separator == SPACES:
        return collect_rows(source, _cut_at_spaces(lines), separator, limit)
    sheet = collect_rows(source, _cut_at_mark(lines, separator, source), separator, limit)
    return _without_padding_tabs(sheet) if separator == "\t" else sheet


def _last_lines_with_digits(lines: list[str]) -> list[str]:
    """Titles are at the top, so the end of a file shows best what its data look like."""
    content = (line for line in reversed(lines) if _DIGIT.search(line) and line[0] not in "#%")
    return [line[:2000] for line in islice(content, _VOTERS)]


def _elect_separator(lines: list[str]) -> str:
    voters = _last_lines_with_digits(lines)
    votes = Counter(filter(None, map(_best_separator, voters)))
    if votes:
        return votes.most_common(1)[0][0]
    return next((mark for mark in _MARKS if any(mark in line for line in voters)), ",")


def _best_separator(line: str) -> str | None:
    """The separator that makes the most values of a line, and the fewest other cells."""

    def score(separator: str) -> tuple[int, int]:
        cells = [cell for cell in _cut_line(line, separator) if cell]
        # "100,5 630,5" is two numbers, not 100, 5630 and 5.
        values = sum(
            is_moment(cell) or (is_number(cell) and not (separator == "," and " " in cell))
            for cell in cells
        )
        return values, values - len(cells)

    mark = max(_MARKS, key=lambda mark: (score(mark)[0], mark in line))
    by_mark, by_spaces = score(mark), score(SPACES)
    if mark in line and any(map(INTERVAL.fullmatch, _cut_line(line, mark))):
        return mark  # its spaces separate nothing
    if mark == "," or mark not in line:
        # In "0,5 A1 630,5" the commas are decimal; in "2024-03-01 10:00,5" the comma separates.
        wins_tie = by_mark[1] < 0 and not _COMMA_BESIDE_TEXT.search(line)
        spaces_win = by_spaces > by_mark or (by_spaces == by_mark and wins_tie)
    else:  # the number in a name such as "WT 1" is no column
        spaces_win = by_spaces[0] >= by_mark[0] and by_spaces[1] > by_mark[1]
    if spaces_win:
        return SPACES if by_spaces[0] > 1 else None
    return mark if by_mark[0] and mark in line else None


def _cut_line(line: str, separator: str) -> list[str]:
    if separator != SPACES:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        return [cell.strip() for cell in cells]
    if not _NOT_PLAIN_WORDS.search(line):
        return line.split()
    return [in_quotes or bare for in_quotes, bare in _WORD.findall(line)]


def _cut_at_mark(lines: list[str], mark: str, source: Source) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=mark, skipinitialspace=True)
    unclosed = "a quote is opened and not closed"
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and any(_holds_a_row(cell, mark) for cell in cells):
                raise source.error(unclosed, start)
            yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        cause = unclosed if reader.line_num > start else "a cell is far too long for a table"
        raise source.error(cause, start) from None


def _holds_a_row(cell: str, mark: str) -> bool:
    """A cell may span lines, but one with a row of data in it has swallowed that row."""
    lines = cell.split("\n") if "\n" in cell else []
    return any(sum(is_value(part.strip()) for part in line.split(mark)) > 1 for line in lines)


def _cut_at_spaces(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    widths = Counter(len(_cut_line(line, SPACES)) for line in _last_lines_with_digits(lines))
    width = widths.most_common(1)[0][0]
    for number, line in enumerate(lines, start=1):
        cells = _cut_line(line, SPACES)
        if number <= HEAD and cells and not any(map(is_value, cells)):
            cells = _cut_header(line, width) or cells
        yield number, cells


def _cut_header(line: str, width: int) -> list[str] | None:
    names = line.strip().lstrip("#% ")
    marker = ["#"] if line.lstrip()[0] in "#%" else []
    for cut in _HEADER_CUTS:
        cells = cut.split(names)
        if len(cells) == width:
            return marker + [cell.strip('"') for cell in cells]
    return None


def _without_padding_tabs(sheet: Sheet) -> Sheet:
    """Runs of tabs that only line columns up leave every row with the same count of cells."""
    rows = [row for row in sheet.rows if not row.is_comment and len(row.cells) > 1]
    if len({len(row.cells) for row in rows}) < 2:
        return sheet
    if len({len(row.cells) - row.cells.count("") for row in rows}) > 1:
        return sheet
    closed_up = [row._replace(cells=tuple(filter(None, row.cells))) for row in sheet.rows]
    return Sheet(sheet.source, closed_up, sheet.separator)
