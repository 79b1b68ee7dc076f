"""One file of an OpenFAST deck, with its tables and the files that it names."""

import copy
import os
from pathlib import Path

import numpy as np

from modelspec.arrays import Array
from modelspec.decks.files import DeckFile
from modelspec.decks.paths import beside
from modelspec.errors import InputError

_TITLES = 2  # lines


class ModuleFile(DeckFile):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        if not self.lines or "\0" in self.lines[0]:
            raise InputError(f"{path}: is empty, or is not the plain ASCII or UTF-8 of OpenFAST")
        # A title or a comment may read like an entry: "Floating MHK turbine".
        self.lines = [
            "" if number < _TITLES or line.lstrip().startswith(("!", "#", "%")) else line
            for number, line in enumerate(self.lines)
        ]

    def spelling(self, key: str) -> str:
        """Both `BldFile(1)` and `BldFile1` are in use."""
        return key if key in self else key.replace("(", "").replace(")", "")

    def number_or(self, key: str, default: float) -> float:
        key = self.spelling(key)
        return self.number(key) if key in self and self[key].lower() != "default" else default

    def count(self, key: str) -> int:
        number = self.number(key)
        if not 0 <= number <= len(self.lines):
            raise InputError(f"{self.where(key)}: the file cannot hold {number:g} rows")
        return int(number)

    def beside(self, name: str) -> Path:
        return beside(self.path, name)

    def follow(self, key: str, name: str | None = None) -> "ModuleFile":
        """The file that an entry names, or `name` from the list under that entry."""
        path = self.beside(name or self[self.spelling(key)])
        if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on an overlong name)
            raise InputError(f"{self.where(self.spelling(key))} names {path}, which is not there")
        return ModuleFile(path)

    def parts(self, key: str) -> list["ModuleFile"]:
        """For a section that repeats: the file from each entry called `key` on."""
        parts: list[ModuleFile] = []
        rest = self
        while not parts or key in rest:
            start = rest._need(key)[0]
            parts.append(rest._from_line(start))
            rest = rest._from_line(start + 1)
        return parts

    def _from_line(self, start: int) -> "ModuleFile":
        part = copy.copy(self)
        part.lines = [""] * start + self.lines[start:]
        return part

    def table(self, count_key: str, columns: list[str] | list[int]) -> Array:
        """Columns, by heading or by place, of the first table below the entry that counts its rows.

        A table with headings has a row of units under them.
        """
        rows = list(filter(None, self.rows_after(count_key, 0, len(self.lines))))
        places = [place for place in columns if isinstance(place, int)]
        if names := [name.lower() for name in columns if isinstance(name, str)]:
            headings = ([cell.lower() for cell in row] for row in rows)
            start, heading = next(
                ((at, row) for at, row in enumerate(headings) if set(names) <= set(row)), (0, [])
            )
            if not heading:
                raise InputError(f"{self.where(count_key)}: no table of {columns} follows")
            rows, places = rows[start + 2 :], [heading.index(name) for name in names]
        count = self.count(count_key)
        try:
            cells = [[rows[at][place] for place in places] for at in range(count)]
            values = np.array([[float(x.lower().replace("d", "e")) for x in row] for row in cells])
        except (ValueError, IndexError):
            values = np.empty(0)
        if not values.size or not np.isfinite(values).all():
            raise InputError(f"{self.where(count_key)}: {count} rows of numbers do not follow")
        return values.T
