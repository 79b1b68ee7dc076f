"""An MPC as a plain optimal control problem: one vector of states, one of controls, one stage.

It is one turbine's if the turbines are separable, and else the whole farm's. A term in next states
moves on to the node at which they are the states. What else it needs is carried there, as is each
control's last value, in a state that is a copy.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import casadi as ca

from codegen.lowering.memory import Memory
from codegen.lowering.printer import Printer
from modelspec.modelling.expansion import Expansion
from modelspec.modelling.graph import Expr, constants_of, keys, uses
from modelspec.modelling.inlining import inlined
from modelspec.modelling.mpc import Mpc
from modelspec.modelling.problem import is_absent
from modelspec.modelling.terms import Bound, Control, Cost, Preview, State


@dataclass(frozen=True, eq=False)
class Side:
    """Holds while `excess` is not positive. It has a weight or a price if it is soft, not both."""

    excess: Expr
    exists: Expr  # false while its limit is infinite
    weight: Expr | None = None
    price: Expr | None = None


@dataclass
class Group:
    """The terms of a run of stages, all at those nodes or all at the ones after them."""

    stages: range
    shift: int
    squares: list[tuple[Expr, Expr]] = field(default_factory=list)
    dampings: list[tuple[Expr, Expr]] = field(default_factory=list)
    charges: list[tuple[Expr, bool]] = field(default_factory=list)
    sides: list[Side] = field(default_factory=list)

    @property
    def nodes(self) -> range:
        return range(self.stages.start + self.shift, self.stages.stop + self.shift)

    @property
    def cost(self) -> Expr:
        squares = (weight * residual**2 for residual, weight in self.squares)
        return ca.SX(sum(squares) + sum(cost for cost, _ in self.charges))

    def hessian(self, z: Expr) -> Expr:
        """Gauss-Newton's for the squares."""
        hessian = ca.SX(z.numel(), z.numel())
        if pairs := self.squares + self.dampings:
            residuals, weights = (ca.vertcat(*part) for part in zip(*pairs, strict=True))
            slopes = ca.jacobian(residuals, z)
            hessian += slopes.T @ ca.diag(2 * weights) @ slopes
        for cost, is_curved in self.charges:
            hessian += ca.hessian(cost, z)[0] if is_curved else ca.SX(*hessian.shape)
        return ca.sparsify(hessian)


def flat_size(mpc: Mpc) -> int:
    """About how many states and controls it has."""
    count = 1 if mpc.is_separable else mpc.wiring.count
    lasts = [each for each in mpc.controls if each.previous is not None]
    return sum(count if each.per_turbine else 1 for each in [*mpc.variables, *lasts])


class FlatProblem:
    """z is x, then u. The first `integrated` states have `rates`, and the rest `advanced`."""

    def __init__(self, mpc: Mpc, memory: Memory, integrates_mixed: bool = True) -> None:
        """Unless `integrates_mixed`, the solver integrates either all the states or none."""
        self.mpc, self._memory = mpc, memory
        self._count = 1 if mpc.is_separable else mpc.wiring.count
        self._expand = Expansion(mpc, self._count)
        self.stage = mpc.stage
        self.data: list[tuple[Expr, str, bool]] = []  # with its C, and whether the stage matters
        self._bind_data()
        ode = mpc.ode
        if ode and any(uses(ode.rates, each.symbol) for each in mpc.derived):
            ode = None  # those are held over the stage, as its own expression does
        states = [*ode.states] if ode else []
        states += [each for each in mpc.states if each not in states]
        variables: list[Control | State] = [*states, *mpc.controls]
        self._of = {each: self._new(each.symbol, each.per_turbine) for each in variables}
        lasts = {
            x: self._new(x.last, x.per_turbine) for x in mpc.controls if x.previous is not None
        }
        self.u = ca.veccat(*(self._of[each] for each in mpc.controls))
        self._own = ca.SX(ca.veccat(*(self._of[each] for each in states)))

        self._expand.bind_derived()
        advanced = [self._at(each.dynamics.symbol, each.per_turbine) for each in states]
        rates = [ode.duration * rate for rate in ca.vertsplit(ode.rates)] if ode else []
        rates = [self._at(x, each.per_turbine) for x, each in zip(rates, states, strict=False)]
        nexts = [self._new(each.dynamics.symbol, each.per_turbine) for each in states]
        self._next = ca.SX(ca.veccat(*nexts))
        self._expand.bind_derived(with_aliases=False)
        self._copies: dict[int, tuple[Expr, Expr, Expr]] = {}  # the copy, its source, its first
        self._groups: dict[tuple[range, int], Group] = {}
        for control, last in lasts.items():
            firsts = self._at(control.previous, control.per_turbine)
            for k in range(last.numel()):
                self._copies[keys(self._of[control])[k]] = last[k], self._of[control][k], firsts[k]
        self._add_terms()
        self.groups = list(self._groups.values())

        terms = ca.vertcat(*advanced, *self._expressions())
        copies = [each for each in self._copies.values() if uses(terms, each[0])]
        if not (states or copies):  # a solver needs a state
            copies = [(ca.SX.sym("spare"), self.u[0], ca.SX(0))]
        if not integrates_mixed and (copies or len(rates) < len(states)):
            rates = []
        self.method = ode.method if ode and rates else None
        self.x = ca.vertcat(self._own, *(copy for copy, _, _ in copies))
        self.z = ca.vertcat(self.x, self.u)
        self._place = {key: place for place, key in enumerate(keys(self.z))}
        self.sources = [self._place[keys(source)[0]] for _, source, _ in copies]
        self.rates = inlined(ca.SX(ca.veccat(*rates)))
        self.integrated = self.rates.numel()
        self.advanced = inlined(ca.SX(ca.veccat(*advanced[len(rates) :], *(x[1] for x in copies))))
        initial = [self._at(each.initial, each.per_turbine) for each in states]
        self.initial = ca.veccat(*initial, *(first for _, _, first in copies))
        guesses = [self._at(each.guess, each.per_turbine) for each in variables]
        self.guess = ca.veccat(
            *guesses[: len(states)], ca.SX.zeros(len(copies)), *guesses[len(states) :]
        )

    def printer(self, z: str = "z[{}]") -> Printer:
        """Knows the data at `stage`, and the variables as an array."""
        printer = Printer(self._memory.called)
        for symbol, text, by_stage in self.data:
            printer.name(symbol, [text], by_stage)
        printer.name(self.z, [z.format(k) for k in range(self.z.numel())], varying=True)
        return printer

    def first_controls(self) -> list[tuple[str, Expr]]:
        """Where each goes in the signals, and its value from the first node."""
        pairs: list[tuple[str, Expr]] = []
        for control in self.mpc.controls:
            values = self._at(control.admissible(control.symbol), control.per_turbine)
            places = (each[control.row] for each in self._places(control.name))
            pairs += zip(places, ca.vertsplit(values), strict=True)
        return pairs

    def plans(self) -> Iterator[tuple[str, int, int]]:
        """For each number of a plan: its C at `stage`, its place in z, and its count of stages."""
        for signal, rows in self.mpc.plans.items():
            length = self.mpc.wiring.signals(self.mpc.level)[signal].columns
            for row, variable in enumerate(rows):
                for places, key in zip(self._places(signal), keys(self._of[variable]), strict=True):
                    text = places[0].removesuffix("[0]")
                    index = f"[stage * {len(rows)} + {row}]" * (len(places) > 1)
                    yield text + index, self._place[key], length

    def _places(self, name: str) -> list[list[str]]:
        """The signal's numbers, at each turbine if it has them there."""
        mpc = self.mpc
        turbines = [f"f->turbine[{i}]." for i in range(self._count)]
        if mpc.is_separable or not mpc.wiring.signals(mpc.level)[name].per_turbine:
            turbines = ["t->"]
        return [self._memory.places(mpc.level, name, each) for each in turbines]

    def _bind_data(self) -> None:
        mpc = self.mpc

        def bind(symbol: Expr, texts: list[list[str]], by_stage: bool = False) -> None:
            value = ca.SX.sym("data", len(texts[0]), len(texts))
            self._expand.bind(symbol, value)
            every = (text for column in texts for text in column)
            self.data += [(value[k], text, by_stage) for k, text in enumerate(every)]

        self._expand.bind(mpc.stage, mpc.stage)
        self.data.append((mpc.stage, "(double)stage", True))
        bind(mpc.period, [["period"]])
        for name, symbol in mpc.parameters.items():
            bind(symbol, [[f"p->{name}"]])
        for name, symbol in mpc.reads.items():
            bind(symbol, self._places(name))
        for each in mpc.previews:
            index = f"[{preview_index(each)}]"
            texts = [
                [places[0].removesuffix("[0]") + index * (len(places) > 1)]
                for places in self._places(each.signal)
            ]
            bind(each.symbol, texts, by_stage=True)

    def _new(self, symbol: Expr, per_turbine: bool) -> Expr:
        value = ca.SX.sym(symbol.name(), 1, self._count if per_turbine else 1)
        self._expand.bind(symbol, value)
        return value

    def _at(self, expression: Expr, each: bool) -> Expr:
        return ca.densify(ca.vec(ca.SX(self._expand(expression, each))))

    def _add_terms(self) -> None:
        mpc = self.mpc
        for cost in mpc.costs:
            for group, (value, weight) in self._placed(cost, cost.weight):
                if weight is None:
                    group.charges.append((value, cost.is_curved))
                else:
                    group.squares.append((value, weight))
        for cost in mpc.dampings:
            for group, (value, weight) in self._placed(cost, cost.weight):
                group.dampings.append((value, weight))
        for bound in mpc.all_bounds():
            parts = (bound.low, bound.high, bound.weight, bound.price)
            for group, (value, low, high, weight, price) in self._placed(bound, *parts):
                for signed, limit in ((-value, -low), (value, high)):
                    group.sides += _sides(signed, limit, weight, price)

    def _placed(
        self, term: Cost | Bound, *others: Expr | None
    ) -> Iterator[tuple[Group, list[Expr]]]:
        """The term's expression and the others, for each turbine if it is per turbine."""
        given = [term.expression, *(each for each in others if each is not None)]
        values = inlined(ca.SX(self._expand(ca.vertcat(*given))))
        for column in ca.horzsplit(ca.densify(values)) if term.stages else ():
            shift = int(uses(column, self._next))
            numbers = iter(ca.vertsplit(self._shifted(column) if shift else column))
            group = self._groups.setdefault((term.stages, shift), Group(term.stages, shift))
            yield group, [next(numbers), *(None if x is None else next(numbers) for x in others)]

    def _shifted(self, expression: Expr) -> Expr:
        lasts = [copy for copy, _, _ in self._copies.values()]
        now = [x for x in (*ca.vertsplit(self._own), *ca.vertsplit(self.u), *lasts) if x.numel()]
        now = [each for each in now if uses(expression, each)]
        copies = [
            self._copies.setdefault(keys(each)[0], (ca.SX.sym("copy"), each, ca.SX(0)))[0]
            for each in now
        ]
        return ca.substitute(
            expression, ca.vertcat(*now, self._next), ca.vertcat(*copies, self._own)
        )

    def _expressions(self) -> Iterator[Expr]:
        for group in self.groups:
            yield group.cost
            yield from (value * weight for value, weight in group.dampings)
            yield from (side.excess for side in group.sides)
        yield from (source for _, source, _ in self._copies.values())


def preview_index(preview: Preview) -> str:
    column = f"wg_index(stage + {preview.offset}, {preview.length - 1})"
    return column if preview.rows == 1 else f"{column} * {preview.rows} + {preview.row}"


def _sides(value: Expr, limit: Expr, weight: Expr | None, price: Expr | None) -> list[Side]:
    if is_absent(limit):
        return []
    exists = limit < ca.inf if any(map(math.isinf, constants_of(limit))) else ca.SX(1)
    if weight is None and price is None:
        return [Side(value - limit, exists)]
    costs = {"weight": weight, "price": price}.items()
    return [
        Side(value - limit, exists, **{kind: cost})
        for kind, cost in costs
        if cost is not None and not cost.is_zero()
    ]
