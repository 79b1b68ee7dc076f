"""One-token faults in a library's C, and libraries compiled with them."""

import re
import shutil
import subprocess
from dataclasses import dataclass

from codegen.compiling.toolchain import SHARED, find_compiler

# The readers of text and the super-controller have tests of their own.
AREAS = {
    "turbine blocks": ["wg_turbine_blocks.c"],
    "farm blocks": ["wg_farm_blocks.c", "wg_qp_data.c"],
    "core": ["wg_core.c", "wg_sensors.c"],
    "solver": [
        "wg_solver.c",
        *(
            f"wg_qp_{x}.h"
            for x in ("active_set", "interior", "kernels", "banded", "factor", "sparse")
        ),
    ],
    "wrapper": [
        "discon.c",
        "wg_host.c",
        "wg_swap.c",
        "wg_farm_link.c",
        "wg_checkpoint.c",
        "wg_log.c",
    ],
}
_PATHS = [f"wg_qp_{path}.c" for path in ("baseline", "avx2", "avx512")]
SWAPS = {
    **{" + ": " - ", " - ": " + ", " * ": " / ", " / ": " * ", " += ": " -= ", " |= ": " = "},
    **{" < ": " > ", " > ": " < ", " <= ": " > ", " >= ": " < ", " == ": " != ", " != ": " == "},
    **{" && ": " || ", " || ": " && ", " | ": " & ", " & ": " | "},
    **{"wg_min(": "wg_max(", "wg_max(": "wg_min(", "wg_clip(": "UNCLIPPED(", "fabs(": "(", "!": ""},
}
_SKIPPED = r'/\*.*?\*/|"(?:\\.|[^"\\])*"|\'(?:\\.|[^\'])\'|^#(?:include|if).*?$|trace->.*?$'
_NUMBER = r"(?<![\w.])\d+(?:\.\d*)?(?:e[-+]?\d+)?"
_TOKEN = re.compile("|".join([f"({_SKIPPED})", *map(re.escape, SWAPS), _NUMBER]), re.S | re.M)


@dataclass(frozen=True)
class Mutant:
    file: str
    text: str
    change: str  # for people


def draw(files, area, random):
    """Each token of the area is as likely as any other."""
    tokens = [
        (name, token)
        for name in AREAS[area]
        if name in files
        for token in _TOKEN.finditer(files[name])
        if not token[1]
    ]
    name, token = random.choice(tokens)
    text, old = files[name], token[0]
    if old in SWAPS:
        new = SWAPS[old]
    else:
        new = str(int(old) + 1) if old.isdigit() else repr(2 * float(old) or 1.0)
    start, end = text.rfind("\n", 0, token.start()) + 1, text.find("\n", token.end())
    marked = (
        f"{text[start : token.start()]}«{old.strip()} → {new.strip()}»{text[token.end() : end]}"
    )
    change = f"{name}:{text.count(chr(10), 0, start) + 1}: {marked.strip()}"
    return Mutant(name, text[: token.start()] + new + text[token.end() :], change)


def _but_sources(folder, names):
    return [name for name in names if not name.endswith((".c", ".h"))]


class Workshop:
    """Compiles a library once, and then only the file that a mutant changes."""

    def __init__(self, sources, folder):
        compiler = find_compiler()
        self._folder, self._names = folder, sources.core + sources.host
        self._command = [
            *compiler.command,
            *compiler.flags,
            "-O1",
            "-std=c99",
            "-DUNCLIPPED(x,low,high)=(x)",
            *SHARED,
            f"-I{folder}",
        ]
        subprocess.run([*self._command, "-c", *self._names], cwd=folder, check=True)

    def build(self, library, mutant=None):
        """Whether it compiled."""
        changed, copy = [], library.with_name("src")
        if mutant:
            # Only the solver's paths include the headers that get faults.
            changed = [mutant.file] if mutant.file.endswith(".c") else _PATHS
            shutil.copytree(self._folder, copy, dirs_exist_ok=True, ignore=_but_sources)
            (copy / mutant.file).write_text(mutant.text)
        files = [
            copy / name if name in changed else self._folder / f"{name[:-2]}.o"
            for name in self._names
        ]
        command = [*self._command, "-shared", *files, "-o", library, "-lm", "-pthread"]
        return not subprocess.run(command, capture_output=True).returncode
