"""From a controller to the files of `src/`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from codegen.compiling.targets import TARGETS, find_target, host_target
from codegen.compiling.toolchain import TUNED
from codegen.lowering.core import core_sources, template_values
from codegen.lowering.memory import Memory
from codegen.packaging.bridge import bridged
from codegen.rendering import copy_fixed, render
from codegen.solvers.acados.install import Acados, find_acados
from codegen.solvers.acados.runtime import linked_names
from codegen.solvers.acados.sources import INCLUDE_FOLDERS
from codegen.solvers.placing import Placed, place_solvers
from modelspec.modelling.controller import Controller


@dataclass(frozen=True)
class Sources:
    solver: str  # native, acados, or none for a controller without an MPC
    acados: Acados | None
    files: dict[str, str]
    core: list[str]  # the C files of the wg_ API
    host: list[str]  # those of DISCON and its files
    foreign: list[str]  # those that acados generated
    sockets: bool


def choose_solver(controller: Controller, target: str = "host") -> str:
    """It is acados if any MPC needs that."""
    return _kind(place_solvers(controller, target in ("host", host_target())))


def _kind(solvers: list[Placed]) -> str:
    if any(each.backend.is_acados for each in solvers):
        return "acados"
    return "native" if solvers else "none"


def generate(
    controller: Controller,
    target: str = "host",
    acados_options: Mapping[str, Any] | None = None,
    bridge: str | None = None,
) -> Sources:
    solvers = place_solvers(controller, target in ("host", host_target()))
    memory, solver = Memory(controller.wiring), _kind(solvers)
    acados = find_acados() if solver == "acados" else None
    values = template_values(controller, memory) | {"solver": solver, "solvers": solvers}
    own = [each.sources(memory, acados, acados_options) for each in solvers]
    shared = core_sources(values)  # last, since it holds the tables that the solvers have named
    core = dict(shared)
    for each, files in zip(solvers, own, strict=True):
        core |= each.renamed(files, shared)
    host = copy_fixed("host") | render("host/wg_names.c", **values)
    if bridge:
        host = bridged(host, bridge, memory, controller.case.count)

    c_files = sorted(name for name in core if name.endswith(".c"))
    foreign = [name for name in c_files if name.startswith("acados/")]
    lists: dict[str, Any] = {
        "core": [name for name in c_files if name not in foreign],
        "host": sorted(name for name in host if name.endswith(".c")),
    }
    building = lists | {"acados": foreign, "includes": INCLUDE_FOLDERS, "sockets": bool(bridge)}
    building["acados_libraries"] = linked_names(acados) if acados else []
    files = core | host | copy_fixed("selftest")
    if find_target(target).bare_metal:
        files |= copy_fixed("board") | copy_fixed("board", ["wg_mps2.ld"])
        files |= render("board/wg_board_budget.h", budget=controller.case.spec.budget.model_dump())
        target = "host"  # which is what plain `make` builds for
    building["library"] = TARGETS[target].library
    files |= render("build/Makefile", tuned_flags=["-O2", *TUNED], **building)
    files |= render("build/CMakeLists.txt", **building)
    return Sources(solver, acados, files, foreign=foreign, sockets=bool(bridge), **lists)
