"""The acados back end: acados_template generates the solver, and the library calls it."""

import json
import math
import os
import shutil
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import casadi as ca

from codegen.compiling.toolchain import run_tool
from codegen.lowering.memory import Memory
from codegen.rendering import copy_fixed, render
from codegen.solvers.acados.install import Acados, parameters_of
from codegen.solvers.acados.problem import FAR, AcadosProblem
from codegen.solvers.acados.staged import StagedProblem
from codegen.solvers.flat import FlatProblem
from codegen.solvers.staged.plans import plan_sizes, plan_sources
from modelspec.modelling.graph import uses
from modelspec.modelling.mpc import Mpc

INCLUDE_FOLDERS = [
    "acados",
    *(f"acados/include{sub}" for sub in ("", "/blasfeo/include", "/hpipm/include")),
]
_SOLVER = "acados_solver_wg_ocp"
# HPIPM's tolerances are on gradients and gaps, so these scale ours, which is on the controls.
_TOLERANCE_SCALES = {"stationarity": 100.0, "gap": 0.01}
# Multipliers are large in saturation, and from a gap of 1 HPIPM takes 60 steps to grow them.
_FIRST_GAP = 1e4
_FIRST_STAGED_GAP = 100.0


def acados_sources(
    mpc: Mpc, memory: Memory, acados: Acados, options: Mapping[str, Any] | None = None
) -> dict[str, str]:
    """`options` replace those of `AcadosOcpOptions` that we would choose, or HPIPM's `mu0`."""
    options = dict(options or {})
    first_gap = options.pop("mu0", _FIRST_GAP)
    problem = AcadosProblem(mpc, memory)
    stage = problem.stage(curved=options.get("nlp_solver_type") != "SQP_RTI")
    is_qp = _is_qp(stage)
    chosen = {
        "qp_solver": _qp_solver(problem.sizes()),
        "nlp_solver_type": "SQP_RTI" if is_qp else "SQP",
        "hpipm_mode": "BALANCE",
        "qp_solver_iter_max": 500,
        "nlp_solver_max_iter": 500,
        "nlp_solver_tol_stat": 1e-4,
    }
    description = {"horizon": mpc.horizon, "options": chosen | options} | problem.indices()
    sizes = problem.sizes() | {"is_qp": int(is_qp), "first_gap": first_gap}
    sizes["most_sides"] = max(sizes["nbu"], sizes["nbx"], sizes["nh"])
    sources = _solver_sources(stage, description, sizes, acados) | copy_fixed("acados")
    return sources | render("acados/wg_ocp_data.c", functions=problem.functions())


def staged_acados_sources(
    mpc: Mpc, memory: Memory, acados: Acados, options: Mapping[str, Any] | None = None
) -> dict[str, str]:
    flat = FlatProblem(mpc, memory, integrates_mixed=False)
    problem, options = StagedProblem(flat), dict(options or {})
    description, sizes = problem.description(), problem.sizes()
    sizes |= {"most_sides": sizes["nh"], "first_gap": options.pop("mu0", _FIRST_STAGED_GAP)}
    chosen = {"nlp_solver_type": "SQP_RTI", "hpipm_mode": "BALANCE", "qp_solver_iter_max": 500}
    description["options"] |= chosen | options
    sources = _solver_sources(problem.stage(), description, sizes, acados)
    sources |= copy_fixed("staged_acados") | plan_sources(flat, plan_sizes(flat), {})
    data = flat.printer().assign(problem.data())
    return sources | render("staged_acados/wg_ocp_data.c", mpc=mpc, data=data)


def _solver_sources(
    stage: ca.Function, description: dict[str, Any], sizes: Mapping[str, Any], acados: Acados
) -> dict[str, str]:
    """What acados generates, and what our calls to it need to know."""
    sources = _generate(stage, description, acados)
    reset_flags = parameters_of("wg_ocp_acados_reset", sources[f"acados/{_SOLVER}.h"]).count(",")
    known = {
        "far": math.sqrt(FAR),  # a soft side is scaled by its weight
        "iterates": int(description["options"]["nlp_solver_type"] == "SQP"),
        "setter_takes_out": int(
            "ocp_nlp_out" in acados.declaration("ocp_nlp_constraints_model_set")
        ),
        "getter_takes_config": int("ocp_nlp_config" in acados.declaration("ocp_nlp_get")),
        "reset_flags": ", ".join(["1"] + ["0"] * (reset_flags - 1)),
    }
    sources |= copy_fixed("acados", ["wg_acados.h", "wg_exports.map"])
    return sources | render("acados/wg_ocp_shape.h", sizes={**sizes, **_TOLERANCE_SCALES, **known})


def _qp_solver(sizes: Mapping[str, int]) -> str:
    """Riccati's recursion, unless delay lines make the states far outnumber the controls."""
    riccati = sizes["horizon"] * (sizes["nx"] + sizes["nu"]) ** 3
    condensed = 3 * (sizes["horizon"] * sizes["nu"]) ** 3  # its bounds become dense rows too
    return "FULL_CONDENSING_HPIPM" if condensed < riccati else "PARTIAL_CONDENSING_HPIPM"


def _is_qp(stage: ca.Function) -> bool:
    x, u, p = stage.sx_in()
    terms, both = stage(x=x, u=u, p=p), ca.vertcat(x, u)
    linear = ca.vertcat(terms["dynamics"], terms["rows"], ca.gradient(terms["cost"], both))
    return not uses(ca.jacobian(linear, both), both)


def _generate(stage: ca.Function, problem: dict[str, Any], acados: Acados) -> dict[str, str]:
    with tempfile.TemporaryDirectory(prefix="wakegen") as scratch:
        folder = Path(scratch)
        stage.save(str(folder / "stage.casadi"))
        (folder / "problem.json").write_text(json.dumps(problem))
        # Copies, because acados puts these paths into shell commands without escaping them.
        package = shutil.copytree(acados.python_package, folder / "python/acados_template")
        renderer = Path(shutil.copy(acados.renderer, folder))
        renderer.chmod(0o755)
        environment = os.environ | {
            "ACADOS_SOURCE_DIR": str(acados.root),
            "ACADOS_PYTHON_INTERFACE_PATH": str(package),
            "TERA_PATH": str(renderer),
            "PYTHONPATH": os.pathsep.join([str(package.parent), *filter(None, sys.path)]),
        }
        script = Path(__file__).with_name("child.py")
        run_tool("acados_template", [sys.executable, "-P", str(script)], folder, environment)
        files = [path for path in sorted((folder / "acados").rglob("*.[ch]")) if _is_solver(path)]
        return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def _is_solver(path: Path) -> bool:
    """Not its example programs, nor its simulator."""
    return path.stem == _SOLVER or path.parent.name.startswith("wg_ocp_")
