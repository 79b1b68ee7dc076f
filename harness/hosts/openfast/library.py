"""Copies a DISCON library into a case, with all that it needs, so that the case can be moved."""

import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from elftools.common.exceptions import ELFError
from elftools.elf.elffile import ELFFile

from harness.hosts.binaries import Binary
from modelspec.decks.files import Deck
from modelspec.errors import InputError

LOG = "calls.csv"
_ENTRY = re.compile(rb"""(?m)^[ \t]*(\w+)[ \t]*=[ \t]*("[^"\r\n]*"|[^#\r\n]*[^#\s])""")
_ROSCO_ENTRY = r"(?i)^(\s*)(\d+)(\s+!\s*{}\b)"


@dataclass(frozen=True)
class Library:
    binary: Binary
    settings: Path
    shared: bool  # one image for all turbines

    @property
    def is_served(self) -> bool:
        """Whether it is a ROSCO that takes set-points over ZeroMQ."""
        text = self.settings.read_text(encoding="latin-1")
        found = re.search(_ROSCO_ENTRY.format("ZMQ_Mode"), text, re.MULTILINE)
        return bool(found and int(found[2]))

    def install(self, folder: Path, count: int) -> list[tuple[Path, Path]]:
        """Returns each turbine's library and parameter file."""
        first = _copy_with_dependencies(self.binary.path.resolve(), folder)
        libraries = [first] * count
        for place in range(1, count) if not self.shared else ():
            libraries[place] = first.with_stem(f"{first.stem}.T{place + 1}")
            shutil.copy(first, libraries[place])
        settings = self._ours(folder) * count if self.binary.is_ours else self._other(folder, count)
        return list(zip(libraries, settings, strict=True))

    def _ours(self, folder: Path) -> list[Path]:
        def change(entry: re.Match[bytes]) -> bytes:
            key = entry[1].decode().lower()
            named = self.settings.parent / os.fsdecode(entry[2].strip(b'"'))
            if key == "log_file":
                return f"{key} = {LOG}".encode()
            if not os.path.isfile(named):  # noqa: PTH113
                return entry[0]
            shutil.copyfile(named, folder / f"{key}.csv")
            return f"{key} = {key}.csv".encode()

        (folder / "DISCON.IN").write_bytes(_ENTRY.sub(change, self.settings.read_bytes()))
        return [folder / "DISCON.IN"]

    def _other(self, folder: Path, count: int) -> list[Path]:
        deck = Deck(self.settings)
        file, home = deck.primary, folder / "parameters"
        paths = [deck.place(file.path, home)] * count
        if not self.is_served:
            deck.copy_to(home)
            return paths
        for place, path in enumerate(paths):
            numbered = rf"\g<1>{place + 1}\g<3>"
            file.lines = [re.sub(_ROSCO_ENTRY.format("ZMQ_ID"), numbered, x) for x in file.lines]
            paths[place] = path.with_stem(f"{path.stem}.T{place + 1}")
            deck.write(file, paths[place], home)
        return paths


def _copy_with_dependencies(library: Path, folder: Path) -> Path:
    """Those that it finds relative to itself keep their places."""
    files = [library]
    for each in files:
        files += [found for found in _needed_beside(each, files) if found not in files]
    root = os.path.commonpath([each.parent for each in files])
    for each in files:
        (folder / each.relative_to(root)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(each, folder / each.relative_to(root))
    return folder / library.relative_to(root)


def _needed_beside(library: Path, loaded: list[Path]) -> list[Path]:
    with library.open("rb") as file:
        if file.read(4) != b"\x7fELF":
            return []
        try:
            segments = ELFFile(file).iter_segments("PT_DYNAMIC")
            tags = [tag for segment in segments for tag in segment.iter_tags()]  # type: ignore[attr-defined]
        except ELFError as error:
            raise InputError(f"{library}: is not a whole library ({error})") from None
    searched = ":".join(getattr(tag, "runpath", getattr(tag, "rpath", "")) for tag in tags)
    folders = [
        Path(os.path.normpath(re.sub(r"\$\{?ORIGIN\}?", lambda _: str(library.parent), each)))
        for each in searched.split(":")
        if "ORIGIN" in each
    ]
    # The loader also searches the folders of what led to this library.
    folders += [each.parent for each in loaded[1:]]
    names = [tag.needed for tag in tags if hasattr(tag, "needed")]
    return list(dict.fromkeys(f / name for name in names for f in folders if (f / name).is_file()))
