"""A flat problem as acados takes it. Its stages are all alike, so a parameter tells which it is.

Each side of a bound is a row that must not be positive, scaled so that its slack's cost is 1.
"""

from typing import Any

import casadi as ca

from codegen.solvers.flat import FlatProblem, Group, Side
from modelspec.modelling.graph import Expr, uses
from modelspec.modelling.runge_kutta import NEWTON_STEPS

_HELD = -1.0  # the value of a row at a stage that does not have it
_COLLOCATION = {"radau": "GAUSS_RADAU_IIA"}


class StagedProblem:
    def __init__(self, flat: FlatProblem) -> None:
        self._flat = flat
        terms = [flat.rates, flat.advanced, flat.stage]
        for group in flat.groups:
            terms += [group.cost, *(x * weight for x, weight in group.dampings)]
            terms += map(_row, group.sides)
        whole = ca.vertcat(*terms)
        self._data = ca.vertcat(*(symbol for symbol, _, _ in flat.data if uses(whole, symbol)))
        self._earlier = ca.SX.sym("earlier", self._data.numel())
        self._ending = [group for group in flat.groups if flat.mpc.horizon in group.nodes]

    def stage(self) -> ca.Function:
        """p is the data of this stage, and then of the one before."""
        flat = self._flat
        outputs = {"dynamics": flat.rates if flat.method else flat.advanced}
        for prefix, groups, z in (
            ("", flat.groups, ca.vertcat(flat.u, flat.x)),
            ("end_", self._ending, flat.x),
        ):
            rows = (self._in(x, _row(side), _HELD) for x in groups for side in x.sides)
            hessians = (self._in(group, group.hessian(z)) for group in groups)
            outputs |= {
                f"{prefix}cost": sum((self._in(x, x.cost) for x in groups), ca.SX(0)),
                f"{prefix}hessian": sum(hessians, ca.SX(z.numel(), z.numel())),
                f"{prefix}rows": ca.SX(ca.vertcat(*rows)),
            }
        inputs = [flat.x, flat.u, ca.vertcat(self._data, self._earlier)]
        return ca.Function("stage", inputs, [*outputs.values()], ["x", "u", "p"], [*outputs])

    def description(self) -> dict[str, Any]:
        method, options = self._flat.method, dict[str, Any]()
        if method:
            options["integrator_type"] = "IRK" if method.is_implicit else "ERK"
            options["collocation_type"] = _COLLOCATION.get(method.name, "GAUSS_LEGENDRE")
            options["sim_method_num_stages"] = len(method.tableau[1])
            options["sim_method_num_steps"] = method.steps
            options["sim_method_newton_iter"] = NEWTON_STEPS
        return {
            "horizon": self._flat.mpc.horizon,
            "options": options,
            "has_boxes": False,
            "idxbx": [],
            "slacks": _slacks(self._flat.groups),
            "end_slacks": _slacks(self._ending),
        }

    def sizes(self) -> dict[str, int]:
        return {
            "stage_data": self._data.numel(),
            "nh": sum(len(group.sides) for group in self._flat.groups),
            "nh_end": sum(len(group.sides) for group in self._ending),
        }

    def data(self) -> list[tuple[str, Expr]]:
        return [(f"data[{k}]", symbol) for k, symbol in enumerate(ca.vertsplit(self._data))]

    def _in(self, group: Group, value: Expr, otherwise: float = 0.0) -> Expr:
        stage, stages = self._flat.stage, group.stages
        applies = ca.logic_and(stage >= stages.start, stage < stages.stop)
        value = ca.if_else(applies, value, otherwise or ca.SX(*value.shape))
        return ca.substitute(value, self._data, self._earlier) if group.shift else value


def _row(side: Side) -> Expr:
    scale = ca.SX(1) if side.price is None else side.price
    scale = scale if side.weight is None else ca.sqrt(2 * side.weight)
    return ca.if_else(ca.logic_and(side.exists, scale != 0), scale * side.excess, _HELD)


def _slacks(groups: list[Group]) -> list[tuple[int, float, float]]:
    """The soft rows, each with its quadratic and its linear weight."""
    sides = enumerate(side for group in groups for side in group.sides)
    kinds = [(k, float(x.weight is not None), float(x.price is not None)) for k, x in sides]
    return [each for each in kinds if any(each[1:])]
