"""An MPC as acados takes it: one stage of the whole farm, and the C that fills in its data.

States are each turbine's in turn, then the farm's, then one error for each farm-wide square.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import casadi as ca

from codegen.lowering.memory import Memory
from codegen.lowering.printer import Printer
from codegen.solvers.curvature import made_convex
from codegen.solvers.flat import preview_index
from codegen.solvers.inlining import within
from modelspec.modelling.expansion import Expansion
from modelspec.modelling.graph import Expr, free_keys, keys
from modelspec.modelling.mpc import Mpc
from modelspec.modelling.terms import Bound, Control

FAR = 1e20  # stands for a side that has no bound


def _limits(control: Control) -> tuple[Expr, Expr]:
    return within(control.low, FAR), within(control.high, FAR)


@dataclass
class _Vector:
    """Entries for each turbine in turn, then those of the farm."""

    each: list[Any] = field(default_factory=list)
    once: list[Any] = field(default_factory=list)

    def add(self, entry: Any, per_turbine: bool) -> None:
        (self.each if per_turbine else self.once).append(entry)

    def size(self, count: int) -> int:
        return len(self.each) * count + len(self.once)

    def positions(self, count: int, wanted: list[bool]) -> list[int]:
        """Of the entries that `wanted` marks, which lists `each` and then `once`."""
        width = len(self.each)
        marked = [k for k, is_wanted in enumerate(wanted) if is_wanted]
        each = [i * width + k for i in range(count) for k in marked if k < width]
        return each + [count * width + k - width for k in marked if k >= width]


@dataclass(frozen=True, eq=False)
class _State:
    symbol: Expr
    initial: Expr
    next: Expr


class AcadosProblem:
    def __init__(self, mpc: Mpc, memory: Memory) -> None:
        self._mpc, self._memory, self._count = mpc, memory, mpc.wiring.count
        self._states, self._rows, self._data = _Vector(), _Vector(), _Vector()
        self._boxes: dict[_State, Bound] = {}
        for state in mpc.states:
            entry = _State(state.symbol, state.initial, state.dynamics.symbol)
            self._states.add(entry, state.per_turbine)
        # With a rate limit, the move is the control: both limits are then plain boxes.
        for control in mpc.controls:
            if control.previous is not None:
                entry = _State(control.last, control.previous, control.symbol)
                self._states.add(entry, True)
                if control.rate is not None:
                    self._boxes[entry] = Bound(
                        "", control.symbol, *_limits(control), range(mpc.horizon)
                    )
        for bound in mpc.bounds:
            self._add_bound(bound)
        self._local_costs = []
        self._errors = []
        for cost in mpc.costs:
            if cost.weight is None or mpc.per_turbine(cost.expression):
                self._local_costs.append(cost)
            else:
                error = ca.SX.sym("error")
                self._errors.append(error)
                self._states.add(
                    _State(error, ca.SX(0), ca.sqrt(cost.weight) * cost.expression), False
                )
        self._find_data()

    def _add_bound(self, bound: Bound) -> None:
        bound = replace(bound, low=within(bound.low, FAR), high=within(bound.high, FAR))
        for state in self._states.each:
            is_free = state not in self._boxes and bound.weight is None
            if is_free and ca.is_equal(state.next, bound.expression):
                self._boxes[state] = bound
                return
        if bound.weight is not None:
            scale = ca.sqrt(bound.weight)
            value, low, high = (scale * x for x in (bound.expression, bound.low, bound.high))
            bound = replace(bound, expression=value, low=low, high=high, weight=ca.SX(1))
        self._rows.add(bound, self._mpc.per_turbine(bound.expression))

    def _find_data(self) -> None:
        mpc = self._mpc
        expressions = [derived.expression for derived in mpc.derived]
        expressions += [row.expression for row in (*self._rows.each, *self._rows.once)]
        expressions += [
            cost.expression * (1 if cost.weight is None else cost.weight) for cost in mpc.costs
        ]
        used = set().union(*map(free_keys, expressions), keys(mpc.period))
        previews = [preview.symbol for preview in mpc.previews]
        for symbols in (mpc.period, *mpc.parameters.values(), *mpc.reads.values(), *previews):
            for symbol in ca.vertsplit(symbols):
                if keys(symbol)[0] in used:
                    self._data.add(symbol, mpc.per_turbine(symbol))

    def _box_list(self) -> list[Bound]:
        return [self._boxes[state] for state in self._states.each if state in self._boxes]

    def sizes(self) -> dict[str, int]:
        controls = len(self._mpc.controls) * self._count
        return {
            "horizon": self._mpc.horizon,
            "nx": self._states.size(self._count),
            "nu": controls,
            "np": self._data.size(self._count),
            "nbu": controls,
            "nbx": len(self._boxes) * self._count,
            "nh": self._rows.size(self._count),
        }

    def indices(self) -> dict[str, Any]:
        boxed = [state in self._boxes for state in self._states.each]
        soft = [row.weight is not None for row in (*self._rows.each, *self._rows.once)]
        return {
            "idxbx": self._states.positions(self._count, boxed),
            "has_boxes": True,
            "slacks": [(row, 1.0, 0.0) for row in self._rows.positions(self._count, soft)],
            "end_slacks": [],
        }

    def stage(self, curved: bool) -> ca.Function:
        """(x, u, p) to dynamics, cost, its Gauss-Newton Hessian, rows, and the terminal cost.

        With `curved` the Hessian also has the errors' curvature, which rules where they are large.
        """
        mpc, count, sizes = self._mpc, self._count, self.sizes()
        x, u, p = (ca.SX.sym(name, sizes[f"n{name}"]) for name in "xup")
        expand = Expansion(mpc)
        states = self._split(x, self._states)
        for state, value in zip((*self._states.each, *self._states.once), states, strict=True):
            expand.bind(state.symbol, value)
        data = self._split(p, self._data)
        for symbol, value in zip((*self._data.each, *self._data.once), data, strict=True):
            expand.bind(symbol, value)
        for control, value in zip(
            mpc.controls, ca.vertsplit(ca.reshape(u, -1, count)), strict=True
        ):
            expand.bind(
                control.symbol, value if control.rate is None else expand(control.last) + value
            )
        expand.bind_derived()

        def stack(each: list[Expr], once: list[Expr]) -> Expr:
            parts = [ca.vec(expand(ca.vertcat(*each), each=True))] if each else []
            return ca.SX(ca.vertcat(*parts, *(expand(expression) for expression in once)))

        errors = x[sizes["nx"] - len(self._errors) :] if self._errors else ca.SX(0, 1)
        residuals, weights, linear = [errors], [ca.SX.ones(errors.numel())], ca.SX(0)
        for cost in self._local_costs:
            if cost.weight is None:
                linear += ca.sum2(expand(cost.expression))
            else:
                residuals.append(expand(cost.expression).T)
                weights.append(expand(cost.weight, each=True).T)
        residual, weight = ca.vertcat(*residuals), ca.vertcat(*weights)
        both = ca.vertcat(u, x)
        slope = ca.jacobian(residual, both)
        hessian = slope.T @ ca.diag(weight) @ slope + ca.hessian(linear / 2, both)[0]
        dynamics = stack(
            *([s.next for s in part] for part in (self._states.each, self._states.once))
        )
        for error in ca.vertsplit(dynamics)[sizes["nx"] - len(self._errors) :] if curved else ():
            hessian += made_convex(error * ca.hessian(error, both)[0])
        outputs = {
            "dynamics": dynamics,
            "cost": (ca.dot(weight, residual**2) + linear) / 2,
            "hessian": hessian,
            "rows": stack(
                *([r.expression for r in part] for part in (self._rows.each, self._rows.once))
            ),
            "end_cost": ca.SX(ca.sumsqr(errors)) / 2,
            "end_hessian": ca.hessian(ca.SX(ca.sumsqr(errors)) / 2, x)[0],
            "end_rows": ca.SX(0, 1),
        }
        return ca.Function(
            "stage", [x, u, p], list(outputs.values()), ["x", "u", "p"], list(outputs)
        )

    def _split(self, vector: Expr, layout: _Vector) -> list[Expr]:
        end = len(layout.each) * self._count
        each = ca.vertsplit(ca.reshape(vector[:end], -1, self._count)) if end else []
        return [*each, *(vector[end + k] for k in range(len(layout.once)))]

    def functions(self) -> list[dict[str, Any]]:
        """What wg_ocp_data.c.jinja lays out."""
        mpc, printer = self._mpc, self._printer()
        guesses, lows, highs, taken = [], [], [], []
        for place, control in enumerate(mpc.controls):
            by_moves = control.rate is not None
            guesses.append(ca.SX(0) if by_moves else control.guess)
            rate = None if control.rate is None else within(control.rate, FAR)
            low, high = _limits(control) if rate is None else (-rate, rate)
            lows.append(low)
            highs.append(high)
            solved = ca.SX.sym("solved")
            printer.name(solved, [f"s->u0[i * {len(mpc.controls)} + {place}]"], varying=True)
            value = control.admissible(solved + control.previous if by_moves else solved)
            taken.append((self._memory.places("farm", control.name)[control.row], value))

        def part(vector: _Vector, name: str) -> _Vector:
            return _Vector(
                *([getattr(e, name) for e in side] for side in (vector.each, vector.once))
            )

        boxes = _Vector(self._box_list())
        start_arrays = {"x0": part(self._states, "initial"), "u0": _Vector(guesses)}
        stage_arrays = {"p": self._data, "lbu": _Vector(lows), "ubu": _Vector(highs)}
        stage_arrays |= {"lbx": part(boxes, "low"), "ubx": part(boxes, "high")}
        stage_arrays |= {"lh": part(self._rows, "low"), "uh": part(self._rows, "high")}
        return [
            self._function(printer, "wg_ocp_start", "wg_solver", start_arrays),
            self._function(self._printer(), "wg_ocp_fill", "wg_ocp_stage", stage_arrays)
            | {"extra": ", int stage"},
            self._function(printer, "wg_ocp_take_controls", "wg_solver", {})
            | {"each": printer.assign(taken)},
        ]

    def _printer(self) -> Printer:
        printer = self._memory.printer(self._mpc)
        for preview in self._mpc.previews:
            signal = self._mpc.wiring.farm[preview.signal]
            place = self._memory.places("farm", preview.signal)[0]
            text = place.replace("[0]", f"[{preview_index(preview)}]")
            printer.name(preview.symbol, [text], signal.per_turbine)
        return printer

    def _function(
        self, printer: Printer, name: str, target: str, arrays: dict[str, _Vector]
    ) -> dict[str, Any]:
        each, once = [], []
        for array, vector in arrays.items():
            width = len(vector.each)
            each += [(f"s->{array}[i * {width} + {k}]", v) for k, v in enumerate(vector.each)]
            once += [
                (f"s->{array}[{width * self._count + k}]", v) for k, v in enumerate(vector.once)
            ]
        statements = {"each": printer.assign(each), "once": printer.assign(once)}
        return {"name": name, "target": target, "extra": "", **statements}
