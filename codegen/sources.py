"""From a controller to the files of `src/`."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from codegen.compiling.toolchain import TUNED
from codegen.lowering.blocks import lower_block
from codegen.lowering.memory import Memory
from codegen.lowering.structs import internal_structs, public_structs
from codegen.packaging.bridge import bridged
from codegen.rendering import copy_fixed, render
from codegen.solvers.acados.install import Acados, find_acados
from codegen.solvers.acados.sources import INCLUDE_FOLDERS, acados_sources
from codegen.solvers.native.condensing import NotNative, check_native
from codegen.solvers.native.sources import native_sources
from modelspec.block import Block
from modelspec.controller import Controller
from modelspec.limits import MAX_SERIES_POINTS
from modelspec.signals import MEASUREMENTS, plausible_ranges

VERSION = version("wakegen")
_GENERATED = [
    "wg.h",
    "wg_model.h",
    "wg_tables.h",
    "wg_tables.c",
    "wg_turbine_blocks.c",
    "wg_farm_blocks.c",
]
_LARGEST = 0.99 * sys.float_info.max


@dataclass(frozen=True)
class Sources:
    solver: str  # native, acados, or none for a controller without an MPC
    acados: Acados | None
    files: dict[str, str]
    core: list[str]  # the C files of the wg_ API
    host: list[str]  # those of DISCON and its files
    foreign: list[str]  # those that acados generated
    sockets: bool


def choose_solver(controller: Controller) -> str:
    wanted = controller.case.spec.controller.solver
    if controller.problem is None:
        return "none"
    if wanted:
        return wanted
    try:
        check_native(controller.problem)
    except NotNative:
        return "acados"
    return "native"


def generate(
    controller: Controller,
    library: str = "libdiscon.so",
    acados_options: Mapping[str, Any] | None = None,
    bridge: str | None = None,
) -> Sources:
    memory, solver = Memory(controller.wiring), choose_solver(controller)
    acados = find_acados() if solver == "acados" else None
    values = _template_values(controller, memory) | {"solver": solver}
    core = copy_fixed("core")
    for name in _GENERATED:
        core |= render(f"core/{name}", **values)
    if controller.problem and acados:
        core |= acados_sources(controller.problem, memory, acados, acados_options)
    elif controller.problem:
        core |= native_sources(controller.problem, memory)
    host = copy_fixed("host") | render("host/wg_names.c", **values)
    if bridge:
        host = bridged(host, bridge, memory, controller.case.count)

    c_files = sorted(name for name in core if name.endswith(".c"))
    foreign = [name for name in c_files if name.startswith("acados/")]
    lists: dict[str, Any] = {
        "core": [name for name in c_files if name not in foreign],
        "host": sorted(name for name in host if name.endswith(".c")),
    }
    building = lists | {"acados": foreign, "includes": INCLUDE_FOLDERS, "library": library}
    building["sockets"] = bool(bridge)
    files = core | host | copy_fixed("selftest")
    files |= render("build/Makefile", tuned_flags=["-O2", *TUNED], **building)
    files |= render("build/CMakeLists.txt", **building)
    return Sources(solver, acados, files, foreign=foreign, sockets=bool(bridge), **lists)


def _template_values(controller: Controller, memory: Memory) -> dict[str, Any]:
    case = controller.case
    blocks = [block for block in controller.farm_blocks if isinstance(block, Block)]
    farm_blocks = [lower_block(block, memory) for block in blocks]
    fallback = lower_block(controller.fallback, memory)
    return {
        "controller": controller,
        "memory": memory,
        "name": case.spec.name,
        "count": case.count,
        "version": VERSION,
        "spec_hash": case.spec_hash,
        "max_series_points": MAX_SERIES_POINTS,
        "records": [channel.record for channel in MEASUREMENTS.values()],
        "ranges": _ranges(controller),
        "public": public_structs(memory),
        "internal": internal_structs(memory, [*farm_blocks, fallback]),
        "turbine_blocks": [lower_block(block, memory) for block in controller.turbine_blocks],
        "farm_blocks": farm_blocks,
        "fallback": fallback,
    }


def _ranges(controller: Controller) -> dict[str, dict[str, tuple[float, float, float]]]:
    """(low, high, initial) of each member, in its struct's order."""
    wiring, plausible = controller.wiring, plausible_ranges(controller.case.turbine)
    return {
        "parameter": {
            name: (max(each.low, -_LARGEST), min(each.high, _LARGEST), controller.values[name])
            for name, each in wiring.parameters.items()
        },
        "measurement": {
            name: (*plausible[name], 0.0) if name in controller.measurements else (0.0, 0.0, 0.0)
            for name in MEASUREMENTS
        },
        "setpoint": {name: (s.low, s.high, s.initial) for name, s in wiring.setpoints.items()},
    }
