"""What a library file was built for, and how this machine can run such code."""

import ctypes
import os
import platform
import shutil
import struct
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.hosts.child import QUIET_WINE
from modelspec.errors import InputError, ToolError

_LONGEST_PATH = 32768
_PE_MACHINES = {0x14C: "windows-x86", 0x8664: "windows-x86_64"}
_ELF_MACHINES = {3: "i686", 40: "armv7l", 62: "x86_64", 183: "aarch64"}


@dataclass(frozen=True)
class Binary:
    path: Path
    target: str  # to compile a program that can load it
    is_ours: bool

    @property
    def through_wine(self) -> bool:
        return self.target.startswith("windows") and os.name != "nt"

    def launcher(self) -> list[str]:
        if not self.through_wine:
            return []
        if not shutil.which("wine"):
            raise ToolError(
                f"{self.path}: a Windows DLL runs here through wine, which is not installed; "
                "on Debian, install wine and wine64, and wine32:i386 for a 32-bit DLL"
            )
        if self.target == "windows-x86" and not wine_runs_32_bit():
            raise ToolError(
                f"{self.path}: is a 32-bit DLL, which this wine cannot run; on Debian, run "
                "`dpkg --add-architecture i386 && apt update && apt install wine32:i386`, and "
                "then name a new folder in WINEPREFIX"
            )
        return ["wine"]

    def spell(self, path: Path) -> str:
        """A path as the library understands it."""
        whole = str(path.absolute())
        return "Z:" + whole.replace("/", "\\") if self.through_wine else whole


def path_bytes(path: Path) -> bytes:
    """As a host passes it to a library, whose `fopen` on Windows takes the system's code page."""
    if sys.platform != "win32":
        return os.fsencode(path)
    short = ctypes.create_unicode_buffer(
        _LONGEST_PATH
    )  # in ASCII, where the drive keeps such names
    ctypes.windll.kernel32.GetShortPathNameW(str(path.parent), short, _LONGEST_PATH)
    for spelling in (path, Path(short.value or path.parent, path.name)):
        with suppress(UnicodeEncodeError):
            return str(spelling).encode("mbcs")
    raise InputError(
        f"{path}: has a letter outside this system's code page, so a library cannot open it; "
        "choose another folder"
    )


def wine_runs_32_bit() -> bool:
    """Wine's 32-bit half is a package of its own. A prefix with only that half has no syswow64."""
    trials = (
        [r"C:\windows\syswow64\cmd.exe", "/c", "exit"],
        ["cmd", "/c", "if", "not", "%PROCESSOR_ARCHITECTURE%==x86", "exit", "1"],
    )
    quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    return any(
        not subprocess.call(["wine", *trial], env=os.environ | QUIET_WINE, **quiet)
        for trial in trials
    )


def inspect_binary(path: Path) -> Binary:
    if not path.is_file():
        raise InputError(f"{path}: no such library")
    content = path.read_bytes()
    try:
        target = _target(path, content)
    except (struct.error, KeyError):
        raise InputError(f"{path}: is not a library for a processor that we know") from None
    return Binary(path, target, b"wg_farm_step" in content)


def _target(path: Path, content: bytes) -> str:
    if content.startswith(b"MZ"):
        (header,) = struct.unpack_from("<I", content, 0x3C)
        target = _PE_MACHINES[struct.unpack_from("<H", content, header + 4)[0]]
        is_native = os.name == "nt" and (target, platform.machine()) == ("windows-x86_64", "AMD64")
        return "host" if is_native else target
    if content.startswith(b"\x7fELF"):
        machine = _ELF_MACHINES[struct.unpack_from("<H", content, 18)[0]]
        if (platform.system(), platform.machine()) != ("Linux", machine):
            raise InputError(f"{path}: is built for Linux on {machine}, which this machine is not")
    elif platform.system() != "Darwin":
        raise InputError(f"{path}: is neither a Windows DLL nor a Linux shared library")
    return "host"
