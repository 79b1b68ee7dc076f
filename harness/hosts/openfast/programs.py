"""Finds OpenFAST's programs, and runs them."""

import os
import re
import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import jinja2

from modelspec.errors import ToolError

INSTALL = "conda install -c conda-forge openfast"
_ENDINGS = ("", "_x64", "_x64_OMP", "_x64_Double")
_VERSION_TIME = 60  # s
_LAST_LINES = 12
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
    finalize=lambda value: f"{value:.10g}" if isinstance(value, float) else value,
)


def input_text(template: str, **values: object) -> str:
    """An input file for one of the programs, from a template beside this file."""
    return _TEMPLATES.get_template(template).render(**values)


@dataclass(frozen=True)
class Program:
    name: str
    path: str
    version: str

    @property
    def release(self) -> tuple[int, ...]:
        """Empty for a build that names only its commit."""
        found = re.match(r"(\d+)\.(\d+)", self.version)
        return tuple(map(int, found.groups())) if found else ()

    def run(self, primary: Path, on_line: Callable[[str], None]) -> str | None:
        """What it prints is kept beside `primary`. Returns its own message if it fails."""
        console = primary.with_suffix(".console.txt")
        with (
            console.open("w", encoding="utf-8") as kept,
            subprocess.Popen(
                [self.path, primary.name],
                cwd=primary.parent,
                env=os.environ | {"GFORTRAN_UNBUFFERED_PRECONNECTED": "y"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                errors="replace",
            ) as child,
        ):
            try:
                for line in child.stdout or ():
                    kept.write(line)
                    on_line(line)
            except BaseException:
                child.kill()
                raise
        printed = console.read_text(encoding="utf-8")
        if child.returncode == 0 and "terminated normally" in printed:
            return None
        return f"{self.name} stopped with status {child.returncode}: {_last_words(printed)}"


def _last_words(printed: str) -> str:
    printed = printed.partition("Backtrace for this error")[0]
    after_progress = re.split(r"(?m)^ *(?:Time:|Running) .*$", printed)[-1]
    lines = [line.strip() for line in after_progress.splitlines() if re.search(r"\w", line)]
    return " ".join(lines[-_LAST_LINES:]) or "it printed no reason"


def locate(name: str) -> str | None:
    """The releases for Windows add to the programs' names."""
    return next(filter(None, (shutil.which(name + ending) for ending in _ENDINGS)), None)


def find_program(name: str) -> Program:
    path = locate(name)
    if not path:
        raise ToolError(
            f"--host openfast: `{name}` is not on the path; install OpenFAST 4.1 or later with "
            f"FAST.Farm and TurbSim, by `{INSTALL}`, or from github.com/OpenFAST/openfast"
        )
    return _identify(name, os.path.abspath(path), os.stat(path).st_mtime)  # noqa: PTH100, PTH116


@cache
def _identify(name: str, path: str, changed: float) -> Program:
    try:
        printed = subprocess.run(
            [path, "-v"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_VERSION_TIME,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise ToolError(f"{path}: does not run ({error})") from None
    found = re.search(r"(?:OpenFAST|FAST\.Farm|TurbSim)-v?(\S+)", printed.stdout)
    if not found:
        said = _last_words(printed.stdout + printed.stderr)
        raise ToolError(f"{path}: does not tell its version; {said}")
    return Program(name, path, found[1])
