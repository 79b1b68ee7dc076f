"""What an MPC holds once it is written, and what solvers and checks ask of it."""

import math
from collections.abc import Sequence
from typing import TypeVar

import casadi as ca

from modelspec.errors import InputError
from modelspec.modelling.block import Block
from modelspec.modelling.fetching import fetch
from modelspec.modelling.graph import Alias, Expr, Graph, Neighbours, free_keys, keys, uses
from modelspec.modelling.source_lines import user_line
from modelspec.modelling.terms import Bound, Control, Cost, Ode, Preview, State
from modelspec.modelling.wiring import Level, Parameter, Signal, Wiring

MAX_STAGES = 1000
MAX_LINEARISATIONS = 1000
_LINEARISATIONS = Parameter(
    "solver_linearisations", 60, "-", "Most QPs in a native solve; 1 is fastest", 1, 200, since=2
)
Variable = TypeVar("Variable", bound=Control | State)


class Problem(Graph):
    def __init__(
        self,
        name: str,
        wiring: Wiring,
        horizon: int,
        every: int = 1,
        level: Level = "farm",
        seconds: float | None = None,
        linearisations: int | None = None,
    ) -> None:
        super().__init__(name, level, wiring, every)
        if horizon not in range(1, MAX_STAGES + 1):
            raise InputError(f"{name}: the horizon must be 1 to {MAX_STAGES} steps")
        if linearisations is not None and linearisations not in range(1, MAX_LINEARISATIONS + 1):
            raise InputError(f"{name}: `linearisations` must be 1 to {MAX_LINEARISATIONS}")
        self.horizon = int(horizon)
        self.seconds = seconds  # between the solves on a turbine
        self.linearisations = linearisations  # at most, if not as DISCON.IN says
        self.is_real_time = linearisations is not None  # so its result need not be the optimum
        self.step_length = 1.0 if self.is_real_time else None  # None leaves it to the solver
        self.controls: list[Control] = []
        self.states: list[State] = []
        self.ode: Ode | None = None
        self.previews: list[Preview] = []
        self.costs: list[Cost] = []
        self.dampings: list[Cost] = []
        self.bounds: list[Bound] = []
        self.plans: dict[str, list[Control | State]] = {}  # signals with a column for each stage
        self.written_at: dict[str, str] = {}  # the user's line of each term
        self.is_nonlinear = False  # that is, not a QP
        self.stage = self._symbol("stage", per_turbine=False)
        self.outputs = Block(f"{name}_outputs", level, wiring, every)  # runs after it
        self.conditions: list[Expr] = []
        self._afterwards: list[tuple[Expr, Expr]] = []  # our symbols, and those of `outputs`
        iterations = Parameter("solver_max_iterations", 60, "-", "Cap on solver iterations", 1, 500)
        tolerance = Parameter("solver_tolerance", 1e-7, "-", "On the controls, per-unit", 0, 0.01)
        self.wiring.parameters |= {each.name: each for each in (iterations, tolerance)}

    def at_stage(self, values: Expr) -> Expr:
        """At stage k, element k of a vector or column k of a matrix; the last beyond its end."""
        table = self._expression("at_stage", values)
        table = table.T if table.size2() == 1 else table
        columns = ca.horzsplit(table)
        if all(ca.is_equal(each, columns[0]) for each in columns):
            return columns[0]
        if table.is_constant() and table.is_regular():
            numbers = ca.evalf(table).full().T
            return fetch("stages", numbers, self.stage * table.size1(), table.size1())
        value = columns[0]
        for k in range(1, len(columns)):
            if not ca.is_equal(columns[k], columns[k - 1]):
                value = ca.if_else(self.stage >= k, columns[k], value)
        return value

    def planned(self, stage: int, variable: Expr) -> Expr:
        """For `output`: what the solution holds for a control or a state at a stage."""
        known = self._members(variable, self.variables)
        if not known:
            raise InputError(f"{self.name}: `planned` takes a control or a state")
        values = []
        for each in known:
            signal = self.keep_plan(each)
            plan = self.outputs.input(signal)
            if not -plan.size2() <= stage < plan.size2():
                raise InputError(f"{self.name}: '{each.name}' has stages 0 to {plan.size2() - 1}")
            values.append(plan[self.plans[signal].index(each), stage])
        return self._known_afterwards("planned", ca.vertcat(*values))

    @property
    def elapsed(self) -> Expr:
        """For `output` on a turbine: s since the solve."""
        self._check_on_turbine("elapsed")
        return self._known_afterwards("elapsed", self.outputs.input(f"{self.name}_elapsed"))

    def run_if(self, condition: Expr) -> None:
        """On a turbine: while this is false the MPC rests, and the built-in controller acts."""
        self._check_on_turbine("run_if")
        self.conditions.append(self._expression("run_if", condition))
        self.in_block(Block(self.name, self.level, self.wiring), self.conditions[-1])

    def output(self, name: str, value: Expr | float, unit: str = "-") -> None:
        """Writes a signal after the solve. In `value` a control stands for its first value."""
        block, value = self.outputs, self._expression(f"output {name}", value)
        firsts = [(x.symbol, block.input(x.name)[x.row]) for x in self.controls]
        value = self.in_block(block, value, [*firsts, *self._afterwards])
        if self.level == "turbine":
            if name in self.wiring.turbine:
                held = block.input(name)
                block.remembered.add(name)  # an earlier block may only have read its last value
            else:
                held = block.previous(name, ca.DM.zeros(value.shape), unit)
            value = ca.if_else(block.input(f"{self.name}_solved"), value, held)
        block.output(name, value, unit)

    def in_block(self, block: Block, value: Expr, more: Sequence[tuple[Expr, Expr]] = ()) -> Expr:
        """The same expression of inputs and parameters, in a block's own symbols."""
        pairs = [*more, (self.period, ca.SX(self.seconds or block.period))]
        pairs += [(x, block.input(name)) for name, x in self.reads.items() if uses(value, x)]
        pairs += [(x, block.parameter(key)) for key, x in self.parameters.items() if uses(value, x)]
        ours, theirs = (ca.veccat(*side) for side in zip(*pairs, strict=True))
        for symbol in ca.symvar(value):
            if symbol.element_hash() not in keys(ours):
                raise InputError(
                    f"{self.name}: '{symbol}' has a value for each stage; choose one with `planned`"
                )
        return ca.substitute(value, ours, theirs)

    def keep_plan(self, variable: Control | State) -> str:
        """The signal to which the solver writes it, with the rest of its vector."""
        is_state = isinstance(variable, State)
        signal = f"{self.name}_{variable.name}_{'path' if is_state else 'plan'}"
        if signal not in self.plans:
            kind: Sequence[Control | State] = self.states if is_state else self.controls
            rows = self.plans[signal] = [each for each in kind if each.name == variable.name]
            length = self.horizon + is_state
            shape = len(rows) * length, variable.per_turbine, length
            self.wiring.declare(self.level, Signal(signal, "-", *shape))
        return signal

    def seal(self) -> None:
        if not self.controls or not self.costs or any(not each.next for each in self.states):
            raise InputError(
                f"{self.where}{self.name}: an MPC needs a control, a cost, and `advance` or "
                "`integrate` on each state"
            )
        if self.is_real_time:
            for variable in self.variables:
                self.keep_plan(variable)

    def all_bounds(self) -> list[Bound]:
        """The controls' limits and rates, then the rest. Each has a side."""
        every = range(self.horizon)
        limits = [Bound(x.name, x.symbol, x.low, x.high, every) for x in self.controls]
        rates = [
            Bound(f"rate of {each.name}", each.symbol - each.last, -each.rate, each.rate, every)
            for each in self.controls
            if each.rate is not None
        ]
        bounds = [*limits, *rates, *self.bounds]
        return [x for x in bounds if x.stages and not (is_absent(-x.low) and is_absent(x.high))]

    @property
    def variables(self) -> list[Control | State]:
        return [*self.controls, *self.states]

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

    @property
    def is_separable(self) -> bool:
        """Whether it is one problem for each turbine."""
        is_alone = all(isinstance(each, Alias) for each in self.derived)
        return is_alone and all(each.per_turbine for each in self.variables)

    def _members(self, symbols: Expr, known: Sequence[Variable]) -> list[Variable]:
        """Those that the symbols stand for; none unless each stands for one."""
        by_key = {each.symbol.element_hash(): each for each in known}
        wanted = keys(symbols) if isinstance(symbols, ca.SX) else []
        return [by_key[key] for key in wanted] if by_key.keys() >= set(wanted) else []

    def _known_afterwards(self, name: str, value: Expr) -> Expr:
        symbols = self._symbol(name, self.outputs.per_turbine(value), value.numel())
        self._afterwards.append((symbols, value))
        return symbols

    def _check_on_turbine(self, what: str) -> None:
        if self.level != "turbine":
            raise InputError(f'{self.name}: `{what}` is for an MPC with level="turbine"')

    def _written(self, what: str, value: Expr | float) -> Expr:
        expression = self._expression(what, value)
        self.written_at.setdefault(what, user_line())
        if any(uses(expression, symbols) for symbols, _ in self._afterwards):
            raise InputError(f"{self.name}: {what} uses what is known only after the solve")
        return expression

    def _farm_expression(self, what: str, value: Expr | float) -> Expr:
        return self._note_curvature(super()._farm_expression(what, value))

    def _note_curvature(self, expression: Expr) -> Expr:
        if not (self.is_nonlinear or self.is_linear(expression)):
            self._make_nonlinear()
        return expression

    def _make_nonlinear(self) -> None:
        self.is_nonlinear = True
        if self.linearisations is None:
            self.wiring.parameters.setdefault(_LINEARISATIONS.name, _LINEARISATIONS)


def is_absent(upper_limit: Expr) -> bool:
    return upper_limit.is_constant() and float(upper_limit) == math.inf
