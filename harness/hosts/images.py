"""Private copies of a library: a loader gives one file one image, and so one set of globals."""

import ctypes
import shutil
import sys
import tempfile
from pathlib import Path

from modelspec.errors import InputError


class Images:
    def __init__(self, library: Path, count: int) -> None:
        if not library.is_file():
            raise InputError(f"{library}: no such library")
        self._name = str(library)
        self._scratch = tempfile.TemporaryDirectory(prefix="wakegen", ignore_cleanup_errors=True)
        self.loaded: list[ctypes.CDLL] = []
        folder = self.folder = Path(self._scratch.name)
        if sys.platform != "win32":
            # It may find its own libraries beside itself.
            for sibling in library.absolute().parent.iterdir():
                (folder / sibling.name).symlink_to(sibling)
        for number in range(count):
            copy = shutil.copy(library, folder / f"wakegen_image_{number}{library.suffix}")
            try:
                self.loaded.append(ctypes.CDLL(str(copy)))
            except OSError as error:
                self.close()
                reason = str(error).replace(f"{copy}: ", "")
                raise InputError(f"{library}: cannot be loaded: {reason}") from None

    def address(self, image: int, symbol: str) -> int:
        try:
            return ctypes.cast(self.loaded[image][symbol], ctypes.c_void_p).value or 0
        except AttributeError:
            raise InputError(f"{self._name}: exports no {symbol}") from None

    def close(self) -> None:
        import _ctypes

        unload = getattr(_ctypes, "dlclose", None) or _ctypes.FreeLibrary  # type: ignore[attr-defined]
        while self.loaded:
            unload(self.loaded.pop()._handle)
        self._scratch.cleanup()
