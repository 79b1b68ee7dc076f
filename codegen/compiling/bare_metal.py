"""The wg_ core for a microcontroller: a static library, and its self-test for an emulated board."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile

from codegen.compiling.toolchain import STRICT, Compiler, run_tool, zig

_COMPILE = [*STRICT, "-ffunction-sections", "-fdata-sections", "-fno-pic", "-fno-stack-protector"]
_LINK = ["-static", "-Wl,--entry=wg_reset,--gc-sections", "-T", "wg_mps2.ld"]


def compile_core(compiler: Compiler, names: Sequence[str], folder: Path, output: Path) -> None:
    with compiler.objects(dict.fromkeys(names, _COMPILE), folder) as objects:
        output.unlink(missing_ok=True)
        run_tool("the archiver", [*zig("ar"), "rcsD", str(output.absolute()), *objects], folder)


def footprint(compiler: Compiler, library: Path) -> dict[str, int]:
    """Of the core with the maths functions that it calls, in bytes."""
    with tempfile.TemporaryDirectory(prefix="wakegen") as scratch:
        image = Path(scratch, "footprint.elf")
        _link(compiler, ["wg_footprint.c"], library, image, [])
        with image.open("rb") as file:
            loaded = [
                s for s in ELFFile(file).iter_sections() if s["sh_flags"] & SH_FLAGS.SHF_ALLOC
            ]
    return {
        "flash_bytes": sum(s["sh_size"] for s in loaded if s["sh_type"] != "SHT_NOBITS"),
        "static_bytes": sum(s["sh_size"] for s in loaded if s["sh_flags"] & SH_FLAGS.SHF_WRITE),
    }


def link_selftest(compiler: Compiler, library: Path, sizes: dict[str, int], output: Path) -> None:
    known = [f"-DWG_{name.upper()}={size}" for name, size in sizes.items()]
    _link(compiler, ["wg_board_selftest.c", "wg_mps2.c"], library, output, known)


def _link(
    compiler: Compiler, names: list[str], library: Path, output: Path, flags: list[str]
) -> None:
    sources = dict.fromkeys(names, (*_COMPILE, *flags))
    compiler.link(sources, library.parent / "src", output, [str(library.absolute()), *_LINK])
