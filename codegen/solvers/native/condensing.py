"""Eliminates an MPC's states, leaving a QP in each turbine's own variables.

The result is symbolic and written for one turbine:

    minimise  sum of (z' H z / 2 + g' z)  +  sum of weight (row z + offset)^2 / 2
    such that low <= row z + offset <= high

A row is local, linked to neighbours' variables, or (for a cost) summed over the whole farm.
For a nonlinear MPC this is the Gauss-Newton model at z, so its coefficients depend on z. H then
also has the farm rows' curvature, which rules where the farm is far from its reference.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import casadi as ca
import numpy as np

from codegen.solvers.curvature import made_convex
from modelspec.arrays import Array
from modelspec.errors import InputError
from modelspec.limits import MAX_HORIZON
from modelspec.modelling.graph import Alias, Expr, Neighbours, Sum, free_keys, keys, uses
from modelspec.modelling.mpc import Mpc
from modelspec.modelling.terms import Bound, Control, Cost, State


class NotNative(InputError):
    """The problem is beyond the solver that condenses it."""


@dataclass(frozen=True, eq=False)
class Slot:
    """One neighbour of each turbine, with its own copy of the per-turbine symbols."""

    index: Array
    present: Expr
    variables: Expr
    signals: dict[str, Expr]


@dataclass(frozen=True, eq=False)
class Row:
    coefficients: Expr  # sparse; own variables first, then each slot's
    offset: Expr  # for a farm row, one turbine's part of it
    weight: Expr | None
    low: Expr | None = None
    high: Expr | None = None
    constant: Expr | None = None  # a farm row's own offset


@dataclass
class CondensedQp:
    """Variables run stage by stage; each list of rows runs term by term, `horizon` rows each."""

    mpc: Mpc
    variables: Expr
    signals: dict[str, Expr]
    hessian: Expr
    gradient: Expr
    slots: list[Slot] = field(default_factory=list)
    local_bounds: list[Row] = field(default_factory=list)
    linked_bounds: list[Row] = field(default_factory=list)
    linked_costs: list[Row] = field(default_factory=list)
    farm_costs: list[Row] = field(default_factory=list)
    multipliers: list[Expr] = field(default_factory=list)  # of those, from the last QP
    guess: list[Expr] = field(default_factory=list)  # of the variables
    first_controls: dict[Control, Expr] = field(default_factory=dict)

    def add_square(self, coefficients: Expr, offset: Expr, weight: Expr) -> None:
        self.hessian += (weight * coefficients.T) @ coefficients
        self.gradient += weight * coefficients.T * offset


def new_slot(qp: CondensedQp, index: Array) -> Slot:
    signals = {
        name: ca.SX.sym(name, symbol.numel())
        for name, symbol in qp.signals.items()
        if qp.mpc.wiring.farm[name].per_turbine
    }
    return Slot(index, ca.SX.sym("present"), ca.SX.sym("z", qp.variables.numel()), signals)


def signals_of(mpc: Mpc) -> dict[str, Expr]:
    """A symbol for each signal that it reads or previews."""
    signals = dict(mpc.reads)
    for preview in mpc.previews:
        length = mpc.wiring.farm[preview.signal].size
        signals.setdefault(preview.signal, ca.SX.sym(preview.signal, length))
    return signals


def band_of(matrix: Expr) -> int:
    """How many entries a row may have left of the diagonal."""
    return int(max(np.subtract(*matrix.sparsity().get_triplet()), default=0))


def check_native(mpc: Mpc) -> None:
    """Names the first term that is not of a structure that the native solver knows."""
    decisions = mpc.decisions()
    farm_wide = {key for key, each in _elements(decisions) if not mpc.per_turbine(each)}
    labels = {id(state.next): f"the dynamics of '{state.name}'" for state in mpc.states}
    terms = [(f"the cost '{cost.name}'", cost.expression) for cost in mpc.costs]
    terms += [(f"the bound '{bound.name}'", bound.expression) for bound in mpc.bounds]
    inner = [
        (labels.get(id(each), f"a {type(each).__name__.lower()} term"), each.expression)
        for each in mpc.derived
    ]

    def refuse(term: str, reason: str) -> NotNative:
        return NotNative(f"{mpc.name}: {term} {reason}")

    if reason := _needs_stages(mpc):
        raise refuse("it", reason)

    for term, expression in [*terms, *inner]:
        used = free_keys(expression) & set(keys(decisions))
        if not (mpc.per_turbine(expression) or mpc.is_linear(expression)):
            named = _first_user(mpc, expression, terms) or term
            raise refuse(named, "is not linear in the farm's sums and states")
        if mpc.per_turbine(expression) and used & farm_wide:
            raise refuse(term, "ties each turbine to the whole farm")
    for term, expression in inner:
        if mpc.is_linked(expression):
            raise refuse(term, "builds on neighbours")
    for cost in mpc.costs:
        if cost.weight is None and mpc.is_linked(cost.expression):
            raise refuse(f"the cost '{cost.name}'", "is linear in neighbours")
    for bound in mpc.bounds:
        if not mpc.per_turbine(bound.expression):
            raise refuse(f"the bound '{bound.name}'", "is on the whole farm")


def _needs_stages(mpc: Mpc) -> str | None:
    reasons = {
        "runs on a turbine": mpc.level == "turbine",
        f"has more than {MAX_HORIZON} stages": mpc.horizon > MAX_HORIZON,
        "has a control of the farm": not all(each.per_turbine for each in mpc.controls),
        "has a bound with a price": any(each.price is not None for each in mpc.bounds),
        "has a plan that is read, or its own count of linearisations": (
            mpc.plans or mpc.linearisations
        ),
        "has a Hessian of its own": mpc.dampings or not all(x.is_curved for x in mpc.costs),
        "has no bound": not mpc.all_bounds(),
    }
    return next((reason for reason, applies in reasons.items() if applies), None)


def _elements(symbols: Expr) -> list[tuple[int, Expr]]:
    return list(zip(keys(symbols), ca.vertsplit(symbols), strict=True))


def _first_user(mpc: Mpc, inner: Expr, terms: list[tuple[str, Expr]]) -> str | None:
    """Sums and neighbours have no names, so they are known by the term that uses them."""
    for derived in mpc.derived:
        if derived.expression is inner and not isinstance(derived, Alias):
            users = (term for term, each in terms if uses(each, ca.vec(derived.symbol)))
            return next(users, None)
    return None


def condense(mpc: Mpc) -> CondensedQp:
    check_native(mpc)
    return _Condenser(mpc).run()


class _Condenser:
    """A farm-wide value is `constant + sum over turbines of part`.

    Its symbol is replaced by `constant + self._each * part`, which keeps the two apart.
    """

    def __init__(self, mpc: Mpc) -> None:
        self._mpc = mpc
        size = mpc.horizon * len(mpc.controls)
        variables, signals = ca.SX.sym("z", size), signals_of(mpc)
        self._qp = CondensedQp(mpc, variables, signals, ca.SX(size, size), ca.SX(size, 1))
        self._each = ca.SX.sym("each")
        self._values: dict[int, tuple[Expr, Expr]] = {}

    def run(self) -> CondensedQp:
        mpc, qp = self._mpc, self._qp
        bounds = mpc.all_bounds()
        every: list[Bound | Cost] = [*bounds, *mpc.costs]
        stages = []
        for _ in self._stages():
            terms = [
                (self._at(each.expression), None if each.weight is None else self._at(each.weight))
                for each in every
            ]
            stages.append((terms, [(self._at(each.low), self._at(each.high)) for each in bounds]))
        for place, term in enumerate(every):
            is_linked = mpc.is_linked(term.expression)
            for stage, (terms, limits) in enumerate(stages):
                value, weight = terms[place]
                if stage not in term.stages:  # an empty row, since each term has one for each stage
                    value, weight = ca.SX(0), None if weight is None else ca.SX(1)
                    limits = [(ca.SX(-1), ca.SX(1))] * len(bounds)
                if place < len(bounds):
                    rows = qp.linked_bounds if is_linked else qp.local_bounds
                    rows.append(Row(*self._affine(value), weight, *limits[place]))
                else:
                    self._add_cost(value, weight, mpc.per_turbine(term.expression), is_linked)
        if mpc.is_nonlinear:
            qp.multipliers = [ca.SX.sym("y") for _ in qp.farm_costs]
            pull = ca.SX(qp.variables.numel(), 1)
            for y, row in zip(qp.multipliers, qp.farm_costs, strict=True):
                pull += y * row.coefficients[:, : qp.variables.numel()].T
            self._add_curvature(ca.jacobian(pull, qp.variables))
        return qp

    def _stages(self) -> Iterator[int]:
        """Binds every symbol to its value at each stage in turn."""
        mpc, qp = self._mpc, self._qp
        proxies = _proxy_states(mpc)
        carried = [(state.symbol, state.initial) for state in mpc.states]
        carried += [
            (each.last, each.previous) for each in mpc.controls if each.previous is not None
        ]
        for stage in range(mpc.horizon):
            self._values = {}
            self._bind(mpc.stage, ca.SX(stage))
            for preview in mpc.previews:
                self._bind(preview.symbol, qp.signals[preview.signal][preview.place(stage)])
            for symbol, value in [(x, value if stage else self._at(value)) for x, value in carried]:
                self._bind(symbol, value)
            known: dict[Alias, Expr] = {}
            for place, control in enumerate(mpc.controls):
                value = qp.variables[stage * len(mpc.controls) + place]
                guess = control.guess
                if control in proxies:
                    dynamics = proxies[control].dynamics
                    guess = ca.substitute(dynamics.expression, control.symbol, guess)
                    known[dynamics] = value
                    unforced = self._at(ca.substitute(dynamics.expression, control.symbol, 0))
                    value = (value - unforced) * (
                        1 / ca.jacobian(dynamics.expression, control.symbol)
                    )
                if mpc.is_nonlinear:
                    earlier = qp.variables[: len(qp.guess)], ca.SX(ca.vertcat(*qp.guess))
                    qp.guess.append(ca.substitute(self._at(guess), *map(ca.vec, earlier)))
                self._bind(control.symbol, value)
                if stage == 0:
                    qp.first_controls[control] = self._at(control.admissible(control.symbol))
            for derived in mpc.derived:
                if isinstance(derived, Neighbours):
                    here = self._at(derived.expression)
                    value = ca.vertcat(*(self._at_neighbour(here, k) for k in derived.index.T))
                elif isinstance(derived, Sum):
                    value = self._each * self._at(derived.expression)
                else:
                    assert isinstance(derived, Alias)
                    value = known[derived] if derived in known else self._at(derived.expression)
                self._bind(derived.symbol, value)
            yield stage
            carried = [(state.symbol, self._at(state.dynamics.symbol)) for state in mpc.states]
            carried += [(each.last, self._at(each.symbol)) for each in mpc.controls]

    def _bind(self, symbol: Expr, value: Expr) -> None:
        self._values[keys(symbol)[0]] = (ca.vec(symbol), value)

    def _at(self, expression: Expr) -> Expr:
        symbols, values = zip(*self._values.values(), strict=True) if self._values else ((), ())
        return ca.substitute(expression, ca.SX(ca.vertcat(*symbols)), ca.SX(ca.vertcat(*values)))

    def _at_neighbour(self, value: Expr, index: Array) -> Expr:
        qp = self._qp
        slot = next((each for each in qp.slots if np.array_equal(each.index, index)), None)
        if slot is None:
            slot = new_slot(qp, index)
            qp.slots.append(slot)
        own = ca.vertcat(qp.variables, *(qp.signals[name] for name in slot.signals))
        theirs = ca.vertcat(slot.variables, *slot.signals.values())
        return slot.present * ca.substitute(value, own, theirs)

    def _affine(self, value: Expr) -> tuple[Expr, Expr]:
        variables = ca.vertcat(self._qp.variables, *(slot.variables for slot in self._qp.slots))
        slope = ca.sparsify(ca.jacobian(value, variables))
        if self._mpc.is_nonlinear and (uses(slope, variables) or not value.is_smooth()):
            return slope, value - slope @ variables
        return slope, ca.substitute(value, variables, ca.SX.zeros(variables.numel()))

    def _add_cost(self, value: Expr, weight: Expr | None, per_turbine: bool, linked: bool) -> None:
        qp = self._qp
        constant = None
        if not per_turbine:
            constant, value = ca.substitute(value, self._each, 0), ca.jacobian(value, self._each)
        coefficients, offset = self._affine(value)
        own = coefficients[:, : qp.variables.numel()]
        if weight is None:
            self._add_charge(own.T / 2)
        elif linked or not per_turbine:
            rows = qp.linked_costs if linked else qp.farm_costs
            rows.append(Row(coefficients, offset, weight, constant=constant))
        else:
            qp.add_square(own, offset, weight)

    def _add_charge(self, slope: Expr) -> None:
        qp = self._qp
        curvature = ca.jacobian(slope, qp.variables)
        if self._mpc.is_nonlinear:
            qp.gradient += slope
            self._add_curvature(curvature)
        else:
            qp.gradient += ca.substitute(slope, qp.variables, 0 * qp.variables)
            qp.hessian += curvature

    def _add_curvature(self, curvature: Expr) -> None:
        """About z, so it does not move the solution."""
        qp, curvature = self._qp, made_convex(curvature)
        qp.gradient -= curvature @ qp.variables
        qp.hessian += curvature


def _proxy_states(mpc: Mpc) -> dict[Control, State]:
    """Where a control only drives a lag, the lag's next state is the variable instead.

    The matrices are then banded where they would have been dense.
    """
    fixed = {key for symbol in (mpc.period, *mpc.parameters.values()) for key in keys(symbol)}
    derived = {key for each in mpc.derived for key in keys(each.symbol)}
    proxies = {}
    for state in mpc.states:
        dynamics = state.dynamics.expression
        drivers = [each for each in mpc.controls if uses(dynamics, each.symbol)]
        if (
            len(drivers) == 1
            and state.dynamics in mpc.derived
            and drivers[0] not in proxies
            and uses(dynamics, state.symbol)
            and derived.isdisjoint(free_keys(dynamics))
            and free_keys(ca.jacobian(dynamics, drivers[0].symbol)) <= fixed
        ):
            proxies[drivers[0]] = state
    return proxies
