"""Where results are kept for the next run. Anything there may be deleted at any time."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path


def cache_folder(purpose: str) -> Path:
    usual = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "wakegen")
    return Path(os.environ.get("WAKEGEN_CACHE") or usual, purpose)


def digest_of(files: Iterable[Path]) -> str:
    """Of sources, so that nothing which an earlier version of them made is used."""
    digest = hashlib.sha256()
    for path in sorted(files):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
