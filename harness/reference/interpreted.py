"""Blocks evaluated as the CasADi graphs that they are, with no C."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import groupby

import casadi as ca
import numpy as np

from harness.loop.driver import Signals
from harness.reference.nlp import InterpretedMpc
from harness.reference.own import RUNS, OwnReference
from harness.reference.unrolled import bind_stage
from modelspec.arrays import Array
from modelspec.modelling.block import Block
from modelspec.modelling.controller import Controller, signals_read, signals_written
from modelspec.modelling.expansion import Expansion, Matrix
from modelspec.modelling.mpc import Mpc


class Memory:
    """One flat vector, with a view of (size, turbines), or (size, 1), for each signal."""

    def __init__(self, controller: Controller, blocks: Sequence[Block | Mpc]) -> None:
        self.count, self.level = controller.case.count, blocks[0].level
        self.written = sorted(set().union(*map(signals_written, blocks)))
        used = {*self.written, *set().union(*map(signals_read, blocks))}
        signals = controller.wiring.signals(self.level)
        self.per_turbine = {name: signals[name].per_turbine for name in sorted(used)}
        self.shapes = {
            name: (signals[name].size, self.count if each else 1)
            for name, each in self.per_turbine.items()
        }
        self.starts = np.cumsum([0, *(rows * columns for rows, columns in self.shapes.values())])
        self.vector = np.zeros(self.starts[-1])
        parts = np.split(self.vector, self.starts[1:-1])
        self.views = {
            name: part.reshape(shape, order="F")
            for (name, shape), part in zip(self.shapes.items(), parts, strict=False)
        }

    def load(self, signals: Mapping[str, Array]) -> None:
        for name in self.views.keys() & signals.keys():
            values = signals[name]
            self.views[name][:] = values if self.per_turbine[name] else np.reshape(values, (-1, 1))

    def results(self) -> Signals:
        """Without the axes of a single value, or of a farm-wide signal."""
        views = {
            name: self.views[name] if self.per_turbine[name] else self.views[name][:, 0]
            for name in self.written
        }
        return {name: np.array(view[0] if len(view) == 1 else view) for name, view in views.items()}


class Evaluation:
    """Consecutive blocks as one CasADi function on a memory.

    `watch` may ask for further values, which are in `watched` after each call.
    """

    def __init__(
        self,
        controller: Controller,
        blocks: Sequence[Block | Mpc],
        memory: Memory,
        watch: Callable[[Block | Mpc, Expansion], Matrix] | None = None,
    ) -> None:
        at_turbine = memory.level == "turbine"
        vector = ca.MX.sym("memory", len(memory.vector))
        # A turbine starts by itself, the farm as a whole.
        first = ca.MX.sym("first", 1, memory.count if at_turbine else 1)
        parts = ca.vertsplit(vector, memory.starts.tolist())
        values = {
            name: ca.reshape(part, *shape)
            for (name, shape), part in zip(memory.shapes.items(), parts, strict=True)
        }
        watched = [ca.MX(0, memory.count)]
        for block in blocks:
            expand = Expansion(block)
            expand.bind_given(values, controller.values, period_of(controller, block))
            if isinstance(block, Block):
                expand.bind(block.first, first)
                expand.bind(block.index, ca.DM(range(memory.count)).T)
            else:
                _bind_first_stage(block, expand, values)
            expand.bind_derived()
            if watch:
                watched.append(watch(block, expand))
            if isinstance(block, Block):
                values |= {
                    name: expand(value, each=memory.per_turbine[name])
                    for name, value in block.writes.items()
                }
        outputs = [
            ca.densify(ca.MX(each)) for each in (ca.veccat(*values.values()), ca.vertcat(*watched))
        ]
        self._memory, self._first = memory.vector, np.zeros(first.numel())
        self._result, self._watched = (np.zeros(each.numel()) for each in outputs)
        self.watched = self._watched.reshape(outputs[1].shape, order="F")
        self._buffer, self._evaluate = ca.Function("blocks", [vector, first], outputs).buffer()
        for place, (given, result) in enumerate(
            [(self._memory, self._result), (self._first, self._watched)]
        ):
            self._buffer.set_arg(place, given.data)
            self._buffer.set_res(place, result.data)

    def __call__(self, first: Array | bool) -> bool:
        self._first[:] = first
        self._evaluate()
        self._memory[:] = self._result
        return True


def period_of(controller: Controller, block: Block | Mpc) -> float:
    if block.level == "farm":
        return block.every * controller.values["farm_period"]
    return (isinstance(block, Mpc) and block.seconds) or controller.case.spec.scenario.step


def _bind_first_stage(mpc: Mpc, expand: Expansion, values: Mapping[str, Matrix]) -> None:
    """With the controls that the memory holds."""
    bind_stage(mpc, expand, values, 0)
    for state in mpc.states:
        expand.bind(state.symbol, expand(state.initial, state.per_turbine))
    for control in mpc.controls:
        expand.bind(control.symbol, values[control.name][control.row, :])
        if control.previous is not None:
            expand.bind(control.last, expand(control.previous, control.per_turbine))


def runs_of(blocks: Sequence[Block | Mpc]) -> list[list[Block | Mpc]]:
    """Those in a row that run together. An MPC runs alone, and a block with its own reference."""
    runs = groupby(blocks, lambda x: x if isinstance(x, Mpc) or x.own_reference else x.every)
    return [list(run) for _, run in runs]


class Interpreter:
    """Takes signals by name, and gives those that its blocks write; None if an MPC fails."""

    def __init__(self, controller: Controller, blocks: Sequence[Block | Mpc]) -> None:
        memory = self._memory = Memory(controller, blocks)
        self._parts: list[tuple[int, Callable[[Array | bool], bool]]] = []
        self._runs = np.ones(memory.count, bool)
        for run in runs_of(blocks):
            block, period = run[0], period_of(controller, run[0])
            part: Callable[[Array | bool], bool]
            if isinstance(block, Mpc):
                part = InterpretedMpc(block, memory.views, controller.values, period)
            else:
                part = Evaluation(controller, run, memory)
            if isinstance(block, Block) and block.own_reference:
                part = partial(self._with_own, part, OwnReference(controller, block, period))
            self._parts.append((block.every, part))

    def __call__(self, signals: Signals, first: Array | bool, step: int = 0) -> Signals | None:
        self._memory.load(signals)
        self._runs = signals.get(RUNS, self._runs)
        solved = all(run(first) for every, run in self._parts if step % every == 0)
        return self._memory.results() if solved else None

    def _with_own(self, graph: Callable, own: OwnReference, first: Array | bool) -> bool:
        before = {name: view.copy() for name, view in self._memory.views.items()}
        graph(first)
        own(before | {RUNS: self._runs}, self._memory.views, first)
        return True


class Shadow:
    """The blocks' graphs, run beside the reference on its inputs, and with its MPCs' controls."""

    def __init__(
        self,
        controller: Controller,
        blocks: Sequence[Block | Mpc],
        watch: Callable[[Block | Mpc, Expansion], Matrix],
    ) -> None:
        self.memory = Memory(controller, blocks)
        self.runs = [(x, Evaluation(controller, x, self.memory, watch)) for x in runs_of(blocks)]

    def __call__(
        self,
        signals: Signals,
        first: Array | bool,
        step: int,
        results: Signals,
        at_mpc: Callable[[Mpc, Signals], None] | None = None,
    ) -> list[tuple[list[Block | Mpc], Array]]:
        """The blocks that have run, with the rows that `watch` asked of them."""
        self.memory.load(signals)
        due = [(run, evaluate) for run, evaluate in self.runs if step % run[0].every == 0]
        for run, evaluate in due:
            if isinstance(run[0], Mpc):
                self.memory.load({x: results[x] for x in signals_written(run[0]) & results.keys()})
                if at_mpc:
                    at_mpc(run[0], self.memory.views)
            evaluate(first)
        return [(run, evaluate.watched) for run, evaluate in due]
