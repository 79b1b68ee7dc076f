"""The input files of an OpenFAST case: read, changed entry by entry, and copied as a whole."""

import glob
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from modelspec.errors import InputError

_ENTRY = re.compile(r"""\s*("[^"]*"|'[^']*'|[^\s"']+)[\s,]+([A-Za-z][\w()-]*)""")
_NAME = re.compile(r""""([^"]+)"|'([^']+)'|^\s*@?([^\s"'@]+)""")
_NOT_FOLLOWED = {"dll_filename", "dll_infile", "sc_filename"}
_LARGEST_INPUT, _LARGEST_COPY = 2**20, 50 * 2**20  # bytes


def _beside(origin: Path, name: str) -> Path:
    return Path(os.path.normpath(origin.parent / name.replace("\\", "/")))


class DeckFile:
    """Lines of `value key - description`. Latin-1 keeps every byte as it was."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines = [
            line.decode("latin-1") for line in path.read_bytes().splitlines(keepends=True)
        ]

    def _find(self, key: str) -> tuple[int, re.Match[str]] | None:
        for number, line in enumerate(self.lines):
            entry = _ENTRY.match(line)
            if entry and entry[2].lower() == key.lower():
                return number, entry
        return None

    def _need(self, key: str) -> tuple[int, re.Match[str]]:
        found = self._find(key)
        if not found:
            raise InputError(f"{self.path}: has no entry {key}")
        return found

    def __contains__(self, key: str) -> bool:
        return self._find(key) is not None

    def __getitem__(self, key: str) -> str:
        return self._need(key)[1][1].strip("\"'")

    def __setitem__(self, key: str, value: str) -> None:
        number, entry = self._need(key)
        self.lines[number] = entry.string[: entry.start(1)] + value + entry.string[entry.end(1) :]

    def where(self, key: str) -> str:
        return f"{self.path}, line {self._need(key)[0] + 1}: {key}"

    def number(self, key: str) -> float:
        try:
            return float(self[key].lower().replace("d", "e"))
        except ValueError:
            raise InputError(f"{self.where(key)}: '{self[key]}' is not a number") from None

    def flag(self, key: str) -> bool:
        return self[key].lower().lstrip(".").startswith("t")

    def rows_after(self, key: str, skip: int, count: int) -> list[list[str]]:
        start = self._need(key)[0] + 1 + skip
        return [
            re.findall(r""""[^"]*"|'[^']*'|[^\s,]+""", line)
            for line in self.lines[start : start + count]
        ]

    def names(self) -> Iterator[tuple[int, re.Match[str]]]:
        """Whatever might name a file. The first two lines are titles."""
        for number, line in enumerate(self.lines[2:], start=2):
            entry = _ENTRY.match(line)
            if not (entry and entry[2].lower() in _NOT_FOLLOWED):
                description = line.find(" - ", entry.end() if entry else 0)
                for name in _NAME.finditer(line, 0, description if description > 0 else len(line)):
                    yield number, name


def _text_of(name: re.Match[str]) -> str:
    return os.fsdecode(name[name.lastindex or 0].encode("latin-1"))


def quoted(path: str | Path) -> str:
    return '"' + os.fsencode(path).decode("latin-1").replace(os.sep, "/") + '"'


class Deck:
    """A primary file and all that it leads to. Folders and large wind files are left in place."""

    def __init__(self, primary: Path) -> None:
        if not primary.is_file():
            raise InputError(f"--openfast: {primary} is not a file; name the .fst or .fstf")
        self.inputs: dict[Path, DeckFile] = {}
        self._data: set[Path] = set()
        self.primary = self._follow(Path(os.path.normpath(primary.absolute())))

    def named(self, origin: DeckFile, name: str, what: str) -> DeckFile:
        path = _beside(origin.path, os.fsdecode(name.strip("\"'").encode("latin-1")))
        if path not in self.inputs:
            raise InputError(f"{origin.path}: {what} names {path}, which is not an input file")
        return self.inputs[path]

    def _follow(self, path: Path) -> DeckFile:
        file = self.inputs[path] = DeckFile(path)
        for _, name in file.names():
            for target in self._copied(file, name):
                if target in self.inputs or target in self._data:
                    continue
                if target.stat().st_size < _LARGEST_INPUT and b"\0" not in target.read_bytes():
                    self._follow(target)
                else:
                    self._data.add(target)
        return file

    @staticmethod
    def _matches(origin: DeckFile, name: re.Match[str]) -> list[Path]:
        """A quoted name may also be a folder, or the stem of several files."""
        path, is_quoted = _beside(origin.path, _text_of(name)), name.lastindex != 3
        if os.path.isfile(path) or (is_quoted and os.path.isdir(path)):  # noqa: PTH112, PTH113
            return [path]
        found = path.parent.glob(glob.escape(path.name) + ".*") if is_quoted and path.name else ()
        return sorted(each for each in found if each.is_file())

    def _copied(self, origin: DeckFile, name: re.Match[str]) -> list[Path]:
        paths = self._matches(origin, name)
        return paths if all(p.is_file() and p.stat().st_size < _LARGEST_COPY for p in paths) else []

    def place(self, path: Path, folder: Path) -> Path:
        """Where a file of the case goes in a copy."""
        return folder / path.relative_to(
            os.path.commonpath([p.parent for p in (*self.inputs, *self._data)])
        )

    def copy_to(self, folder: Path) -> None:
        for path in (*self.inputs, *self._data):
            self.place(path, folder).parent.mkdir(parents=True, exist_ok=True)
        for path in self._data:
            shutil.copyfile(path, self.place(path, folder))
        for path, file in self.inputs.items():
            lines = list(file.lines)
            for number, name in reversed(list(file.names())):
                if not self._matches(file, name):
                    continue
                target = _beside(path, _text_of(name))
                new = (
                    os.path.relpath(target, path.parent)
                    if self._copied(file, name)
                    else str(target)
                )
                if Path(new) != Path(_text_of(name)):
                    start = name.start(3) if name.lastindex == 3 else name.start()
                    lines[number] = (
                        lines[number][:start] + quoted(new) + lines[number][name.end() :]
                    )
            self.place(path, folder).write_bytes("".join(lines).encode("latin-1"))
