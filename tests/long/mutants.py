"""One-token faults in a library's C, and libraries compiled with them."""

import re
import subprocess
from dataclasses import dataclass

from codegen.compiling.toolchain import SHARED, find_compiler

# The readers of text and the super-controller have tests of their own.
AREAS = {
    "turbine blocks": ["wg_turbine_blocks.c"],
    "farm blocks": ["wg_farm_blocks.c", "wg_qp_data.c"],
    "core": ["wg_core.c", "wg_sensors.c"],
    # Of its paths, only the one that this machine takes would show a fault.
    "solver": ["wg_solver.c", "wg_qp_active_set.h", "wg_qp_interior.h", "wg_qp_kernels.h"],
    "wrapper": [
        "discon.c",
        "wg_host.c",
        "wg_swap.c",
        "wg_farm_link.c",
        "wg_checkpoint.c",
        "wg_log.c",
    ],
}
SWAPS = {
    **{" + ": " - ", " - ": " + ", " * ": " / ", " / ": " * ", " += ": " -= ", " |= ": " = "},
    **{" < ": " > ", " > ": " < ", " <= ": " > ", " >= ": " < ", " == ": " != ", " != ": " == "},
    **{" && ": " || ", " || ": " && ", " | ": " & ", " & ": " | "},
    **{"wg_min(": "wg_max(", "wg_max(": "wg_min(", "fabs(": "(", "!": ""},
}
_SKIPPED = r'/\*.*?\*/|"(?:\\.|[^"\\])*"|\'(?:\\.|[^\'])\'|^#(?:include|if).*?$'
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
            *SHARED,
            f"-I{folder}",
        ]
        subprocess.run([*self._command, "-c", *self._names], cwd=folder, check=True)

    def build(self, library, mutant=None):
        """Whether it compiled."""
        files = [
            self._folder / f"{name[:-2]}.o"
            for name in self._names
            if not mutant or name != mutant.file
        ]
        if mutant:
            files.append(library.with_suffix(".c"))
            files[-1].write_text(mutant.text)
        command = [*self._command, "-shared", *files, "-o", library, "-lm", "-pthread"]
        return not subprocess.run(command, capture_output=True).returncode
