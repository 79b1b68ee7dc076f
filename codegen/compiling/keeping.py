"""Object files are kept in the user's cache, under a digest of all that went into them."""

import hashlib
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from modelspec.caching import cache_folder

_MOST_FILES = 3000
_OF_COMPILERS = ("PATH", "CPATH", "C_INCLUDE_PATH", "SDKROOT")


def surroundings(folders: Iterable[Path]) -> str:
    """A digest of the headers under these folders, and of what else steers a compiler."""
    digest = hashlib.sha256(repr([*map(os.environ.get, _OF_COMPILERS)]).encode())
    for folder in folders:
        for path in sorted(folder.rglob("*.h")):
            digest.update(repr((path.relative_to(folder), path.read_bytes())).encode())
    return digest.hexdigest()


def make_once(target: Path, given: object, make: Callable[[], object]) -> None:
    """Unless the cache has the file that `make` last wrote from what is `given`."""
    kept = cache_folder("objects") / hashlib.sha256(repr(given).encode()).hexdigest()[:32]
    with suppress(OSError):
        content = kept.read_bytes()
        # Its own digest comes first, so that a file that was cut short is made again.
        if content[:32] == hashlib.sha256(content[32:]).digest():
            target.write_bytes(content[32:])
            kept.touch()
            return
    make()
    with suppress(OSError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        content = target.read_bytes()
        kept.write_bytes(hashlib.sha256(content).digest() + content)
        if len(every := list(kept.parent.iterdir())) > _MOST_FILES:
            for old in sorted(every, key=os.path.getmtime)[: _MOST_FILES // 3]:
                old.unlink()
