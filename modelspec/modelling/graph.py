"""What blocks and MPC problems have in common: CasADi expressions over named symbols.

An expression is written once, for one turbine. It is "per turbine" if any of its symbols is.
"""

import math
from dataclasses import dataclass
from typing import TypeAlias

import casadi as ca
import numpy as np

from modelspec.arrays import Array
from modelspec.errors import InputError, suggest
from modelspec.modelling.inlining import as_sx, inlined
from modelspec.modelling.source_lines import user_line
from modelspec.modelling.wiring import Level, Parameter, Wiring, check_name

Expr: TypeAlias = ca.SX
MX_REMEDY = (
    "signals are SX, which do not mix with MX; put the MX part in a ca.Function, and call that "
    "on the signals with block.call(function, ...)"
)


@dataclass(frozen=True, eq=False)
class Sum:
    symbol: Expr
    expression: Expr


@dataclass(frozen=True, eq=False)
class Neighbours:
    symbol: Expr  # a column per neighbour
    expression: Expr
    index: Array  # (turbines, neighbours); -1 for none


@dataclass(frozen=True, eq=False)
class Chosen:
    symbol: Expr
    expression: Expr  # the value, and last the turbine at which it is taken


@dataclass(frozen=True, eq=False)
class Lookup:
    symbol: Expr
    expression: Expr  # the first position in the flattened table
    table: str


@dataclass(frozen=True, eq=False)
class Alias:
    symbol: Expr
    expression: Expr


Derived = Sum | Neighbours | Chosen | Lookup | Alias


def keys(symbols: Expr) -> list[int]:
    return [element.element_hash() for element in symbols.nonzeros()]


def free_keys(expression: Expr | float) -> set[int]:
    return {symbol.element_hash() for symbol in ca.symvar(ca.SX(expression))}


def uses(expression: Expr | float, symbols: Expr) -> bool:
    """Also as the position in a table, which `ca.depends_on` does not count."""
    return not free_keys(expression).isdisjoint(keys(ca.SX(symbols)))


def constants_of(expression: Expr) -> list[float]:
    function = ca.Function("check", ca.symvar(expression), [expression])
    constants = (
        k for k in range(function.n_instructions()) if function.instruction_id(k) == ca.OP_CONST
    )
    return [function.instruction_constant(k) for k in constants]


class Graph:
    def __init__(self, name: str, level: Level, wiring: Wiring, every: int = 1) -> None:
        if every < 1:
            raise InputError(f"{name}: `every` counts farm steps, so it is at least 1")
        self.name = check_name(name)
        self.where = user_line()
        self.level = level
        self.every = every
        self.wiring = wiring
        self.reads: dict[str, Expr] = {}
        self.read_at: dict[str, str] = {}  # the user's line, as the start of a message
        self.parameters: dict[str, Expr] = {}
        self.derived: list[Derived] = []
        self._own: set[int] = set()
        self._per_turbine: set[int] = set()
        self.period = self._symbol("period", per_turbine=False)

    def input(self, name: str) -> Expr:
        """A signal, as the blocks before this one left it."""
        signal = self.wiring.find(self.level, name)
        if name not in self.reads:
            self.reads[name] = self._symbol(name, signal.per_turbine, signal.size)
            self.read_at[name] = user_line()
        return ca.reshape(self.reads[name], -1, signal.columns)

    def call(self, function: ca.Function, *arguments: Expr | float) -> Expr | tuple[Expr, ...]:
        """As `function(*arguments)`, for an MX function that CasADi cannot call on signals."""
        return as_sx(function)(*map(ca.SX, arguments))

    def jacobian(self, expression: Expr, symbols: Expr) -> Expr:
        """As `ca.jacobian`, through tables, integrators and root finders too."""
        return ca.jacobian(inlined(ca.SX(expression)), symbols)

    def parameter(
        self,
        name: str,
        default: float | None = None,
        unit: str = "-",
        description: str = "",
        low: float = 0.0,
        high: float = math.inf,
        *,
        since: int = 1,
        needs_tuned_gains: bool = False,
    ) -> Expr:
        """A number in DISCON.IN. With no default, one that another block has declared."""
        known = self.wiring.parameters
        if default is not None:
            rest = (unit, description, low, high, since, needs_tuned_gains)
            self.wiring.add_parameter(Parameter(name, default, *rest))
        elif name not in known:
            raise InputError(f"no parameter is called '{name}'; {suggest(name, known)}")
        if name not in self.parameters:
            self.parameters[name] = self._symbol(name, per_turbine=False)
        return self.parameters[name]

    def sum(self, expression: Expr | float) -> Expr:
        """The total over all turbines."""
        expression = self._farm_expression("sum", expression)
        symbol = self._symbol("total", False, expression.numel())
        self.derived.append(Sum(symbol, ca.vec(expression)))
        return ca.reshape(symbol, expression.shape)

    def neighbours(self, index: Array, expression: Expr) -> Expr:
        """Column k is the expression at turbine `index[own, k]`, from 0; zero where that is -1."""
        expression = ca.vec(self._farm_expression("neighbours", expression))
        index, count = np.asarray(index, dtype=int), self.wiring.count
        if index.ndim != 2 or len(index) != count or ((index < -1) | (index >= count)).any():
            raise InputError(f"{self.name}: neighbours need a row of -1 to {count - 1} per turbine")
        if not index.shape[1]:
            return ca.SX(expression.numel(), 0)
        symbol = self._symbol("neighbour", True, expression.numel(), index.shape[1])
        self.derived.append(Neighbours(symbol, expression, index))
        return symbol

    def per_turbine(self, expression: Expr | float) -> bool:
        return not self._per_turbine.isdisjoint(free_keys(expression))

    def _symbol(self, name: str, per_turbine: bool, rows: int = 1, columns: int = 1) -> Expr:
        symbol = ca.SX.sym(name, rows, columns)
        self._own.update(keys(symbol))
        if per_turbine:
            self._per_turbine.update(keys(symbol))
        return symbol

    def _expression(self, what: str, value: Expr | float) -> Expr:
        if isinstance(value, ca.MX):
            raise InputError(f"{self.name}: {what} is an MX; {MX_REMEDY}")
        try:
            is_list = isinstance(value, list | tuple) and any(isinstance(x, ca.SX) for x in value)
            expression = ca.densify(ca.SX(ca.vcat(value) if is_list else value))
        except NotImplementedError:
            raise InputError(f"{self.name}: {what} must be a number or a casadi.SX") from None
        if expression.is_empty():
            raise InputError(f"{self.name}: {what} holds no value")
        inlined(expression)  # refuses what C cannot hold, while the user's line is known
        if any(map(math.isnan, constants_of(expression))):
            raise InputError(
                f"{self.name}: {what} holds a NaN, which `math` and `float` make of a symbol; use "
                "CasADi's functions, such as ca.sqrt"
            )
        for symbol in ca.symvar(expression):
            if symbol.element_hash() not in self._own:
                raise InputError(f"{self.name}: {what} uses '{symbol}', which is not this block's")
        return expression

    def _farm_expression(self, what: str, value: Expr | float) -> Expr:
        if self.level != "farm":
            raise InputError(f"{self.name}: a turbine block sees one turbine, so it has no {what}")
        return self._expression(what, value)
