"""Run as a script in a scratch folder: acados_template prints, changes folder and uses the shell.

It reads `stage.casadi` and `problem.json` there, and leaves C in `acados/`.
"""

import inspect
import json
import os
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np


def describe(ocp: Any, problem: dict[str, Any]) -> None:
    stage = ca.Function.load("stage.casadi")
    x, u, p = stage.sx_in()
    terms = stage(x=x, u=u, p=p)
    model, limits, options = ocp.model, ocp.constraints, ocp.solver_options
    model.name, model.x, model.u, model.p = "wg_ocp", x, u, p
    if "integrator_type" in problem["options"]:
        model.xdot = ca.SX.sym("xdot", x.numel())
        model.f_expl_expr, model.f_impl_expr = terms["dynamics"], model.xdot - terms["dynamics"]
    else:
        model.disc_dyn_expr = terms["dynamics"]
    ocp.parameter_values = np.zeros(p.numel())
    ocp.cost.cost_type = ocp.cost.cost_type_e = "EXTERNAL"
    model.cost_expr_ext_cost = terms["cost"]
    model.cost_expr_ext_cost_custom_hess = terms["hessian"]
    model.cost_expr_ext_cost_e = terms["end_cost"]
    model.cost_expr_ext_cost_custom_hess_e = terms["end_hessian"]

    # The library sets every limit's value before each solve.
    def limit(kind: str, size: int, suffix: str) -> None:
        setattr(limits, f"l{kind}{suffix}", -np.ones(size))
        setattr(limits, f"u{kind}{suffix}", np.ones(size))

    limits.x0 = np.zeros(x.numel())
    if problem["has_boxes"]:
        limits.idxbu = np.arange(u.numel())
        limit("bu", u.numel(), "")
    for suffix in ("", "_e") if problem["idxbx"] else ():
        setattr(limits, f"idxbx{suffix}", np.array(problem["idxbx"]))
        limit("bx", len(problem["idxbx"]), suffix)
    for suffix in ("", "_e", "_0") if hasattr(model, "con_h_expr_0") else ("", "_e"):
        prefix = "end_" * (suffix == "_e")
        if not (rows := terms[f"{prefix}rows"]).numel():
            continue
        setattr(model, f"con_h_expr{suffix}", rows)
        limit("h", rows.numel(), suffix)
        if slacks := problem[f"{prefix}slacks"]:
            places, quadratic, linear = np.transpose(slacks)
            setattr(limits, f"idxsh{suffix}", places.astype(int))
            weights = {"Zl": 1 + 0 * linear, "Zu": quadratic, "zl": 0 * linear, "zu": linear}
            for name, values in weights.items():
                setattr(ocp.cost, name + suffix, values)

    if hasattr(options, "N_horizon"):
        options.N_horizon = problem["horizon"]
    else:
        ocp.dims.N = problem["horizon"]
    options.tf = float(problem["horizon"])  # acados weighs each stage by its length
    options.integrator_type = "DISCRETE"
    options.hessian_approx = "GAUSS_NEWTON"
    for name, value in problem["options"].items():
        setattr(options, name, value)


def main() -> None:
    from acados_template import AcadosOcp, AcadosOcpSolver, utils

    # Use the renderer that we found, where newer versions might download another on each build.
    utils.get_tera = lambda *_, **__: os.environ["TERA_PATH"]
    ocp = AcadosOcp()
    ocp.name = "wg_ocp"  # newer versions would add a hash
    describe(ocp, json.loads(Path("problem.json").read_text()))
    getattr(ocp, "code_gen_options", ocp).code_export_directory = "acados"
    if "json_file" in inspect.signature(AcadosOcpSolver.generate).parameters:
        AcadosOcpSolver.generate(ocp, json_file="acados.json")
    else:
        AcadosOcpSolver.generate(ocp)


if __name__ == "__main__":
    main()
