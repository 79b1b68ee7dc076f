"""Gives each MPC of a controller its solver, and keeps their C apart.

Every back end writes the same names, such as `wg_solve`. All but the first MPC's are renamed.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from codegen.lowering.memory import Memory
from codegen.lowering.printer import literal
from codegen.solvers.acados.install import Acados
from codegen.solvers.acados.sources import acados_sources, staged_acados_sources
from codegen.solvers.choosing import Backend, choose_backend
from codegen.solvers.convexity import convexity_sources
from codegen.solvers.inlining import inlined_problem
from codegen.solvers.native.sources import native_sources
from codegen.solvers.staged.sources import staged_sources
from modelspec.modelling.controller import Controller
from modelspec.modelling.mpc import Mpc

_NAME = re.compile(r"(wg|WG)_\w*")
# The core has these too. A bare prefix is one to which a macro pastes the rest.
_INTERFACE = re.compile(r"wg_(solve(r(_init|_release|_memory)?)?)?")
_FOR_ALL = {"WG_LANES", "wg_exports"}  # a compiler's flag, and the linker's script


@dataclass(frozen=True, eq=False)
class Placed:
    mpc: Mpc
    backend: Backend
    type: int  # of turbine
    is_first: bool

    @property
    def level(self) -> str:
        return self.mpc.level

    @property
    def member(self) -> str:
        return self.mpc.name + f"_type{self.type}" * bool(self.type)

    @property
    def gate(self) -> str:
        """The function of the block that it follows on a turbine."""
        return f"{self.mpc.name}_gate{self.member.removeprefix(self.mpc.name)}"

    @property
    def prefix(self) -> str:
        return "wg" if self.is_first else f"wg_mpc_{self.member}"

    @property
    def by_stages(self) -> bool:
        return self.backend in (Backend.STAGED, Backend.STAGED_ACADOS)

    @property
    def count(self) -> str:
        return "WG_TURBINES" if self.by_stages and self.mpc.is_separable else "1"

    @property
    def period(self) -> str:
        return literal(self.mpc.seconds or 0)

    def sources(
        self, memory: Memory, acados: Acados | None, options: Mapping[str, Any] | None
    ) -> dict[str, str]:
        if self.backend is Backend.STAGED:
            return staged_sources(self.mpc, memory)
        if self.by_stages:
            assert acados
            return staged_acados_sources(self.mpc, memory, acados, options)
        mpc = inlined_problem(self.mpc)
        if self.backend is Backend.CONDENSED:
            return native_sources(mpc, memory) | convexity_sources(mpc, memory)
        assert acados
        return acados_sources(mpc, memory, acados, options) | convexity_sources(mpc, memory)

    def renamed(self, files: dict[str, str], core: Mapping[str, str]) -> dict[str, str]:
        if self.is_first:
            return files
        shared = {found[0] for text in (*core, *core.values()) for found in _NAME.finditer(text)}
        shared = {name for name in shared if not _INTERFACE.fullmatch(name)} | _FOR_ALL

        def rename(found: re.Match[str]) -> str:
            prefix = self.prefix if found[1] == "wg" else self.prefix.upper()
            return found[0] if found[0] in shared else prefix + found[0][2:]

        return {_NAME.sub(rename, name): _NAME.sub(rename, text) for name, text in files.items()}


def place_solvers(controller: Controller, for_host: bool) -> list[Placed]:
    problems = [(mpc, 0) for mpc in controller.problems]
    for kind, variant in enumerate(controller.variants, 1):
        problems += [(mpc, kind) for mpc in variant.gated.values()]
    wanted = controller.case.spec.controller.solver
    return [
        Placed(mpc, choose_backend(mpc, wanted, for_host), kind, is_first=not place)
        for place, (mpc, kind) in enumerate(problems)
    ]
