"""init and doctor."""

import importlib.util
import json
import logging
import platform
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from codegen.compiling.toolchain import find_compiler, zig
from codegen.solvers.acados.install import find_acados
from harness.hosts.openfast.programs import INSTALL, locate
from modelspec.cases.starter import SCHEMA_NAME, json_schema, keys_for, starter_spec
from modelspec.errors import InputError, WakegenError
from modelspec.spec.turbine import TurbineSpec
from modelspec.turbines import make_turbine
from wakegen.building import load

# What it is for; how to get it.
_PROGRAMS = {
    "FAST.Farm": ("runs a farm case from build --openfast", INSTALL),
    "openfast": ("runs one turbine's case", INSTALL),
    "turbsim": ("makes the wind for --host openfast", INSTALL),
    "wine": ("runs Windows DLLs here", "apt install wine wine64 wine32:i386"),
    "qemu-aarch64": ("runs ARM self-tests here", "apt install qemu-user"),
    "octave": ("runs the MATLAB client", "apt install octave octave-instrument-control"),
}


@dataclass(frozen=True)
class Tool:
    name: str
    purpose: str
    found: bool
    detail: str  # which one, or how to get it
    required: bool = False


def init(path: str | Path = "farm.toml", source: str | Path | None = None) -> Path:
    """Writes a commented spec, and beside it the JSON Schema that editors check it with.

    `source` is a turbine's file or a farm's, which the spec then names.
    """
    path, log = Path(path), logging.getLogger("wakegen")
    if path.exists():
        raise InputError(f"{path}: is already there; choose another name")
    keys = keys_for(Path(source), path.parent) if source else {}
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(starter_spec(make_turbine(TurbineSpec()), keys), encoding="utf-8")
    if not (schema := path.with_name(SCHEMA_NAME)).exists():
        schema.write_text(json.dumps(json_schema(), indent=2) + "\n", encoding="utf-8")
    if source:
        try:
            case = load(path, None)
        except InputError as lack:  # the spec is the place to add what the file does not give
            log.warning("warning: %s", lack)
        else:
            path.write_text(starter_spec(case.turbine, keys), encoding="utf-8")
            for note in case.notes:
                log.warning("warning: %s", note)
    return path


def doctor() -> list[Tool]:
    """The compilers, solvers and hosts that this machine has."""

    def cross() -> str:
        zig()
        return f"zig {version('ziglang')}"

    def acados() -> str:
        found = find_acados()
        return "the bundled one" if found.bundled else str(found.root)

    tools = [
        _probe("C compiler", "builds for this machine", lambda: find_compiler().version(), True),
        _probe("cross compiler", "builds for every other --target", cross),
        _probe("acados", "solves with --solver acados", acados),
    ]
    for name, (purpose, how) in _PROGRAMS.items():
        if platform.system() == "Linux" or name not in ("wine", "qemu-aarch64"):
            where = locate(name) if how == INSTALL else shutil.which(name)
            tools.append(Tool(name, purpose, bool(where), where or how))
    dask = bool(importlib.util.find_spec("distributed"))
    detail = version("distributed") if dask else "pip install 'wakegen[cluster]'"
    return [*tools, Tool("Dask", "runs campaigns on a cluster", dask, detail)]


def _probe(name: str, purpose: str, find: Callable[[], str], required: bool = False) -> Tool:
    try:
        return Tool(name, purpose, True, find(), required)
    except WakegenError as error:
        return Tool(name, purpose, False, str(error), required)
