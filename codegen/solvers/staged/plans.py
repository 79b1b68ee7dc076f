"""The C that iterates on a plan and ties it to the signals, whichever back end finds its steps."""

from typing import Any

import casadi as ca
import numpy as np

from codegen.rendering import copy_fixed, render
from codegen.solvers.flat import FlatProblem
from modelspec.modelling.graph import Expr


def plan_sizes(flat: FlatProblem) -> dict[str, Any]:
    mpc, on_turbine = flat.mpc, flat.mpc.level == "turbine"
    linearisations = mpc.linearisations or "(int)(p)->solver_linearisations"
    return {
        "stages": mpc.horizon,
        "nx": flat.x.numel(),
        "nu": flat.u.numel(),
        "copies": len(flat.sources),
        "nonlinear": int(mpc.is_nonlinear),
        "real_time": int(mpc.is_real_time),
        "must_converge": int(
            bool(mpc.is_nonlinear and mpc.linearisations and not mpc.is_real_time)
        ),
        "step_length": float(mpc.step_length or 0),
        "linearisations(p)": f"({linearisations if mpc.is_nonlinear else 1})",
        "signals": "wg_turbine" if on_turbine else "wg_farm",
        "on_turbine": int(on_turbine),
    }


def plan_sources(
    flat: FlatProblem, sizes: dict[str, Any], tables: dict[str, Any]
) -> dict[str, str]:
    tables = {"source": np.array(flat.sources, int)} | tables
    sources = copy_fixed("solver", ["wg_plan.h", "wg_iteration.c"])
    sources |= render("staged/wg_stage_shape.h", sizes=sizes, tables=tables)
    return sources | render(
        "solver/wg_plan.c",
        mpc=flat.mpc,
        start=flat.printer().assign(named("x", ca.vertsplit(flat.initial))),
        guess=flat.printer().assign(named("z", ca.vertsplit(flat.guess))),
        controls=flat.printer().assign(flat.first_controls()),
        plans=[f"if (stage < {length}) {to} = z[{k}];" for to, k, length in flat.plans()],
    )


def named(array: str, values: list[Expr]) -> list[tuple[str, Expr]]:
    return [(f"{array}[{k}]", value) for k, value in enumerate(values)]
