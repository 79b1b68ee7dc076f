"""One solve of an MPC in its author's terms: the plan, its costs and bounds, or why it failed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from harness.reference.nlp import Ipopt, PosedMpc, not_finite
from harness.reference.unrolled import Placed
from modelspec.arrays import Array
from modelspec.modelling.graph import Expr
from modelspec.modelling.interrupts import interruptible
from modelspec.modelling.terms import Bound, Control, State

Views = Mapping[str, Array]
_AT_LIMIT = 1e-5  # of the limit, or of 1 if that is more
_NEAR_GUESS = 1e-9  # the weight that picks one of the plans that break the bounds least
_IN_CONFLICT = 1e-3  # of the most that a bound must give
_CONCAVE = -1e-9


class Explainer(PosedMpc):
    """`turbine` counts from 0. Where each turbine has a problem, it says which."""

    def explain(self, views: Views, turbine: int) -> dict[str, Any] | None:
        """None if it has no solution."""
        first = self._first(turbine)
        data = self.given(views, first)
        x, is_solved = self.guess(data), True
        if self.mpc.is_real_time:  # its plan is not the optimum, and is among its signals
            for own, kept in self.plans(x, views, first):
                own[:] = kept
        else:
            with interruptible():
                x, is_solved = self._optimum(x, data)
        if not is_solved:
            return None
        costs: dict[str, float] = defaultdict(float)
        for each, parts in self._numbers(x, data):
            if not isinstance(each.term, Bound) or each.term.is_soft:
                costs[each.term.name] += _cost(each, *parts)
        total = sum(map(abs, costs.values())) or 1.0
        return {
            "plan": self._named(self.by_variable(x), turbine),
            "costs": {
                name: {"cost": cost, "share": abs(cost) / total} for name, cost in costs.items()
            },
            "bounds": self._reached(x, data, first, -_AT_LIMIT),
        }

    def starting_point(self, views: Views, turbine: int) -> dict[str, float]:
        """The states that a solve started from, and the first controls that it gave."""
        first = self._first(turbine)
        states = self._initial.call([self.given(views, first)])
        now: dict[Control | State, Array] = {
            each: self.part(views[each.name], first)[[each.row]] for each in self.mpc.controls
        }
        now |= {each: x.full() for each, x in zip(self.mpc.states, states, strict=True)}
        return {name: values[0] for name, values in self._named(now, turbine).items()}

    def stage_length(self, views: Views, turbine: int) -> Array:
        """Of each stage, s."""
        return np.ravel(self._durations(self.given(views, self._first(turbine))).full())

    def blame(self, views: Views, turbine: int) -> str | None:
        """None if nothing is wrong with the problem."""
        mpc, first = self.mpc, self._first(turbine)
        for name in self.names:
            if not np.isfinite(self.part(views[name], first)).all():
                return f"{mpc.where}{mpc.name}: its input '{name}' is not finite"
        data = self.given(views, first)
        x = self.guess(data)
        with interruptible():
            fault = not_finite(self, x, data) or self._concave(x, data)
            fault = fault or self._conflict(x, data, first)
            if fault:
                return fault
            x, is_solved = self._optimum(x, data)
        return None if is_solved else not_finite(self, x, data)

    def _first(self, turbine: int) -> int:
        return turbine if self.count == 1 else 0

    def _named(self, parts: Mapping[Control | State, Array], turbine: int) -> dict[str, Any]:
        named = {}
        for variable, values in parts.items():
            kind = self.mpc.controls if isinstance(variable, Control) else self.mpc.states
            rows = [each for each in kind if each.name == variable.name]
            index = f"[{rows.index(variable)}]" * (len(rows) > 1)
            column = values[:, min(turbine, values.shape[1] - 1)]
            named[f"{type(variable).__name__.lower()} {variable.name}{index}"] = column.tolist()
        return named

    @cached_property
    def _optimum(self) -> Ipopt:
        return Ipopt(self.whole, self.data)

    @cached_property
    def _initial(self) -> ca.Function:
        return ca.Function("initial", [self.data], self.whole.initial)

    @cached_property
    def _durations(self) -> ca.Function:
        return ca.Function("durations", [self.data], [ca.SX(ca.vertcat(*self.whole.durations))])

    @cached_property
    def _terms(self) -> ca.Function:
        columns = [ca.horzcat(*each.parts) for each in self.whole.placed]
        return ca.Function("terms", [self.whole.x, self.data], columns)

    def _numbers(self, x: Array, data: Array) -> Iterator[tuple[Placed, Array]]:
        results = self._terms.call([x, data])
        return zip(self.whole.placed, (each.full().T for each in results), strict=True)

    def _reached(self, x: Array, data: Array, first: int, margin: float) -> list[dict[str, Any]]:
        """The sides of bounds that the plan passes by more than `margin`."""
        found: dict[tuple[str, str], dict[str, Any]] = {}
        for each, parts in self._numbers(x, data):
            if not isinstance(each.term, Bound):
                continue
            value, _, _, low, high = parts
            for side, excess, limit in (("low", low - value, low), ("high", value - high, high)):
                size = np.maximum(np.abs(np.nan_to_num(limit, posinf=1, neginf=1)), 1)
                if (rows := np.flatnonzero(excess > margin * size)).size:
                    about = {"name": each.term.name, "side": side, "soft": each.term.is_soft}
                    empty = {"stages": [], "turbines": [], "excess": 0.0}
                    entry = found.setdefault((each.term.name, side), about | empty)
                    turbines = (first + rows + 1).tolist() if len(value) == self.count else []
                    entry["stages"] = sorted({*entry["stages"], each.stage})
                    entry["turbines"] = sorted({*entry["turbines"], *turbines})
                    entry["excess"] = max(entry["excess"], float(excess.max()))
        return list(found.values())

    def _concave(self, x: Array, data: Array) -> str | None:
        for each, (_, weight, *price) in self._numbers(x, data):
            if np.min([weight, *price[:1]]) < 0:
                return f"{self._about(each.term.name)} has a negative weight, so it is not convex"
        # A solve that is to converge makes a nonlinear problem convex as it goes.
        if self.mpc.is_nonlinear and not self.mpc.is_real_time and self._optimum(x, data)[1]:
            return None
        charges = [each for each in self.whole.placed if each.is_curved_charge]
        for each in charges:
            hessian = ca.hessian(ca.sum1(each.value), self.whole.x)[0]
            used = sorted(set(hessian.sparsity().row()))
            bend = ca.Function("bend", [self.whole.x, self.data], [hessian[used, used]])
            if used and np.linalg.eigvalsh(bend(x, data).full())[0] < _CONCAVE:
                return f"{self._about(each.term.name)} is not convex at stage {each.stage}"
        return None

    def _conflict(self, x: Array, data: Array, first: int) -> str | None:
        """With a cost on the square of what they give, all the bounds in a conflict give."""
        whole = self.whole
        hard = [x for x in whole.placed if isinstance(x.term, Bound) and not x.term.is_soft]
        for each, parts in self._numbers(x, data):
            if isinstance(each.term, Bound) and not (parts[3] <= parts[4]).all():
                return f"{self._about(each.term.name)} has no room between its limits"
        gives = [ca.SX.sym("gives", each.value.numel()) for each in hard]
        eased = replace(
            whole,
            excesses=[*whole.excesses, *gives],
            squares=[_squared(ca.vertcat(*gives), 1), _squared(whole.x - x, _NEAR_GUESS)],
            charges=[],
            rows=[(y.value + z, *y.parts[3:]) for y, z in zip(hard, gives, strict=True)],
        )
        least, _ = Ipopt(eased, self.data)(np.pad(x, (0, eased.x.numel() - len(x))), data)
        broken = [
            y for y in self._reached(least[: len(x)], data, first, _AT_LIMIT) if not y["soft"]
        ]
        broken.sort(key=lambda each: -each["excess"])
        told = [
            describe_bound(y) for y in broken if y["excess"] > _IN_CONFLICT * broken[0]["excess"]
        ]
        if not told:
            return None
        where = self.mpc.written_at.get(broken[0]["name"], self.mpc.where)
        return f"{where}{self.mpc.name}: no plan keeps {', and '.join(told)}"

    def _about(self, name: str) -> str:
        return f"{self.mpc.written_at.get(name, self.mpc.where)}{self.mpc.name}: '{name}'"


def _squared(residual: Expr, weight: float) -> tuple[Expr, Expr]:
    return ca.SX(residual), weight * ca.SX.ones(residual.numel())


def _cost(placed: Placed, value: Array, weight: Array, *of_bound: Array) -> float:
    if of_bound:
        price, low, high = of_bound
        excess = np.maximum(np.maximum(value - high, low - value), 0)
        return float(weight @ excess**2 + price @ excess)
    return float(value.sum() if placed.term.weight is None else weight @ value**2)


def describe_bound(entry: Mapping[str, Any]) -> str:
    limit = "lower" if entry["side"] == "low" else "upper"
    turbines = f" of {_runs('turbine', entry['turbines'])}" if entry["turbines"] else ""
    return f"the {limit} limit of '{entry['name']}' at {_runs('stage', entry['stages'])}{turbines}"


def _runs(noun: str, numbers: list[int]) -> str:
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    texts = (f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"{noun}{'s' * (len(numbers) > 1)} {', '.join(texts)}"
