"""File names as a deck spells them. OpenFAST passes their bytes to the system as they are."""

import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path, PurePath

from modelspec.errors import InputError

_ON_WINDOWS = sys.platform == "win32"


def beside(origin: Path, name: str) -> Path:
    """`name` holds a file's bytes as Latin-1. A deck may come from another system than this."""
    written, paths = name.strip("\"'").encode("latin-1"), []
    if written.isascii():
        return _joined(origin, written.decode())
    for encoding in ("utf-8", "mbcs" if _ON_WINDOWS else "cp1252", "latin-1"):
        with suppress(UnicodeDecodeError):
            paths.append(_joined(origin, written.decode(encoding)))
    if not _ON_WINDOWS:
        paths.append(_joined(origin, os.fsdecode(written)))
    # Path.exists raises on an overlong name.
    return next((path for path in dict.fromkeys(paths) if os.path.exists(path)), paths[0])  # noqa: PTH110


def _joined(origin: Path, name: str) -> Path:
    return Path(os.path.normpath(origin.parent / name.replace("\\", "/")))


def quoted(path: str | Path) -> str:
    try:
        written = str(path).encode("mbcs") if _ON_WINDOWS else os.fsencode(path)
    except UnicodeEncodeError:
        raise InputError(
            f"{path}: has a letter outside this system's code page, so OpenFAST cannot open it; "
            "rename it"
        ) from None
    return '"' + written.decode("latin-1").replace(os.sep, "/") + '"'


def within(path: PurePath, files: Iterable[PurePath]) -> PurePath:
    """From the folder that all `files` share, or from the drive's letter if they share none."""
    shared = len(os.path.commonprefix([file.parent.parts for file in files]))
    if shared:
        return PurePath(*path.parts[shared:])
    return PurePath(re.sub(r"\W+", "_", path.anchor).strip("_"), *path.parts[1:])
