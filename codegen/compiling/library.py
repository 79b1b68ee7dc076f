"""Writes a build into a folder: sources, library, self-test program, settings and manifest."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from codegen.compiling import bare_metal
from codegen.compiling.targets import find_target, host_target
from codegen.compiling.toolchain import SHARED, STRICT, Compiler, find_compiler
from codegen.lowering.core import VERSION
from codegen.packaging.bridge import companion_files
from codegen.packaging.settings import settings_files
from codegen.rendering import TEMPLATES
from codegen.solvers.acados.runtime import copy_runtime, linked_names
from codegen.solvers.acados.sources import INCLUDE_FOLDERS
from codegen.sources import Sources, choose_solver, generate
from modelspec.cases.loading import naming
from modelspec.errors import InputError
from modelspec.modelling.controller import Controller

MANIFEST_FORMAT = 1
# An RPATH, unlike a RUNPATH, comes before LD_LIBRARY_PATH and serves acados's own needs too.
_ACADOS_LINK = [
    "-L../lib",
    "-Wl,--version-script=wg_exports.map",
    "-Wl,--disable-new-dtags,-rpath,$ORIGIN/lib",
]


@dataclass(frozen=True)
class Library:
    path: Path
    sources: Sources
    compiler: Compiler
    manifest: dict[str, Any]

    @property
    def settings(self) -> Path:
        return self.path.with_name("DISCON.IN")


def write_files(folder: Path, files: Mapping[str, str]) -> None:
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8", newline="\n")


def build_library(
    controller: Controller,
    folder: Path,
    target: str = "host",
    tuned: bool = False,
    acados_options: Mapping[str, Any] | None = None,
    bridge: str | None = None,
) -> Library:
    case, compiler = controller.case, find_compiler(target, tuned)
    is_bare = find_target(target).bare_metal
    if is_bare and bridge:
        raise InputError(f"--bridge needs a network, which {target} has not")
    with naming(case.source):
        needs_acados = target != "host" and choose_solver(controller, target) == "acados"
    if needs_acados:
        if target != host_target():
            raise InputError(
                f"acados builds only for this machine; for {target}, use --solver native"
            )
        compiler = find_compiler("host")
    with naming(case.source):
        sources = generate(controller, target, acados_options, bridge)
    write_files(folder / "src", sources.files)
    write_files(folder, settings_files(controller) | (companion_files() if bridge else {}))
    if sources.acados:
        copy_runtime(sources.acados, folder)
    path = folder / compiler.library_name
    more: dict[str, Any] = {"bridge": bridge} if bridge else {}
    if is_bare:
        bare_metal.compile_core(compiler, sources.core, folder / "src", path)
        more["footprint"] = bare_metal.footprint(compiler, path)
    else:
        compile_library(sources, compiler, folder / "src", path)
    manifest = {
        "format": MANIFEST_FORMAT,
        "name": case.spec.name,
        "generator_version": VERSION,
        "spec_hash": case.spec_hash,
        "target": compiler.target,
        "tuned": tuned,
        "compiler": compiler.version(),
        "solver": sources.solver,
        "library": path.name,
        "turbines": case.count,
        "farm_period_s": case.spec.controller.period,
        "layout_m": case.layout.round(2).tolist(),
    } | more
    write_files(folder, {"manifest.json": json.dumps(manifest, indent=2) + "\n"})
    return Library(path, sources, compiler, manifest)


def compile_library(
    sources: Sources, compiler: Compiler, folder: Path, output: Path, extra: Sequence[str] = ()
) -> None:
    """`extra` flags go to both compiler and linker."""
    includes = [f"-isystem{each}" for each in INCLUDE_FOLDERS] if sources.acados else []
    # acados's functions are long and straight, and gain nothing from more than -O1.
    flags = {name: ["-O1", *SHARED, *includes, *extra] for name in sources.foreign}
    flags |= {name: [*STRICT, *SHARED, *includes, *extra] for name in sources.core + sources.host}
    libraries = (
        [*_ACADOS_LINK, *(f"-l{name}" for name in linked_names(sources.acados))]
        if sources.acados
        else []
    )
    sockets = ["-lws2_32"] if sources.sockets and compiler.for_windows else []
    compiler.link(flags, folder, output, ["-shared", *extra, *libraries, *sockets])


def build_selftest(library: Library, folder: Path) -> Path:
    compiler = library.compiler
    if footprint := library.manifest.get("footprint"):
        bare_metal.link_selftest(compiler, library.path, footprint, folder / "selftest.elf")
        return folder / "selftest.elf"
    program = folder / ("selftest.exe" if compiler.for_windows else "selftest")
    compiler.link({"wg_selftest.c": STRICT}, library.path.parent / "src", program, compiler.loader)
    return program


def build_helper(source: Path, output: Path, target: str = "host") -> Path:
    """A small shared library for the harness. It may include the self-test's clock."""
    flags = [*STRICT, "-fPIC", f"-I{TEMPLATES / 'selftest'}"]
    find_compiler(target).link({source.name: flags}, source.parent, output, ["-shared"])
    return output


def build_helper_program(source: Path, folder: Path, target: str) -> Path:
    """A small program for the harness, which loads libraries of that target."""
    compiler = find_compiler(target)
    program = folder / (source.stem + (".exe" if compiler.for_windows else ""))
    flags = [*STRICT, f"-I{TEMPLATES / 'selftest'}"]
    compiler.link({source.name: flags}, source.parent, program, compiler.loader)
    return program
