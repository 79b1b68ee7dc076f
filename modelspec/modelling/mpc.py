"""An MPC: dynamics, costs and bounds for one stage, applied at every stage of a horizon."""

import math
from typing import Any, TypeAlias

import casadi as ca

from modelspec.errors import InputError
from modelspec.modelling.graph import Alias, Expr, free_keys, keys, uses
from modelspec.modelling.inlining import inlined
from modelspec.modelling.problem import Problem
from modelspec.modelling.runge_kutta import Method
from modelspec.modelling.squares import squared_parts, weighted_squares, without_squared_norms
from modelspec.modelling.terms import Bound, Control, Cost, Ode, Preview, State
from modelspec.modelling.wiring import Signal
from modelspec.signals import COMMANDS, MEASUREMENTS

Stages: TypeAlias = int | slice | range | None


class Mpc(Problem):
    """Each control's first-stage value becomes a signal of the same name.

    A vector stands wherever one number does, and one number beside a vector is repeated.
    """

    def preview(self, name: str, offset: int = 0) -> Expr:
        """At stage k, element k + offset of a vector signal, or that column of a matrix.

        Beyond its end it is the last one.
        """
        signal = self.wiring.find(self.level, name)
        rows, length = signal.shape if signal.columns > 1 else (1, signal.size)
        symbols = self._symbol(name, signal.per_turbine, rows)
        self.previews += [Preview(symbols[k], name, offset, k, rows, length) for k in range(rows)]
        return symbols

    def control(
        self,
        name: str,
        low: Expr | float = -math.inf,
        high: Expr | float = math.inf,
        previous: Expr | None = None,
        rate: Expr | float | None = None,
        *,
        per_turbine: bool = True,
        guess: Expr | float | None = None,
    ) -> Expr:
        """A decision for each stage. `rate` limits its move per stage."""
        if rate is not None and previous is None:
            raise InputError(f"{self.name}: control '{name}' has a rate, so it needs `previous`")
        if self.level == "turbine" and name in COMMANDS | MEASUREMENTS:
            raise InputError(
                f"{self.name}: other blocks write '{name}' on every call; give the control "
                "another name, and pass it on with `output`"
            )
        given = {"lower limit": low, "upper limit": high, "previous value": previous, "rate": rate}
        rows = self._rows(name, given | {"guess": guess})
        per_turbine = self._check_new(name, per_turbine, [x for row in rows for x in row])
        self.wiring.declare(self.level, Signal(name, "-", len(rows), per_turbine))
        symbols, lasts = (self._symbol(x, per_turbine, len(rows)) for x in (name, f"last_{name}"))
        self.controls += [
            Control(name, k, symbols[k], per_turbine, low, high, lasts[k], previous, rate, guess)
            for k, (low, high, previous, rate, guess) in enumerate(rows)
        ]
        return symbols

    def move(self, control: Expr) -> Expr:
        """How much a control has changed since the stage before."""
        known = self._members(control, [x for x in self.controls if x.previous is not None])
        if not known:
            raise InputError(f"{self.name}: `move` takes a control that was given `previous`")
        return ca.vertcat(*(each.symbol - each.last for each in known))

    def state(
        self,
        name: str,
        initial: Expr | float,
        per_turbine: bool = False,
        *,
        guess: Expr | float | None = None,
    ) -> Expr:
        rows = self._rows(name, {"initial value": initial, "guess": guess})
        per_turbine = per_turbine or any(self.per_turbine(row[0]) for row in rows)
        per_turbine = self._check_new("", per_turbine, [row[1] for row in rows])
        symbols = self._symbol(name, per_turbine, len(rows))
        self.states += [
            State(name, symbols[k], per_turbine, first, first if start is None else start)
            for k, (first, start) in enumerate(rows)
        ]
        return symbols

    def advance(self, state: Expr, value: Expr) -> Expr:
        """Sets a state's dynamics. Returns its next value, for costs and bounds."""
        states, value = self._dynamics("advance", state, value)
        if self.ode and not set(states).isdisjoint(self.ode.states):
            raise InputError(f"{self.name}: state '{states[0].name}' is integrated already")
        return self._set_next(states, value).symbol

    def integrate(
        self,
        state: Expr,
        rates: Expr,
        method: str = "rk4",
        *,
        steps: int = 1,
        points: int = 2,
        duration: Expr | float | None = None,
    ) -> Expr:
        """As `advance`, from rates per second. A stage lasts `duration` s, or else one period."""
        if self.ode:
            raise InputError(f"{self.name}: call `integrate` once, with ca.vertcat of the states")
        states, rates = self._dynamics("integrate", state, rates)
        chosen = Method(method, steps, points)
        length = self._data("the duration", self.period if duration is None else duration)
        if length.numel() != 1 or (length.is_constant() and not float(length) > 0):
            raise InputError(f"{self.name}: the duration of a stage is one positive number, in s")
        after = self._set_next(states, chosen.advance(ca.vec(state), rates, length))
        self.ode = Ode(states, rates, length, chosen, after)
        return after.symbol

    def penalise(
        self,
        name: str,
        residual: Expr,
        weight: Expr | float,
        *,
        stages: Stages = None,
        terminal: bool = False,
    ) -> None:
        """Adds weight times residual squared, for each turbine if the residual is per turbine.

        For a vector r the weight is one number, one for each element, or the matrix W of r' W r.
        """
        residual, where = self._term(name, residual, stages, terminal)
        for whole, factor in self._squares(name, residual, self._data(f"{name}'s weight", weight)):
            for part in squared_parts(whole):
                # A part that is the same for all turbines still counts once for each.
                is_shared = self.per_turbine(whole) and not self.per_turbine(part)
                times = self.wiring.count if is_shared and self.level == "farm" else 1
                self.costs.append(Cost(name, self._note_curvature(part), times * factor, where))

    def charge(
        self,
        name: str,
        cost: Expr,
        *,
        stages: Stages = None,
        terminal: bool = False,
        curved: bool = True,
    ) -> None:
        """Adds a cost as it stands. Unless `curved`, only `damp` tells the solver its Hessian."""
        expression, where = self._term(name, cost, stages, terminal)
        if expression.numel() != 1:
            raise InputError(f"{self.name}: {name} must be one number, not {expression.numel()}")
        expression = without_squared_norms(expression)
        plain = inlined(expression)
        quadratic = ca.is_quadratic(plain, ca.SX(self.decisions())) and plain.is_smooth()
        is_own = self.per_turbine(expression) and not self.is_linked(expression)
        if not (quadratic and is_own and curved):
            self._note_curvature(expression)
        self.costs.append(Cost(name, expression, None, where, curved))

    def damp(
        self,
        name: str,
        value: Expr,
        weight: Expr | float,
        *,
        stages: Stages = None,
        terminal: bool = False,
    ) -> None:
        """As `penalise`, on how far one QP moves the value. It does not move the solution."""
        value, where = self._term(name, value, stages, terminal)
        weight = self._expression(f"{name}'s weight", weight)
        squares = self._squares(name, value, self._at_end(weight) if terminal else weight)
        self.dampings += [Cost(name, part, factor, where) for part, factor in squares]
        self._make_nonlinear()

    def bound(
        self,
        name: str,
        expression: Expr,
        low: Expr | float = -math.inf,
        high: Expr | float = math.inf,
        weight: Expr | float | None = None,
        *,
        price: Expr | float | None = None,
        stages: Stages = None,
        terminal: bool = False,
    ) -> None:
        """Soft if breaking it has a cost: `weight` times the excess squared, `price` times it."""
        expression, where = self._term(name, expression, stages, terminal)
        given = {"lower limit": low, "upper limit": high, "weight": weight, "price": price}
        rows = self._rows(name, given, expression.numel())
        for value, row in zip(ca.vertsplit(self._note_curvature(expression)), rows, strict=True):
            if not self.per_turbine(value) and any(self.per_turbine(x) for x in _given(row)):
                raise InputError(f"{self.name}: {name} is farm-wide, so its limits must be too")
            self.bounds.append(Bound(name, value, row[0], row[1], where, *row[2:]))

    def _check_new(self, name: str, per_turbine: bool, data: list[Expr | None]) -> bool:
        if any(each.name == name for each in self.controls):
            raise InputError(f"{self.name}: a control is already called '{name}'")
        per_turbine = per_turbine or self.level == "turbine"
        if not per_turbine and any(map(self.per_turbine, _given(data))):
            raise InputError(f"{self.name}: what is the farm's cannot depend on one turbine")
        return per_turbine

    def _dynamics(self, call: str, state: Expr, value: Expr) -> tuple[list[State], Expr]:
        states = self._members(state, self.states)
        if not states:
            raise InputError(f"{self.name}: `{call}` takes a state, or ca.vertcat of several")
        value = ca.vec(self._written(f"the dynamics of {states[0].name}", value))
        if value.numel() != len(states):
            raise InputError(
                f"{self.name}: `{call}` has {len(states)} state(s), and {value.numel()} value(s)"
            )
        is_own = self.per_turbine(value) or any(each.per_turbine for each in states)
        for each in states:
            if is_own and not each.per_turbine:
                raise InputError(f"{self.name}: state '{each.name}' needs per_turbine=True")
        return states, self._note_curvature(value)

    def _set_next(self, states: list[State], value: Expr) -> Alias:
        symbols = [self._symbol(f"next_{each.name}", each.per_turbine) for each in states]
        whole = Alias(ca.vertcat(*symbols), value)
        for k, state in enumerate(states):
            state.next = Alias(symbols[k], value[k]) if states[1:] else whole
        self.derived.append(whole)
        return whole

    def _term(self, name: str, value: Expr, stages: Stages, terminal: bool) -> tuple[Expr, range]:
        expression, every = ca.vec(self._written(name, value)), range(self.horizon)
        if terminal and stages is not None:
            raise InputError(f"{self.name}: {name} is terminal, so it takes no `stages`")
        if terminal:
            return self._at_end(expression), every[-1:]
        if isinstance(stages, int) and -self.horizon <= stages < self.horizon:
            stages = range(every[stages], every[stages] + 1)
        chosen = every if stages is None else every[stages] if isinstance(stages, slice) else stages
        if not isinstance(chosen, range) or chosen.step != 1 or not set(chosen) <= set(every):
            raise InputError(
                f"{self.name}: `stages` of {name} is one stage or a run of them, within 0 to "
                f"{self.horizon - 1}"
            )
        return expression, chosen

    def _at_end(self, expression: Expr) -> Expr:
        """With each state as the last stage leaves it, also inside a sum or at a neighbour."""
        for derived in list(self.derived):
            if isinstance(derived, Alias) or not uses(expression, derived.symbol):
                continue
            inner = self._at_end(derived.expression)
            if not ca.is_equal(inner, derived.expression):
                index = getattr(derived, "index", None)
                later = self.sum(inner) if index is None else self.neighbours(index, inner)
                expression = ca.substitute(expression, derived.symbol, later)
        for state in self.states:
            if uses(expression, state.symbol):
                if state.next is None:
                    raise InputError(f"{self.name}: advance '{state.name}' before a terminal term")
                expression = ca.substitute(expression, state.symbol, state.next.symbol)
        return expression

    def _squares(self, name: str, residual: Expr, weight: Expr) -> list[tuple[Expr, Expr]]:
        size = residual.numel()
        if weight.shape not in ((1, 1), (size, 1), (1, size), (size, size)):
            raise InputError(
                f"{self.name}: {name} has {size} value(s), so its weight is one number, {size} of "
                f"them, or {size} by {size}"
            )
        squares = weighted_squares(residual, weight)
        if any(self.per_turbine(factor) > self.per_turbine(part) for part, factor in squares):
            raise InputError(f"{self.name}: {name} is farm-wide, so its weight must be too")
        return squares

    def _rows(self, name: str, given: dict[str, Any], size: int = 0) -> list[list[Any]]:
        """For each element, its value of each of `given`; None stays None."""
        data = {
            what: ca.vec(self._data(f"the {what} of {name}", value))
            for what, value in given.items()
            if value is not None
        }
        size = size or max(each.numel() for each in data.values())
        for what, each in data.items():
            if each.numel() not in (1, size):
                raise InputError(
                    f"{self.name}: the {what} of {name} has {each.numel()} values, not 1 or {size}"
                )
        return [
            [data[what][k % data[what].numel()] if what in data else None for what in given]
            for k in range(size)
        ]

    def _data(self, what: str, value: Expr | float) -> Expr:
        expression = self._written(what, value)
        if not free_keys(expression).isdisjoint(keys(ca.SX(self.decisions()))):
            raise InputError(f"{self.name}: {what} may use only inputs and parameters")
        return expression


def _given(values: list[Expr | None]) -> list[Expr]:
    return [each for each in values if each is not None]
