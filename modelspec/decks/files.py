"""The input files of an OpenFAST case: read, changed entry by entry, and copied as a whole."""

import glob
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path

from modelspec.decks.includes import Line, included_by, read_lines
from modelspec.decks.paths import beside, quoted, within
from modelspec.errors import InputError

_WORD = r"""("[^"]*"|'[^']*'|[^\s"',]+)"""
_ENTRY = re.compile(rf"""\s*{_WORD}[\s,]+([A-Za-z][\w()-]*)""")
_KEY_FIRST = re.compile(rf"""\s*([A-Za-z][\w()-]*)[\s,]+(?![!#%]){_WORD}""")
_COMMENT = re.compile(r"\s*[!#%]")
_NUMBERS = re.compile(r"[-+\d\s.,eE]*")
_NAME = re.compile(r""""([^"]+)"|'([^']+)'|^\s*@?([^\s"'@]+)""")
_SECOND_NAME = re.compile(r"""()()\s*[A-Za-z][\w()-]*[\s,]+([^\s"']*[./][^\s"']*)""")
_NOT_FOLLOWED = {"dll_filename", "dll_infile", "sc_filename"}
_TITLES = 2  # lines
_LARGEST_INPUT, _LARGEST_COPY = 2**20, 50 * 2**20  # bytes


class MissingEntry(InputError):
    """A sign of another version of OpenFAST."""


def _entries(line: str) -> dict[str, tuple[int, int]]:
    """Where the value stands, for each word that may be the line's key."""
    if _COMMENT.match(line):
        return {}
    forms = ((_KEY_FIRST.match(line), 1, 2), (_ENTRY.match(line), 2, 1))
    return {found[key].lower(): found.span(value) for found, key, value in forms if found}


class DeckFile:
    """Lines of `value key` or `key value`, and comments, with included files in their places."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._read = list(read_lines(path))
        self.lines = [line.text for line in self._read]
        self._not_followed = set(_NOT_FOLLOWED)

    def _find(self, key: str) -> tuple[int, int, int] | None:
        """The line, and the value's start and end. A title may read like an entry, so goes last."""
        found = [
            (number, *span)
            for number, line in enumerate(self.lines)
            if key.lower() in line.lower() and (span := _entries(line).get(key.lower()))
        ]
        return min(found, key=lambda each: each[0] < _TITLES, default=None)

    def _need(self, key: str) -> tuple[int, int, int]:
        found = self._find(key)
        if found:
            return found
        for line in self._read:
            if absent := included_by(line):
                raise InputError(
                    f"{self.path}: has no entry {key}; {line.path.name}, line {line.number}, "
                    f"includes {absent}, which is not there"
                )
        raise MissingEntry(f"{self.path}: has no entry {key}")

    def __contains__(self, key: str) -> bool:
        return self._find(key) is not None

    def __getitem__(self, key: str) -> str:
        number, start, end = self._need(key)
        return self.lines[number][start:end].strip("\"'")

    def __setitem__(self, key: str, value: str) -> None:
        """A file's name that is set here goes into a copy as it stands."""
        number, start, end = self._need(key)
        self.lines[number] = self.lines[number][:start] + value + self.lines[number][end:]
        self._not_followed.add(key.lower())

    def update(self, entries: Mapping[str, object]) -> None:
        """Sets those that the file has; they differ between versions of OpenFAST."""
        for key, value in entries.items():
            if key in self:
                self[key] = f"{value:.10g}" if isinstance(value, float) else str(value)

    def add_outputs(self, channels: Iterable[str]) -> None:
        """To the first OutList, unless it has them."""
        heads = [k for k, line in enumerate(self.lines) if re.match(r"(?i)\s*OutList\b", line)]
        if not heads:
            raise InputError(f"{self.path}: has no OutList")
        listed: set[str] = set()
        for line in self.lines[heads[0] + 1 :]:
            if line.lstrip("\"' \t").upper().startswith("END"):
                break
            if not _COMMENT.match(line) and (first := re.match(rf"\s*{_WORD}", line)):
                listed.update(re.findall(r"[\w-]+", first[1].lower()))
        added, at = [f'"{each}"\n' for each in channels if each.lower() not in listed], heads[0] + 1
        self.lines[at:at] = added
        self._read[at:at] = [Line(text, *self._read[heads[0]][1:]) for text in added]

    def where(self, key: str) -> str:
        line = self._read[self._need(key)[0]]
        return f"{line.path}, line {line.number}: {key}"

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
        """Whatever might name a file."""
        for number, line in enumerate(self.lines[_TITLES:], _TITLES):
            if _COMMENT.match(line) or _NUMBERS.fullmatch(line):
                continue
            entries = _entries(line)
            if entries.keys() & self._not_followed:
                continue
            description = line.find(" - ", max((end for _, end in entries.values()), default=0))
            for name in _NAME.finditer(line, 0, description if description > 0 else len(line)):
                yield number, name
            if second := _SECOND_NAME.match(line):
                yield number, second


def _text_of(name: re.Match[str]) -> str:
    return name[name.lastindex or 0]


class Deck:
    """A primary file and all that it leads to. Folders and large wind files are left in place."""

    def __init__(self, primary: Path) -> None:
        if not primary.is_file():
            raise InputError(f"{primary}: is not a file; name the .fst or .fstf")
        self.inputs: dict[Path, DeckFile] = {}
        self._data: set[Path] = set()
        self.primary = self._follow(Path(os.path.normpath(primary.absolute())))

    def named(self, origin: DeckFile, name: str, what: str) -> DeckFile:
        path = beside(origin.path, name)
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
        path, is_quoted = beside(origin.path, _text_of(name)), name.lastindex != 3
        keys = _entries(name.string)
        if "wat_boxfile" in keys and path.name:  # a file for each component of the wind
            stem = re.sub(r"(\.u|u\.bin)$", "", str(path))
            endings = [*(f".{each}" for each in "uvw"), *(f"{each}.bin" for each in "uvw")]
            return [Path(stem + each) for each in endings if os.path.isfile(stem + each)]  # noqa: PTH113
        if "winddirprefix" in keys and path.name:  # AMReX: a folder for each domain and time
            return list(islice(path.parent.glob(glob.escape(path.name) + "_0_*"), 1))
        if os.path.isfile(path) or (is_quoted and os.path.isdir(path)):  # noqa: PTH112, PTH113
            return [path]
        found = path.parent.glob(glob.escape(path.name) + ".*") if is_quoted and path.name else ()
        return sorted(each for each in found if each.is_file())

    def _copied(self, origin: DeckFile, name: re.Match[str]) -> list[Path]:
        paths = self._matches(origin, name)
        return paths if all(p.is_file() and p.stat().st_size < _LARGEST_COPY for p in paths) else []

    def place(self, path: Path, folder: Path) -> Path:
        """Where a file of the case goes in a copy."""
        return folder / within(path, (*self.inputs, *self._data))

    def copy_to(self, folder: Path) -> None:
        self.write(self.primary, self.place(self.primary.path, folder), folder)

    def write(self, file: DeckFile, destination: Path, folder: Path) -> None:
        """Writes one file anywhere, and copies into `folder` what it leads to."""
        destination.parent.mkdir(parents=True, exist_ok=True)
        destination.touch()  # files may name each other
        lines = list(file.lines)
        for number, name in reversed(list(file.names())):
            if not self._matches(file, name):
                continue
            target, copied = beside(file.path, _text_of(name)), self._copied(file, name)
            for path in copied:
                self._copy(path, folder)
            new = (
                os.path.relpath(self.place(target, folder), destination.parent)
                if copied
                else target
            )
            if Path(quoted(new)[1:-1]) != Path(_text_of(name)):
                start = name.start(3) if name.lastindex == 3 else name.start()
                lines[number] = lines[number][:start] + quoted(new) + lines[number][name.end() :]
        destination.write_bytes("".join(lines).encode("latin-1"))

    def _copy(self, path: Path, folder: Path) -> None:
        destination = self.place(path, folder)
        if destination.exists():
            return
        if path in self.inputs:
            self.write(self.inputs[path], destination, folder)
        else:
            destination.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, destination)
