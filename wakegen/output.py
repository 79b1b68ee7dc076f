"""The --out folder. Output is prepared aside, and takes its place only once it is whole."""

import hashlib
import json
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from modelspec.errors import InputError

LEDGER = ".wakegen-files.json"
_FORMAT = 1


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Output:
    """Write into `staging`. The ledger tells our files, unchanged, from the user's."""

    def __init__(self, folder: Path, staging: Path) -> None:
        self.folder, self.staging = folder, staging
        self.set_aside: list[Path] = []

    def publish(self) -> None:
        ledger = self._read_ledger()
        files = [path for path in sorted(self.staging.rglob("*")) if path.is_file()]
        new = {path.relative_to(self.staging).as_posix(): digest(path) for path in files}
        for name in new:
            blocking = [each for each in Path(name).parents if (self.folder / each).is_file()]
            if blocking or (self.folder / name).is_dir():
                raise InputError(
                    f"--out: {self.folder / (blocking or [Path(name)])[0]} is in the way"
                )
        for name, known in new.items():
            target = self.folder / name
            if target.exists() and digest(target) not in (ledger.get(name), known):
                self._set_aside(target)
            target.parent.mkdir(parents=True, exist_ok=True)
            (self.staging / name).replace(target)
        # Sources of an earlier build, such as another solver's, would confuse this one.
        for name in sorted(ledger.keys() - new.keys()) if "manifest.json" in new else ():
            if name.startswith(
                ("src/", "lib/", "selftest/", "libdiscon.", "libwg.a", "DISCON.dll")
            ):
                self._remove(self.folder / name, ledger.pop(name))
        text = json.dumps({"format": _FORMAT, "files": ledger | new}, indent=0, sort_keys=True)
        (self.folder / LEDGER).write_text(text, encoding="utf-8")

    def _read_ledger(self) -> dict[str, str]:
        try:
            files = json.loads((self.folder / LEDGER).read_text(encoding="utf-8"))["files"]
            return {name: known for name, known in files.items() if ".." not in Path(name).parts}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return {}

    def _set_aside(self, path: Path) -> None:
        names = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
        self.set_aside.append(path.rename(next(name for name in names if not name.exists())))

    def _remove(self, path: Path, known: str) -> None:
        if path.is_file() and digest(path) == known:
            path.unlink()
            with suppress(OSError):
                for parent in path.relative_to(self.folder).parents[:-1]:
                    (self.folder / parent).rmdir()


@contextmanager
def output_folder(folder: Path) -> Iterator[Output]:
    existed = folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not mkdtemp: on Windows its files would stay closed to all but their owner.
        output = Output(folder, folder.absolute() / f".wakegen-{secrets.token_hex(4)}")
        output.staging.mkdir()
    except OSError as error:
        raise InputError(f"--out: cannot write in {folder}: {error.strerror}") from None
    try:
        yield output
        output.publish()
    finally:
        shutil.rmtree(output.staging, ignore_errors=True)
        if not existed and not any(folder.iterdir()):
            folder.rmdir()
