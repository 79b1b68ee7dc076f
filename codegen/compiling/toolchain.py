"""C compilers for each target: the host's own, else zig, which pip installs with us."""

import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from modelspec.errors import InputError, ToolError, suggest

# The glibc versions are old on purpose, so that the library loads on old clusters.
_ZIG_TARGETS = {
    "linux-x86_64": ["-target", "x86_64-linux-gnu.2.17"],
    "linux-aarch64": ["-target", "aarch64-linux-gnu.2.17"],
    "linux-armv7": ["-target", "arm-linux-gnueabihf.2.17", "-mcpu=generic+v7a+vfp3d16"],
    "windows-x86": ["-target", "x86-windows-gnu"],
    "windows-x86_64": ["-target", "x86_64-windows-gnu"],
}
TARGETS = ["host", *_ZIG_TARGETS]
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic"]
SHARED = ["-fPIC", "-fvisibility=hidden", "-DWG_SHARED"]
TUNED = ["-march=native", "-ffp-contract=fast"]
_OPTIMISED = ["-O2", "-fno-fast-math", "-fno-math-errno"]
_OUTPUT_LINES = 15


def run_tool(
    name: str, command: Sequence[str], folder: Path, environment: Mapping[str, str] | None = None
) -> str:
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise ToolError(f"{name} cannot be started: {error}") from None
    if done.returncode:
        lines = [
            line for line in done.stdout.splitlines() if not line.startswith(("Traceback", "  "))
        ]
        raise ToolError(f"{name} failed:\n" + "\n".join(lines[-_OUTPUT_LINES:]))
    return done.stdout


def zig() -> list[str]:
    if not importlib.util.find_spec("ziglang"):
        raise ToolError("no C compiler for this target; run `pip install ziglang`")
    return [sys.executable, "-m", "ziglang", "cc"]


def host_target() -> str:
    machine = platform.machine().lower().replace("amd64", "x86_64").replace("arm64", "aarch64")
    return f"{platform.system().lower()}-{machine}"


@dataclass(frozen=True)
class Compiler:
    command: tuple[str, ...]
    target: str
    flags: tuple[str, ...]

    @property
    def library_name(self) -> str:
        return "DISCON.dll" if self.for_windows else "libdiscon.so"

    @property
    def for_windows(self) -> bool:
        return self.target.startswith("windows")

    @property
    def loader(self) -> list[str]:
        """Link flags of a program that loads libraries."""
        return [] if self.for_windows else ["-ldl"]

    def version(self) -> str:
        return run_tool("the C compiler", [*self.command, "--version"], Path.cwd()).splitlines()[0]

    def link(
        self, sources: Mapping[str, Sequence[str]], folder: Path, output: Path, flags: Sequence[str]
    ) -> None:
        """Compiles each source, named from `folder`, with its own flags, and links them all."""
        with tempfile.TemporaryDirectory(prefix="wakegen") as scratch:

            def compile_one(number: int, source: str) -> str:
                target = str(Path(scratch, f"{number}.o"))
                arguments = [*self.flags, *sources[source], "-c", source, "-o", target]
                run_tool("the C compiler", [*self.command, *arguments], folder)
                return target

            with ThreadPoolExecutor(os.cpu_count()) as pool:
                objects = list(pool.map(compile_one, range(len(sources)), sources))
            # Linked aside, since some linkers leave import libraries next to their output.
            linked = Path(scratch, output.name)
            system = [] if self.for_windows else ["-pthread"]
            arguments = [*self.flags, *objects, "-o", str(linked), *flags, "-lm", *system]
            run_tool("the linker", [*self.command, *arguments], folder)
            shutil.copy(linked, output)


def find_compiler(target: str = "host", tuned: bool = False) -> Compiler:
    if target not in TARGETS:
        raise InputError(f"--target: unknown target '{target}'; {suggest(target, TARGETS)}")
    portable = ["-ffp-contract=off"]
    if target != "host":
        if tuned:
            raise InputError("--tuned fits the library to this machine, so it needs --target host")
        return Compiler((*zig(), *_ZIG_TARGETS[target]), target, (*_OPTIMISED, *portable, "-s"))
    command = shlex.split(os.environ.get("CC", ""))
    if command and not shutil.which(command[0]):
        raise ToolError(f"CC names '{command[0]}', which is not a program; unset it to use zig")
    command = command or [name for name in ("cc", "gcc", "clang") if shutil.which(name)][:1]
    if not command:
        # Left alone, zig would tune to this processor.
        command = zig() if tuned else [*zig(), "-mcpu=baseline"]
    return Compiler(tuple(command), host_target(), (*_OPTIMISED, *(TUNED if tuned else portable)))
