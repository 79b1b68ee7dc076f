"""A line `@file`, `@5 in file` or `@5-9 in file` stands for those lines of that file."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from modelspec.decks.paths import beside
from modelspec.errors import InputError

# An airfoil's outline stays a file of its own, since `openfast_io` reads it in no other form.
_INCLUDE = re.compile(
    r"""(?!.*\sNumCoords\b)\s*@\s*(?:(?P<first>\d+)(?:-(?P<last>\d+))?\s+in\s+)?"""
    r"""(?P<name>"[^"]+"|'[^']+'|[^!#%]*[^!#%\s])""",
    re.IGNORECASE,
)


class Line(NamedTuple):
    text: str  # Latin-1, which keeps every byte as it was
    path: Path
    number: int  # from 1


def included_by(line: Line) -> Path | None:
    found = _INCLUDE.match(line.text)
    return beside(line.path, found["name"]) if found else None


def read_lines(
    path: Path, first: int = 1, last: int = 0, above: tuple[Path, ...] = ()
) -> Iterator[Line]:
    """An include whose file is not there stays as it is, since nothing may be needed from it."""
    lines = path.read_bytes().splitlines(keepends=True)[first - 1 : last or None]
    for number, written in enumerate(lines, first):
        line = Line(written.decode("latin-1"), path, number)
        found = _INCLUDE.match(line.text)
        if found and os.path.isfile(target := beside(path, found["name"])):  # noqa: PTH113
            if target in above:
                raise InputError(f"{path}, line {number}: includes {target} in a circle")
            part = max(int(found["first"] or 1), 1), int(found["last"] or 0)
            yield from read_lines(target, *part, (*above, path))
        elif above and not line.text.endswith(("\n", "\r")):
            yield line._replace(text=line.text + "\n")
        else:
            yield line
