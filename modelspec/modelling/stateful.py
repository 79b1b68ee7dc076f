"""What a block is made of: its states, outputs, tables and named values."""

from dataclasses import dataclass
from typing import TypeAlias

import casadi as ca
import numpy as np

from modelspec.arrays import Array
from modelspec.errors import InputError, suggest
from modelspec.modelling.graph import Chosen, Expr, Graph, Lookup
from modelspec.modelling.source_lines import author_line
from modelspec.modelling.wiring import Level, Signal, Wiring, check_name

Value: TypeAlias = Expr | float


@dataclass(frozen=True, eq=False)
class Label:
    """What the C calls a value. Unless it is `always` a local, a short one is folded."""

    name: str
    value: Expr
    section: str
    unit: str = "-"
    always: bool = False


class Stateful(Graph):
    """A state is kept as a signal named `<block>_<state>`. All reads precede all writes."""

    def __init__(self, name: str, level: Level, wiring: Wiring, every: int = 1) -> None:
        super().__init__(name, level, wiring, every)
        self.writes: dict[str, Expr] = {}
        self.remembered: set[str] = set()
        self.labels: list[Label] = []
        self.traced: dict[str, Label] = {}  # the named values, as `scenario.record` calls them
        self.made_at, self._section = author_line(), ""
        self.first = self._symbol("first", per_turbine=False)
        self.index = self._symbol("index", per_turbine=True)

    def section(self, title: str) -> None:
        """A heading in the C, above the values that are named from here on."""
        self.made_at = self.made_at if self._section else author_line()
        self._section = f"{title} ({author_line().rpartition('/')[2]})"

    def named(self, name: str, value: Value, unit: str = "-") -> Expr:
        """`value` again. It gets this name in the C, and is recorded as `<block>_<name>`."""
        full = f"{self.name}_{check_name(name)}"
        if full in self.traced or full in self.wiring.signals(self.level):
            raise InputError(f"{self.name}: a state or a value is already called '{name}'")
        label = Label(name, self._expression(name, value), self._section, unit, always=True)
        self.labels.append(self.traced.setdefault(full, label))
        return label.value

    def label(self, name: str, value: Value) -> Expr:
        """Only a name for the C, if it needs a local there."""
        self.labels.append(Label(name, ca.SX(value), self._section))
        return ca.SX(value)

    def state(self, name: str, initial: Value, per_turbine: bool = False) -> Expr:
        """Its value on entry: `initial` on the first step, and then what `update` gave."""
        return self.previous(f"{self.name}_{name}", initial, per_turbine=per_turbine)

    def update(self, name: str, value: Value, unit: str = "-") -> Expr:
        """Gives a state its next value, and returns that."""
        if f"{self.name}_{name}" not in self.remembered:
            states = [known.removeprefix(f"{self.name}_") for known in self.remembered]
            raise InputError(f"{self.name}: no state is called '{name}'; {suggest(name, states)}")
        return self.output(f"{self.name}_{name}", value, unit)

    def previous(
        self, name: str, initial: Value, unit: str = "-", per_turbine: bool = False
    ) -> Expr:
        """What this block, or a later one, wrote to a signal on the step before."""
        initial = self._expression(f"the initial value of {name}", initial)
        self._declare(name, initial, unit, per_turbine)
        self.remembered.add(name)
        last = ca.if_else(self.first, initial, ca.reshape(self.input(name), initial.shape))
        return self.label(f"last_{name.removeprefix(f'{self.name}_')}", last)

    def output(self, name: str, value: Value, unit: str = "-") -> Expr:
        """Writes a signal, or overwrites it, and returns the value."""
        value = self._expression(f"output {name}", value)
        known = self.wiring.signals(self.level).get(name)
        if known and known.size < value.numel() and self._uses_whole("reference", value):
            raise InputError(
                f"'{name}' takes {known.size} value(s), but gets {value.numel()}: `reference` "
                "holds a value for now and for each coming period, so take the present one with [0]"
            )
        self._declare(name, value, unit, per_turbine=False)
        self.writes[name] = ca.vec(value)
        own, unit = name.removeprefix(f"{self.name}_"), self.wiring.signals(self.level)[name].unit
        self.labels.append(Label(own, value, self._section, unit))
        return value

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

    def own(self, name: str, values: Array) -> Value:
        """This turbine's one of `values`; a plain number if they are all alike."""
        return self.constant(f"own_{name}", values) if np.ptp(values) else float(values[0])

    def _uses_whole(self, signal: str, value: Expr) -> bool:
        return signal in self.reads and self.reads[signal].numel() == value.numel()

    def _declare(self, name: str, value: Expr, unit: str, per_turbine: bool) -> None:
        if name in self.traced:
            raise InputError(f"{self.name}: a value is already called '{self.traced[name].name}'")
        per_turbine = per_turbine or self.level == "turbine" or self.per_turbine(value)
        signal = Signal(name, unit, value.numel(), per_turbine, value.size2())
        self.wiring.declare(self.level, signal)
