"""The model of an `AcadosOcp` on our own symbols, and how acados steps it."""

from typing import Any

import casadi as ca
import numpy as np

from modelspec.arrays import Array
from modelspec.modelling.acados.fields import is_empty, refusal, size_of
from modelspec.modelling.graph import Expr, uses
from modelspec.modelling.inlining import as_sx, inlined
from modelspec.modelling.newton import newton

_EXPLICIT = {1: "euler", 2: "midpoint", 3: "rk3", 4: "rk4"}
_IMPLICIT = {"GAUSS_LEGENDRE": "gauss", "GAUSS_RADAU_IIA": "radau"}
_NEWTON_STEPS = 15  # for the rates of a model that is not linear in them


def evaluate(model: Any, field: str, **given: Expr) -> Expr:
    """One of its expressions, with `given` for the symbols of those names."""
    expression = getattr(model, field, None)
    if is_empty(expression):
        raise refusal(f"model.{field}", "it is needed, and is not set")
    known = {name: x for name, x in given.items() if not is_empty(getattr(model, name, None))}
    symbols = [getattr(model, name) for name in known]
    kind = type(symbols[0])
    function = ca.Function(field, symbols, [kind(expression)], {"allow_free": True})
    if function.has_free():
        raise refusal(f"model.{field}", f"it may use {', '.join(known)}, not {function.get_free()}")
    return ca.SX(as_sx(function)(*known.values()))


def implicit_rates(model: Any, given: dict[str, Expr]) -> Expr:
    """Of an index-1 DAE. Collocation on these is collocation on the DAE."""
    unknowns = {name: ca.SX.sym(name, size_of(model, name)) for name in ("xdot", "z")}
    residual, both = (
        evaluate(model, "f_impl_expr", **given, **unknowns),
        ca.vcat([*unknowns.values()]),
    )
    if residual.numel() != both.numel():
        raise refusal("model.f_impl_expr", "it needs an equation for each of xdot and z")
    slope, zero = ca.jacobian(inlined(residual), both), ca.SX.zeros(both.numel())
    if uses(slope, both):
        solved = newton("rates", inlined(residual), both, zero, _NEWTON_STEPS, line_search=True)
    else:
        solved = -ca.solve(slope, ca.substitute(residual, both, zero))
    return solved[: unknowns["xdot"].numel()]


def method_of(options: Any) -> dict[str, Any]:
    """As `Mpc.integrate` takes it."""
    counts = []
    for field in ("sim_method_num_stages", "sim_method_num_steps"):
        values = np.unique(getattr(options, field))
        if len(values) > 1:
            raise refusal(f"solver_options.{field}", "give one value for all stages")
        counts.append(int(values[0]))
    points, steps = counts
    if options.integrator_type == "ERK":
        if points not in _EXPLICIT:
            raise refusal("solver_options.sim_method_num_stages", "ERK takes 1 to 4")
        return {"method": _EXPLICIT[points], "steps": steps}
    if options.collocation_type not in _IMPLICIT:
        raise refusal("solver_options.collocation_type", f"choose {' or '.join(_IMPLICIT)}")
    return {"method": _IMPLICIT[options.collocation_type], "steps": steps, "points": points}


def horizon_of(ocp: Any) -> int:
    horizon = getattr(ocp.solver_options, "N_horizon", None) or ocp.dims.N
    if not horizon:
        raise refusal("horizon", "set solver_options.N_horizon, or dims.N, to at least 1")
    return int(horizon)


def durations_of(options: Any, horizon: int) -> Array:
    """Of each stage, s."""
    if not is_empty(options.time_steps):
        durations = np.ravel(options.time_steps)
    elif not is_empty(options.shooting_nodes):
        durations = np.diff(np.ravel(options.shooting_nodes))
    elif options.tf:
        durations = np.full(horizon, options.tf / horizon)
    else:
        raise refusal("solver_options.tf", "it is needed, and is not set")
    if len(durations) != horizon or not (durations > 0).all():
        raise refusal("solver_options.time_steps", f"it needs {horizon} positive values")
    return durations.astype(float)
