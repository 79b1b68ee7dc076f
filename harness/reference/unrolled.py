"""A user's MPC over its whole horizon, with a variable for each control and state at each stage."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import casadi as ca

from modelspec.modelling.expansion import Expansion
from modelspec.modelling.graph import Expr
from modelspec.modelling.mpc import Mpc
from modelspec.modelling.terms import Bound, Control, Cost, State


@dataclass(frozen=True)
class Placed:
    """A cost or a bound at one stage."""

    term: Cost | Bound
    stage: int
    parts: list[Expr]  # columns of turbines: value and weight, and a bound's price, low and high

    @property
    def value(self) -> Expr:
        return self.parts[0]

    @property
    def is_curved_charge(self) -> bool:
        return isinstance(self.term, Cost) and self.term.weight is None and self.term.is_curved


@dataclass
class Unrolled:
    """Each list is of columns. `terms` has the name and the value of all that is differentiated."""

    variables: dict[Control | State, list[Expr]]  # a row of turbines for each stage
    excesses: list[Expr] = field(default_factory=list)  # of the soft bounds
    guesses: dict[Control | State, list[Expr]] = field(default_factory=dict)
    squares: list[tuple[Expr, Expr]] = field(default_factory=list)
    dampings: list[tuple[Expr, Expr]] = field(default_factory=list)
    charges: list[tuple[Expr, bool]] = field(default_factory=list)
    equations: list[Expr] = field(default_factory=list)
    rows: list[tuple[Expr, Expr, Expr]] = field(default_factory=list)
    firsts: list[Expr] = field(default_factory=list)  # of each control
    terms: list[tuple[str, Expr]] = field(default_factory=list)
    initial: list[Expr] = field(default_factory=list)  # of each state
    durations: list[Expr] = field(default_factory=list)  # of each stage, s
    placed: list[Placed] = field(default_factory=list)

    @property
    def x(self) -> Expr:
        return ca.veccat(*(x for stages in self.variables.values() for x in stages), *self.excesses)

    @property
    def guess(self) -> Expr:
        guesses = (x for each in self.variables for x in self.guesses[each])
        return ca.SX(ca.veccat(*guesses, *(ca.SX.zeros(x.shape) for x in self.excesses)))

    @property
    def cost(self) -> Expr:
        squares = sum(ca.dot(weight, residual**2) for residual, weight in self.squares)
        return ca.SX(squares + sum(ca.sum1(cost) for cost, _ in self.charges))


def unroll(
    mpc: Mpc, count: int, signals: Mapping[str, Expr], values: Mapping[str, float], period: float
) -> Unrolled:
    expand = Expansion(mpc, count)
    expand.bind_given(signals, values, period)
    whole = Unrolled(
        {
            each: [
                ca.SX.sym(each.name, 1, count if each.per_turbine else 1)
                for _ in range(mpc.horizon + isinstance(each, State))
            ]
            for each in mpc.variables
        }
    )
    at = whole.variables
    for stage in range(mpc.horizon + 1):
        bind_stage(mpc, expand, signals, stage)
        for each in mpc.variables if stage < mpc.horizon else mpc.states:
            whole.guesses.setdefault(each, []).append(expand(each.guess, each.per_turbine))
            expand.bind(each.symbol, at[each][stage])
        if stage == mpc.horizon:
            break
        for control in mpc.controls:
            if stage:
                expand.bind(control.last, at[control][stage - 1])
            elif control.previous is not None:
                expand.bind(control.last, expand(control.previous, control.per_turbine))
        if stage == 0:
            whole.firsts = [expand(x.admissible(x.symbol), x.per_turbine) for x in mpc.controls]
            whole.initial = [ca.SX(expand(x.initial, x.per_turbine)) for x in mpc.states]
            starts = zip(mpc.states, whole.initial, strict=True)
            whole.equations += [(at[each][0] - first).T for each, first in starts]
        whole.durations.append(expand(mpc.ode.duration)[0] if mpc.ode else period)
        expand.bind_derived()
        for state in mpc.states:
            following = expand(state.dynamics.symbol, state.per_turbine)
            whole.equations.append((at[state][stage + 1] - following).T)
            whole.terms.append((f"the dynamics of {state.name}", whole.equations[-1]))
        for state in mpc.states:
            expand.bind(state.dynamics.symbol, at[state][stage + 1])
        expand.bind_derived(with_aliases=False)
        for cost in (each for each in mpc.costs + mpc.dampings if stage in each.stages):
            _add_cost(whole, cost, expand, stage, cost in mpc.dampings)
        for bound in (each for each in mpc.all_bounds() if stage in each.stages):
            _add_bound(whole, bound, expand, stage)
    return whole


def bind_stage(mpc: Mpc, expand: Expansion, signals: Mapping[str, Expr], stage: int) -> None:
    expand.bind(mpc.stage, ca.DM(stage))
    for preview in mpc.previews:
        expand.bind(preview.symbol, signals[preview.signal][preview.place(stage), :])


def _columns(expand: Expansion, *expressions: Expr | float) -> list[Expr]:
    return ca.horzsplit(ca.SX(expand(ca.SX(ca.vertcat(*expressions)))).T)


def _add_cost(whole: Unrolled, cost: Cost, expand: Expansion, stage: int, damps: bool) -> None:
    value, weight = _columns(expand, cost.expression, 1 if cost.weight is None else cost.weight)
    whole.terms.append((cost.name, value))
    if damps:
        whole.dampings.append((value, weight))
        return
    whole.placed.append(Placed(cost, stage, [value, weight]))
    if cost.weight is None:
        whole.charges.append((value, cost.is_curved))
    else:
        whole.squares.append((value, weight))


def _add_bound(whole: Unrolled, bound: Bound, expand: Expansion, stage: int) -> None:
    costs = (0 if each is None else each for each in (bound.weight, bound.price))
    value, low, high, weight, price = _columns(
        expand, bound.expression, bound.low, bound.high, *costs
    )
    whole.terms.append((bound.name, value))
    whole.placed.append(Placed(bound, stage, [value, weight, price, low, high]))
    if bound.is_soft:
        for sign in (1, -1):
            excess = ca.SX.sym("excess", value.numel())
            whole.excesses.append(excess)
            # With no cost at all the excess would have no best value.
            whole.squares.append((excess, ca.if_else(weight + price == 0, 1e-9, weight)))
            whole.charges.append((price * excess, True))
            value += sign * excess
            if bound.price is None:
                whole.rows.append((value, low, high))
                return
            whole.rows.append((excess, ca.SX.zeros(excess.shape), ca.SX(ca.DM.inf(*excess.shape))))
    whole.rows.append((value, low, high))
