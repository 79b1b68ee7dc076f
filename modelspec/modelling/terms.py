"""The parts of an MPC. Each is one number, for one turbine or for the farm, at one stage."""

import math
from dataclasses import dataclass

import casadi as ca

from modelspec.errors import InputError
from modelspec.modelling.graph import Alias, Expr
from modelspec.modelling.runge_kutta import Method


@dataclass(frozen=True, eq=False)
class Control:
    name: str  # of its signal
    row: int  # in that signal
    symbol: Expr
    per_turbine: bool
    low: Expr
    high: Expr
    last: Expr  # a symbol for its value at the stage before
    previous: Expr | None  # that value at the first stage
    rate: Expr | None
    start: Expr | None = None

    @property
    def guess(self) -> Expr:
        """Where a nonlinear solver starts."""
        if self.start is not None:
            return self.start
        if self.previous is not None:
            return self.admissible(self.previous)
        is_boxed = self.high - self.low < math.inf
        return self.admissible(ca.if_else(is_boxed, (self.low + self.high) / 2, 0))

    def admissible(self, value: Expr) -> Expr:
        """The nearest first-stage value that respects the limits."""
        if self.rate is not None:
            value = ca.fmin(ca.fmax(value, self.previous - self.rate), self.previous + self.rate)
        return ca.fmin(ca.fmax(value, self.low), self.high)


@dataclass(eq=False)
class State:
    name: str
    symbol: Expr
    per_turbine: bool
    initial: Expr
    guess: Expr
    next: Alias | None = None

    @property
    def dynamics(self) -> Alias:
        if self.next is None:
            raise InputError(f"state '{self.name}' is never advanced")
        return self.next


@dataclass(frozen=True, eq=False)
class Ode:
    """`next` holds the same as one expression, for those who do not integrate for themselves."""

    states: list[State]
    rates: Expr
    duration: Expr  # s, of a stage
    method: Method
    next: Alias


@dataclass(frozen=True, eq=False)
class Preview:
    """One row of a signal that has a column for each stage."""

    symbol: Expr
    signal: str
    offset: int
    row: int
    rows: int
    length: int

    def place(self, stage: int) -> int:
        return min(max(stage + self.offset, 0), self.length - 1) * self.rows + self.row


@dataclass(frozen=True, eq=False)
class Cost:
    """`weight` times the square of `expression`; with no weight, the expression itself."""

    name: str
    expression: Expr
    weight: Expr | None
    stages: range
    is_curved: bool = True  # whether a Newton step takes the Hessian of a cost with no weight


@dataclass(frozen=True, eq=False)
class Bound:
    """It is soft if breaking it has a cost: `weight` times the excess squared, `price` times it."""

    name: str
    expression: Expr
    low: Expr
    high: Expr
    stages: range
    weight: Expr | None = None
    price: Expr | None = None

    @property
    def is_soft(self) -> bool:
        return self.weight is not None or self.price is not None
