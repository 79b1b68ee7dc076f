"""A block: (state, inputs, parameters) to (next state, outputs), run once per period."""

from collections.abc import Callable

import casadi as ca
import numpy as np

from modelspec.arrays import Array
from modelspec.errors import InputError, suggest
from modelspec.modelling.graph import Chosen, Expr, Graph, Lookup
from modelspec.modelling.kalman import kalman_filter
from modelspec.modelling.runge_kutta import Method
from modelspec.modelling.wiring import Level, Signal, Wiring


class Block(Graph):
    """A state is kept as a signal named `<block>_<state>`. All reads precede all writes."""

    def __init__(self, name: str, level: Level, wiring: Wiring, every: int = 1) -> None:
        super().__init__(name, level, wiring, every)
        self.writes: dict[str, Expr] = {}
        self.remembered: set[str] = set()
        self.first = self._symbol("first", per_turbine=False)
        self.index = self._symbol("index", per_turbine=True)

    def state(self, name: str, initial: Expr | float, per_turbine: bool = False) -> Expr:
        """Its value on entry: `initial` on the first step, and then what `update` gave."""
        return self.previous(f"{self.name}_{name}", initial, per_turbine=per_turbine)

    def update(self, name: str, value: Expr | float) -> None:
        if f"{self.name}_{name}" not in self.remembered:
            states = [known.removeprefix(f"{self.name}_") for known in self.remembered]
            raise InputError(f"{self.name}: no state is called '{name}'; {suggest(name, states)}")
        self.output(f"{self.name}_{name}", value)

    def previous(
        self, name: str, initial: Expr | float, unit: str = "-", per_turbine: bool = False
    ) -> Expr:
        """What this block, or a later one, wrote to a signal on the step before."""
        initial = self._expression(f"the initial value of {name}", initial)
        self._declare(name, initial, unit, per_turbine)
        self.remembered.add(name)
        return ca.if_else(self.first, initial, ca.reshape(self.input(name), initial.shape))

    def output(self, name: str, value: Expr | float, unit: str = "-") -> None:
        value = self._expression(f"output {name}", value)
        known = self.wiring.signals(self.level).get(name)
        if known and known.size < value.numel() and self._uses_whole("reference", value):
            raise InputError(
                f"'{name}' takes {known.size} value(s), but gets {value.numel()}: `reference` "
                "holds a value for now and for each coming period, so take the present one with [0]"
            )
        self._declare(name, value, unit, per_turbine=False)
        self.writes[name] = ca.vec(value)

    def low_pass(self, name: str, value: Expr, time_constant: Expr | float) -> Expr:
        """A first-order filter that starts at its input."""
        before = self.state(name, value)
        after = before + self.period / (time_constant + self.period) * (value - before)
        self.update(name, after)
        return after

    def kalman_filter(
        self,
        name: str,
        rates: Callable[[Expr], Expr],
        readings: Callable[[Expr], Expr],
        measured: Expr,
        initial: Expr,
        *,
        spread: Expr | float,
        drift: Expr | float,
        noise: Expr | float,
        method: str = "rk4",
        steps: int = 1,
    ) -> Expr:
        """The estimate of a state x that moves at `rates(x)` per second and shows `readings(x)`.

        The variances are of `initial`, of what each second adds to x, and of `measured`.
        """
        given = (measured, initial, spread, drift, noise)
        y, x0, p0, q, r = (self._expression(f"a value of {name}", each) for each in given)
        chosen = Method(method, steps)
        return kalman_filter(self, name, rates, readings, ca.vec(y), ca.vec(x0), (p0, q, r), chosen)

    def lookup(self, name: str, table: Array, start: Expr, count: int = 1) -> Expr:
        """`count` numbers of the flattened table, from position `start`, which is kept inside."""
        self.wiring.add_table(name, table)
        start = self._expression(f"the position in {name}", start)
        if count > np.size(table):
            raise InputError(f"{self.name}: table '{name}' has fewer than {count} numbers")
        symbol = self._symbol(name, self.per_turbine(start), count)
        self.derived.append(Lookup(symbol, start, name))
        return symbol

    def at_turbine(self, turbine: Expr, value: Expr) -> Expr:
        """The value at a turbine that is chosen as the block runs, from 0; zero at -1."""
        value, turbine = (self._farm_expression("at_turbine", each) for each in (value, turbine))
        symbol = self._symbol("other", True, value.numel())
        self.derived.append(Chosen(symbol, ca.vertcat(ca.vec(value), turbine)))
        return ca.reshape(symbol, value.shape)

    def constant(self, name: str, table: Array) -> Expr:
        """This turbine's row of a table that has one row per turbine."""
        if len(table) != self.wiring.count:
            raise InputError(f"{self.name}: table '{name}' needs a row for each turbine")
        width = np.size(table) // len(table)
        return self.lookup(name, table, self.index * width, width)

    def own(self, name: str, values: Array) -> Expr | float:
        """This turbine's one of `values`; a plain number if they are all alike."""
        return self.constant(f"own_{name}", values) if np.ptp(values) else float(values[0])

    def _uses_whole(self, signal: str, value: Expr) -> bool:
        return signal in self.reads and self.reads[signal].numel() == value.numel()

    def _declare(self, name: str, value: Expr, unit: str, per_turbine: bool) -> None:
        per_turbine = per_turbine or self.level == "turbine" or self.per_turbine(value)
        signal = Signal(name, unit, value.numel(), per_turbine, value.size2())
        self.wiring.declare(self.level, signal)


def clip(value: Expr, low: Expr | float, high: Expr | float) -> Expr:
    return ca.fmin(ca.fmax(value, low), high)


def wrap(angle: Expr) -> Expr:
    """The same angle, within -pi to pi."""
    return angle - 2 * np.pi * ca.floor(angle / (2 * np.pi) + 0.5)
