"""Every target that a build can be for. Adding one is adding a line here."""

import platform
from dataclasses import dataclass

from modelspec.errors import InputError, suggest


@dataclass(frozen=True)
class Target:
    zig_flags: str  # empty for the host's own compiler
    library: str = "libdiscon.so"
    bare_metal: bool = False  # then there is no DISCON, only the wg_ API


# The glibc versions are old on purpose, so that the library loads on old clusters.
TARGETS = {
    "host": Target(""),
    "linux-x86_64": Target("-target x86_64-linux-gnu.2.17"),
    "linux-aarch64": Target("-target aarch64-linux-gnu.2.17"),
    "linux-armv7": Target("-target arm-linux-gnueabihf.2.17 -mcpu=generic+v7a+vfp3d16"),
    "windows-x86": Target("-target x86-windows-gnu", "DISCON.dll"),
    "windows-x86_64": Target("-target x86_64-windows-gnu", "DISCON.dll"),
    # Named as Linux only so that zig links musl's maths functions, which call no system.
    "cortex-m7": Target(
        "-target thumb-linux-musleabihf -mcpu=cortex_m7+fp_armv8d16", "libwg.a", bare_metal=True
    ),
}


def find_target(name: str) -> Target:
    if name not in TARGETS:
        raise InputError(f"--target: unknown target '{name}'; {suggest(name, TARGETS)}")
    return TARGETS[name]


def host_target() -> str:
    machine = platform.machine().lower().replace("amd64", "x86_64").replace("arm64", "aarch64")
    return f"{platform.system().lower()}-{machine}"
