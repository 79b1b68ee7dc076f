"""An MPC: dynamics, costs and bounds for one stage, applied at every stage of a horizon."""

import math
from dataclasses import dataclass

import casadi as ca

from modelspec.errors import InputError
from modelspec.graph import Alias, Expr, Graph, Neighbours, free_keys, keys, uses
from modelspec.limits import MAX_HORIZON
from modelspec.modelling.inlining import inlined
from modelspec.modelling.source_lines import user_line
from modelspec.modelling.squares import squared_parts, without_squared_norms
from modelspec.wiring import Parameter, Signal, Wiring

_LINEARISATIONS = Parameter(
    "solver_linearisations", 30, "-", "Most QPs in a native solve; 1 is fastest", 1, 200, since=2
)


@dataclass(frozen=True, eq=False)
class Control:
    name: str
    symbol: Expr
    low: Expr
    high: Expr
    last: Expr  # a symbol for its value at the stage before
    previous: Expr | None  # that value at the first stage
    rate: Expr | None

    @property
    def guess(self) -> Expr:
        """Where a nonlinear solver starts."""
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
    initial: Expr
    per_turbine: bool
    next: Alias | None = None

    @property
    def dynamics(self) -> Alias:
        if self.next is None:
            raise InputError(f"state '{self.name}' is never advanced")
        return self.next


@dataclass(frozen=True, eq=False)
class Preview:
    symbol: Expr
    signal: str
    offset: int


@dataclass(frozen=True, eq=False)
class Cost:
    """`weight` times the square of `expression`; with no weight, the expression itself."""

    name: str
    expression: Expr
    weight: Expr | None


@dataclass(frozen=True, eq=False)
class Bound:
    """With a weight it is soft: breaking it costs that times the square of the excess."""

    name: str
    expression: Expr
    low: Expr
    high: Expr
    weight: Expr | None = None


class Mpc(Graph):
    """Each control's first-stage value becomes a per-turbine signal of the same name."""

    def __init__(self, name: str, wiring: Wiring, horizon: int, every: int = 1) -> None:
        super().__init__(name, "farm", wiring, every)
        if not 1 <= horizon <= MAX_HORIZON:
            raise InputError(f"{name}: the horizon must be 1 to {MAX_HORIZON} steps")
        self.horizon = horizon
        self.controls: list[Control] = []
        self.states: list[State] = []
        self.previews: list[Preview] = []
        self.costs: list[Cost] = []
        self.bounds: list[Bound] = []
        self.written_at: dict[str, str] = {}  # the user's line of each term
        self.is_nonlinear = False  # that is, not a QP
        iterations = Parameter("solver_max_iterations", 60, "-", "Cap on solver iterations", 1, 500)
        tolerance = Parameter("solver_tolerance", 1e-7, "-", "On the controls, per-unit", 0, 0.01)
        self.wiring.parameters |= {each.name: each for each in (iterations, tolerance)}

    def preview(self, name: str, offset: int = 0) -> Expr:
        """At stage k, element k + offset of a vector signal; the last one beyond its end."""
        signal = self.wiring.find("farm", name)
        self.previews.append(Preview(self._symbol(name, signal.per_turbine), name, offset))
        return self.previews[-1].symbol

    def control(
        self,
        name: str,
        low: Expr | float = -math.inf,
        high: Expr | float = math.inf,
        previous: Expr | None = None,
        rate: Expr | float | None = None,
    ) -> Expr:
        """A decision for each turbine and stage. `rate` limits its move per stage."""
        if rate is not None and previous is None:
            raise InputError(f"{self.name}: control '{name}' has a rate, so it needs `previous`")
        self.wiring.declare("farm", Signal(name, "-"))
        control = Control(
            name,
            self._symbol(name, per_turbine=True),
            self._data(f"the lower limit of {name}", low),
            self._data(f"the upper limit of {name}", high),
            self._symbol(f"last_{name}", per_turbine=True),
            None if previous is None else self._data(f"the previous {name}", previous),
            None if rate is None else self._data(f"the rate of {name}", rate),
        )
        self.controls.append(control)
        return control.symbol

    def move(self, control: Expr) -> Expr:
        """How much a control has changed since the stage before."""
        for known in self.controls:
            if ca.is_equal(known.symbol, control) and known.previous is not None:
                return known.symbol - known.last
        raise InputError(f"{self.name}: `move` takes a control that was given `previous`")

    def state(self, name: str, initial: Expr | float, per_turbine: bool = False) -> Expr:
        initial = self._data(f"the initial {name}", initial)
        per_turbine = per_turbine or self.per_turbine(initial)
        self.states.append(State(name, self._symbol(name, per_turbine), initial, per_turbine))
        return self.states[-1].symbol

    def advance(self, state: Expr, value: Expr) -> Expr:
        """Sets a state's dynamics. Returns its next value, for costs and bounds."""
        known = next((each for each in self.states if ca.is_equal(each.symbol, state)), None)
        if known is None:
            raise InputError(f"{self.name}: `advance` takes a state")
        value = self._term(f"the dynamics of {known.name}", value)
        if self.per_turbine(value) and not known.per_turbine:
            raise InputError(f"{self.name}: state '{known.name}' needs per_turbine=True")
        known.next = Alias(self._symbol(f"next_{known.name}", known.per_turbine), value)
        self.derived.append(known.next)
        return known.next.symbol

    def penalise(self, name: str, residual: Expr, weight: Expr | float) -> None:
        """Adds weight times residual squared, for each turbine if the residual is per turbine."""
        residual, weight = self._scalar(name, residual), self._data(f"the weight of {name}", weight)
        if self.per_turbine(weight) and not self.per_turbine(residual):
            raise InputError(f"{self.name}: {name} is farm-wide, so its weight must be too")
        for part in squared_parts(residual):
            # A part that is the same for all turbines still counts once for each.
            times = self.wiring.count if self.per_turbine(residual) > self.per_turbine(part) else 1
            self.costs.append(Cost(name, self._term(name, part), times * weight))

    def charge(self, name: str, cost: Expr) -> None:
        """Adds a cost as it stands."""
        expression = without_squared_norms(self._scalar(name, cost))
        plain = inlined(expression)
        quadratic = ca.is_quadratic(plain, ca.SX(self.decisions())) and plain.is_smooth()
        if not (quadratic and self.per_turbine(expression) and not self.is_linked(expression)):
            self._term(name, expression)
        self.costs.append(Cost(name, expression, None))

    def bound(
        self,
        name: str,
        expression: Expr,
        low: Expr | float = -math.inf,
        high: Expr | float = math.inf,
        weight: Expr | float | None = None,
    ) -> None:
        limits = [self._data(f"a limit of {name}", limit) for limit in (low, high)]
        soft = None if weight is None else self._data(f"the weight of {name}", weight)
        self.bounds.append(Bound(name, self._term(name, expression), limits[0], limits[1], soft))

    def all_bounds(self) -> list[Bound]:
        """The controls' limits and rates, then the rest."""
        limits = [Bound(each.name, each.symbol, each.low, each.high) for each in self.controls]
        rates = [
            Bound(f"rate of {each.name}", each.symbol - each.last, -each.rate, each.rate)
            for each in self.controls
            if each.rate is not None
        ]
        return [*limits, *rates, *self.bounds]

    def decisions(self) -> Expr:
        """Every symbol whose value the solver decides."""
        return ca.vertcat(
            *(symbol for each in self.controls for symbol in (each.symbol, each.last)),
            *(state.symbol for state in self.states),
            *(ca.vec(derived.symbol) for derived in self.derived),
        )

    def is_linear(self, expression: Expr) -> bool:
        """In the decisions. A step has a slope of zero, and is not linear for all that."""
        decisions = ca.SX(self.decisions())
        slope = self.jacobian(expression, decisions)
        used = free_keys(expression) & set(keys(decisions))
        sloped = set(slope.sparsity().get_col())
        return len(sloped) == len(used) and not uses(slope, decisions)

    def is_linked(self, expression: Expr) -> bool:
        """Whether it uses a value at another turbine."""
        linked = (each.symbol for each in self.derived if isinstance(each, Neighbours))
        return any(uses(expression, symbol) for symbol in linked)

    def _term(self, what: str, value: Expr | float) -> Expr:
        return self._note_curvature(self._scalar(what, value))

    def _farm_expression(self, what: str, value: Expr | float) -> Expr:
        return self._note_curvature(super()._farm_expression(what, value))

    def _note_curvature(self, expression: Expr) -> Expr:
        if not self.is_linear(expression):
            self.is_nonlinear = True
            self.wiring.parameters.setdefault(_LINEARISATIONS.name, _LINEARISATIONS)
        return expression

    def _scalar(self, what: str, value: Expr | float) -> Expr:
        expression = self._expression(what, value)
        self.written_at.setdefault(what, user_line())
        if expression.numel() != 1:
            raise InputError(f"{self.name}: {what} must be one number, not {expression.numel()}")
        return expression

    def _data(self, what: str, value: Expr | float) -> Expr:
        expression = self._scalar(what, value)
        if not free_keys(expression).isdisjoint(keys(ca.SX(self.decisions()))):
            raise InputError(f"{self.name}: {what} may use only inputs and parameters")
        return expression
