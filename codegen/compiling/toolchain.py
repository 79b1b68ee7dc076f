"""C compilers for each target: the host's own if it works, else zig, which pip installs with us."""

import importlib.util
import os
import platform
import shlex
import shutil
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from codegen.compiling.keeping import make_once, surroundings
from codegen.compiling.targets import TARGETS, find_target, host_target
from modelspec.errors import InputError, ToolError

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic"]
SHARED = ["-fPIC", "-fvisibility=hidden", "-DWG_SHARED"]
TUNED = ["-march=native", "-ffp-contract=fast"]
_OPTIMISED = ["-O2", "-fno-fast-math", "-fno-math-errno"]
_OUTPUT_LINES = 15
_TRIAL = f"""#include <math.h>
#include <stdio.h>
typedef char pointers_are_as_wide_as_pythons[sizeof(void *) == {struct.calcsize("P")} ? 1 : -1];
double trial(double x) {{ return exp(x); }}
"""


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


def zig(tool: str = "cc") -> list[str]:
    if not importlib.util.find_spec("ziglang"):
        raise ToolError("no C compiler for this target; run `pip install ziglang`")
    return [sys.executable, "-m", "ziglang", tool]


@dataclass(frozen=True)
class Compiler:
    command: tuple[str, ...]
    target: str
    flags: tuple[str, ...]

    @property
    def library_name(self) -> str:
        return TARGETS.get(self.target, TARGETS["host"]).library

    @property
    def for_windows(self) -> bool:
        return self.target.startswith("windows")

    @property
    def loader(self) -> list[str]:
        """Link flags of a program that loads libraries."""
        return [] if self.for_windows else ["-ldl"]

    def version(self) -> str:
        return _version_of(self.command, os.environ.get("PATH"))

    @contextmanager
    def objects(self, sources: Mapping[str, Sequence[str]], folder: Path) -> Iterator[list[str]]:
        """Compiles each source, named from `folder`, with its own flags, into a scratch folder."""
        named = {x[2:] for flags in sources.values() for x in flags if x.startswith("-I")}
        machine = platform.node() if TUNED[0] in self.flags else platform.platform()
        headers = surroundings(folder / each for each in sorted({".", *named}))
        shared = self, self.version(), machine, headers
        with tempfile.TemporaryDirectory(prefix="wakegen") as scratch:

            def compile_one(number: int, source: str) -> str:
                target = Path(scratch, f"{number}-{Path(source).stem}.o")
                arguments = [*self.flags, *sources[source], "-c", source]
                command = [*self.command, *arguments, "-o", str(target)]
                given = shared, arguments, (folder / source).read_bytes()
                make_once(target, given, lambda: run_tool("the C compiler", command, folder))
                return str(target)

            with ThreadPoolExecutor(os.cpu_count()) as pool:
                objects = list(pool.map(compile_one, range(len(sources)), sources))
            yield objects

    def link(
        self, sources: Mapping[str, Sequence[str]], folder: Path, output: Path, flags: Sequence[str]
    ) -> None:
        with self.objects(sources, folder) as objects:
            # Linked aside, since some linkers leave import libraries next to their output.
            linked = Path(objects[0]).with_name(output.name)
            system = [] if self.for_windows else ["-pthread"]
            arguments = [*self.flags, *objects, "-o", str(linked), *flags, "-lm", *system]
            run_tool("the linker", [*self.command, *arguments], folder)
            shutil.copy(linked, output)


def find_compiler(target: str = "host", tuned: bool = False) -> Compiler:
    portable = ["-ffp-contract=off"]
    if cross := find_target(target).zig_flags.split():
        if tuned:
            raise InputError("--tuned fits the library to this machine, so it needs --target host")
        return Compiler((*zig(), *cross), target, (*_OPTIMISED, *portable, "-s"))
    flags = (*_OPTIMISED, *(TUNED if tuned else portable))
    if named := split_command(os.environ.get("CC", "")):
        if not shutil.which(named[0]):
            raise ToolError(f"CC names '{named[0]}', which is not a program; unset it to use zig")
        compiler = Compiler(tuple(named), host_target(), flags)
        if fault := _fault_of(compiler, os.environ.get("PATH")):
            raise ToolError(
                f"CC names a compiler that does not serve; unset it to use zig. {fault}"
            )
        return compiler
    for name in filter(shutil.which, ("cc", "gcc", "clang")):
        if not _fault_of(
            compiler := Compiler((name,), host_target(), flags), os.environ.get("PATH")
        ):
            return compiler
    # Left alone, zig would tune to this processor.
    return Compiler((*zig(), *["-mcpu=baseline"] * (not tuned)), host_target(), flags)


def split_command(text: str, windows: bool = os.name == "nt") -> list[str]:
    """A path on Windows has backslashes, and often spaces with no quotes."""
    if shutil.which(text):
        return [text]
    try:
        return shlex.split(text.replace("\\", "\\\\") if windows else text)
    except ValueError as error:
        raise ToolError(f"CC cannot be read as a command: {error}") from None


@cache
def _version_of(command: tuple[str, ...], search_path: str | None) -> str:
    return run_tool("the C compiler", [*command, "--version"], Path.cwd()).partition("\n")[0]


@cache
def _fault_of(compiler: Compiler, search_path: str | None) -> str:
    """Why it cannot build a library for this Python, as macOS's stub and Windows's clang cannot."""
    with tempfile.TemporaryDirectory(prefix="wakegen") as scratch:
        Path(scratch, "trial.c").write_text(_TRIAL, encoding="ascii")
        output = Path(scratch, compiler.library_name)
        try:
            compiler.link({"trial.c": [*STRICT, *SHARED]}, Path(scratch), output, ["-shared"])
        except (ToolError, OSError) as error:
            return str(error)
    return ""
