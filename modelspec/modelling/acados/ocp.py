"""Writes an `AcadosOcp` with the calls of `Mpc`, so that it means what it means to acados."""

from copy import copy
from typing import Any

import casadi as ca
import numpy as np

from modelspec.errors import InputError
from modelspec.modelling.acados.fields import check_fields, is_empty, refusal
from modelspec.modelling.acados.model import (
    durations_of,
    evaluate,
    horizon_of,
    implicit_rates,
    method_of,
)
from modelspec.modelling.acados.values import SLACK_WEIGHTS, Values
from modelspec.modelling.graph import Expr
from modelspec.modelling.inlining import inlined
from modelspec.modelling.mpc import Mpc
from modelspec.modelling.problem import MAX_LINEARISATIONS
from modelspec.modelling.terms import Control, State
from modelspec.modelling.wiring import Level, Wiring

_KINDS = ("bu", "bx", "g", "h", "phi")  # in the order of acados's slacks


class AcadosMpc(Mpc):
    """Its terms are written once the file has run, when every `set` is known."""

    def __init__(
        self,
        name: str,
        wiring: Wiring,
        ocp: Any,
        every: int,
        level: Level,
        seconds: float | None,
        per_turbine: bool,
    ) -> None:
        check_fields(ocp)
        options = ocp.solver_options
        is_real_time = options.nlp_solver_type == "SQP_RTI"
        most = 1 if is_real_time else min(max(options.nlp_solver_max_iter, 1), MAX_LINEARISATIONS)
        super().__init__(name, wiring, horizon_of(ocp), every, level, seconds, most)
        self.is_real_time = is_real_time
        length = getattr(options, "globalization_fixed_step_length", None)
        length = length or getattr(options, "nlp_solver_step_length", 1.0)
        self.step_length = length if is_real_time or options.globalization == "FIXED_STEP" else None
        if is_empty(ocp.model.u):
            raise refusal("model.u", "an MPC needs a control")
        # Copies, since its author may go on to change it for another MPC.
        self._model, self._cost, self._limits, self._options = (
            copy(each) for each in (ocp.model, ocp.cost, ocp.constraints, options)
        )
        self._durations = durations_of(options, self.horizon)
        self._values = Values(ocp, self._durations)
        self._x = self.state("x", np.zeros(ocp.model.x.numel()), per_turbine)
        self._u = self.control(
            f"{name}_u", per_turbine=per_turbine, guess=np.zeros(ocp.model.u.numel())
        )

    def set(self, *arguments: Any) -> None:
        """`set(field, value)` for every stage that has the field, or `set(stage, field, value)`."""
        if len(arguments) not in (2, 3) or not isinstance(arguments[-2], str):
            raise InputError(f"{self.name}: call set(field, value), or set(stage, field, value)")
        *stage, field, value = arguments
        value = self._data(f"the value of {field}", value)
        if self.per_turbine(value) and not self.per_turbine(self._x):
            raise InputError(f"{self.name}: it is the whole farm's, so {field} must be too")
        self._values.set(field, value, stage[0] if stage else None)

    def get(self, stage: int, field: str) -> Expr:
        """For `output`: the solution's "x" or "u"."""
        if field not in ("x", "u"):
            raise InputError(f'{self.name}: get gives "x" or "u", not {field!r}')
        if field == "u" and stage == 0:
            return self._u
        return self.planned(stage, self._x if field == "x" else self._u)

    def seal(self) -> None:
        try:
            self._start()
            self._write_dynamics()
            self._write_terms()
        except InputError as error:
            raise InputError(f"{self.where}{self.name}: {error}") from None
        super().seal()

    def _start(self) -> None:
        first, guesses = self._values.first, self._values.guesses
        if first is None:
            raise refusal("free first state", 'set constraints.x0, or call set("x0", ...)')
        stages = range(self.horizon + 1)
        x = self._by_stage([guesses["x"].get(k, first) for k in stages])
        u = self._by_stage([guesses["u"].get(k, ca.SX.zeros(self._u.shape)) for k in stages])
        self.states = [
            State(each.name, each.symbol, each.per_turbine, first[k], x[k])
            for k, each in enumerate(self.states)
        ]
        self.controls = [Control(**vars(each) | {"start": u[each.row]}) for each in self.controls]
        planned = [rows[0] for rows in self.plans.values()]
        self.plans.clear()
        for variable in planned:
            self.keep_plan(variable)

    def _write_dynamics(self) -> None:
        given, options = self._symbols(range(self.horizon)), self._options
        if options.integrator_type == "DISCRETE":
            self.advance(self._x, evaluate(self._model, "disc_dyn_expr", **given))
            return
        if options.integrator_type == "ERK":
            rates = evaluate(self._model, "f_expl_expr", **given)
        else:
            rates = implicit_rates(self._model, given)
        self.integrate(
            self._x, rates, duration=self.at_stage(self._durations), **method_of(options)
        )

    def _write_terms(self) -> None:
        last = self.horizon
        first, path, end = range(1), range(1, last), range(last, last + 1)
        self._is_exact = self.is_real_time and self._options.hessian_approx == "EXACT"
        self._check_hessian("dyn", self.is_nonlinear)
        own_start = self._cost.cost_type_0 and not self._starts_as_it_goes_on()
        costs = [("_0", first), ("", path)] if own_start else [("", range(last))]
        for suffix, stages in (*costs, ("_e", end)):
            if stages:
                self._write_cost(suffix, stages)
        for suffix, stages in (("_0", first), ("", path), ("_e", end)):
            if stages:
                self._write_constraints(suffix, stages)
        if damping := self._options.levenberg_marquardt:
            for stages, z in ((range(last), ca.vertcat(self._x, self._u)), (end, self._x)):
                weight = self._scale(stages) * damping / 2
                self.damp("levenberg_marquardt", z, weight, **self._where(stages))

    def _starts_as_it_goes_on(self) -> bool:
        """As it does once acados has filled in the first stage's cost."""
        parts = ("y_expr", "expr_ext_cost", "expr_ext_cost_custom_hess", "psi_expr")
        pairs = [(self._model, f"cost_{each}") for each in parts]
        pairs += [(self._cost, each) for each in ("cost_type", "Vx", "Vu")]
        values = [(getattr(x, name, None), getattr(x, f"{name}_0", None)) for x, name in pairs]
        return all(a is b or (is_empty(a) and is_empty(b)) for a, b in values)

    def _write_cost(self, suffix: str, stages: range) -> None:
        kind, where = getattr(self._cost, f"cost_type{suffix}"), self._where(stages)
        name, given, scale = f"cost{suffix}", self._symbols(stages), self._scale(stages)
        if kind in ("EXTERNAL", "AUTO"):
            custom = f"cost_expr_ext_cost_custom_hess{suffix}"
            is_custom = not is_empty(getattr(self._model, custom, None))
            cost = evaluate(self._model, f"cost_expr_ext_cost{suffix}", **given)
            self.charge(name, scale * cost, curved=not is_custom, **where)
            if is_custom:
                z = ca.vertcat(given.get("u", ca.SX(0, 1)), self._x)
                self.damp(name, z, scale / 2 * evaluate(self._model, custom, **given), **where)
            return
        goal, weight = self._value("yref", stages), self._value("W", stages)
        if kind == "LINEAR_LS" and weight is None:
            return
        if kind == "LINEAR_LS":
            y = _linear(
                {x + suffix: getattr(self._cost, x + suffix, None) for x in ("Vx", "Vu")}, given
            )
        else:
            y = evaluate(self._model, f"cost_y_expr{suffix}", **given)
            self._check_hessian("cost", not self.is_linear(y))
        if goal is None or goal.numel() != y.numel():
            raise refusal(f"cost.yref{suffix}", f"it needs {y.numel()} values")
        if kind == "CONVEX_OVER_NONLINEAR":
            r = ca.SX.sym("r", y.numel())
            inner = {f"cost_r_in_psi_expr{suffix}": r} | self._parameters(stages)
            psi = scale * evaluate(self._model, f"cost_psi_expr{suffix}", **inner)
            psi, curvature = ca.substitute([psi, ca.hessian(inlined(psi), r)[0]], [r], [y - goal])
            self.charge(name, psi, curved=False, **where)
            self.damp(name, y, curvature / 2, **where)
        elif weight is None:
            raise refusal(f"cost.W{suffix}", "it is needed, and is not set")
        else:
            self.penalise(name, y - goal, scale / 2 * weight, **where)

    def _write_constraints(self, suffix: str, stages: range) -> None:
        where, scale, slack = self._where(stages), self._scale(stages), 0
        weights = {name: self._value(name, stages) for name in SLACK_WEIGHTS}
        for kind in _KINDS:
            low, high = (self._value(side + kind, stages) for side in "lu")
            if low is None and high is None:
                continue
            own = suffix if suffix != "_0" else self._values.first_rows * (kind in ("h", "phi"))
            rows = self._rows_of(kind, own, stages)
            if low is None or high is None or not low.shape == high.shape == rows.shape:
                raise refusal(
                    f"constraints.l{kind}{own}", f"it and u{kind}{own} need {rows.numel()}"
                )
            soft = np.ravel(getattr(self._limits, f"idxs{kind}{own}", [])).astype(int).tolist()
            for k in range(rows.numel()):
                name = f"{kind}{own}[{k}]"
                if k not in soft:
                    self.bound(name, rows[k], low[k], high[k], **where)
                    continue
                place = slack + soft.index(k)
                if any(x is None or x.numel() <= place for x in weights.values()):
                    raise refusal(
                        f"cost.Zl{suffix}", "it, Zu, zl and zu need a value for each slack"
                    )
                z = {name: scale * x[place] for name, x in weights.items() if x is not None}
                for side, (least, most) in (("l", (low[k], np.inf)), ("u", (-np.inf, high[k]))):
                    price = None if z[f"z{side}"].is_zero() else z[f"z{side}"]
                    self.bound(name, rows[k], least, most, z[f"Z{side}"] / 2, price=price, **where)
            slack += len(soft)

    def _rows_of(self, kind: str, suffix: str, stages: range) -> Expr:
        given = self._symbols(stages)
        if kind in ("bu", "bx"):
            places = np.ravel(getattr(self._limits, f"idx{kind}{suffix}")).astype(int).tolist()
            return given[kind[1]][places]
        if kind == "g":
            return _linear({x + suffix: self._value(x, stages) for x in "CD"}, given)
        if kind == "h":
            rows = evaluate(self._model, f"con_h_expr{suffix}", **given)
            self._check_hessian("constr", not self.is_linear(rows))
            return rows
        if self.is_real_time:
            raise refusal(f"model.con_phi_expr{suffix}", "use con_h_expr, or nlp_solver_type SQP")
        inner = {f"con_r_in_phi{suffix}": evaluate(self._model, f"con_r_expr{suffix}", **given)}
        return evaluate(self._model, f"con_phi_expr{suffix}", **inner | given)

    def _check_hessian(self, part: str, is_curved: bool) -> None:
        if self._is_exact and is_curved and getattr(self._options, f"exact_hess_{part}"):
            raise refusal(
                "solver_options.hessian_approx", "with SQP_RTI, it must be GAUSS_NEWTON here"
            )

    def _where(self, stages: range) -> dict[str, Any]:
        return {"terminal": True} if stages.start == self.horizon else {"stages": stages}

    def _symbols(self, stages: range) -> dict[str, Expr]:
        controls = {"u": self._u} if stages.start < self.horizon else {}
        return {"x": self._x} | controls | self._parameters(stages)

    def _parameters(self, stages: range) -> dict[str, Expr]:
        return {name: self._value(name, stages) for name in ("p", "p_global")}

    def _scale(self, stages: range) -> Expr:
        return self._value("scaling", stages)

    def _value(self, field: str, stages: range) -> Any:
        values = [self._values.stages[field][k] for k in stages]
        if len({None if each is None else each.shape for each in values}) > 1:
            raise refusal(field, "its size at the first stage differs, so set cost_type_0")
        return None if values[0] is None else self._by_stage(values, stages.start)

    def _by_stage(self, values: list[Any], start: int = 0) -> Expr:
        """Row by row, so that what is the same at every stage stays a plain number."""
        if not values[1:] or not values[0].numel():
            return values[0]
        table = ca.hcat([ca.vec(each) for each in [values[0]] * start + values])
        return ca.reshape(ca.vcat([*map(self.at_stage, ca.vertsplit(table))]), values[0].shape)


def _linear(matrices: dict[str, Any], given: dict[str, Expr]) -> Expr:
    """The first matrix times x, and the second times u."""
    total = ca.SX(0)
    for (name, matrix), symbols in zip(matrices.items(), (given["x"], given.get("u")), strict=True):
        if not is_empty(matrix) and symbols is not None:
            if matrix.shape[1] != symbols.numel():
                raise refusal(name, f"it needs {symbols.numel()} columns")
            total = total + ca.sparsify(ca.SX(matrix)) @ symbols
    return total
