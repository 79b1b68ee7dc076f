"""The reference for a user's own controller: its CasADi graph, evaluated with no C."""

from collections.abc import Mapping, Sequence

import casadi as ca
import numpy as np

from harness.loop.driver import Signals
from harness.reference.nlp import InterpretedMpc
from harness.reference.runtime import FarmDecision
from modelspec.arrays import Array
from modelspec.block import Block
from modelspec.controller import Controller
from modelspec.expansion import Expansion
from modelspec.wiring import Signal


class _Memory:
    """One flat vector, with a view of (size, turbines), or (size, 1), for each signal."""

    def __init__(self, signals: Mapping[str, Signal], count: int) -> None:
        self.shapes = {name: (s.size, count if s.per_turbine else 1) for name, s in signals.items()}
        self.starts = np.cumsum([0, *(rows * columns for rows, columns in self.shapes.values())])
        self.vector = np.zeros(self.starts[-1])
        parts = np.split(self.vector, self.starts[1:-1])
        self.views = {
            name: part.reshape(shape, order="F")
            for (name, shape), part in zip(self.shapes.items(), parts, strict=True)
        }


class _Blocks:
    """Consecutive blocks, as one CasADi function from the memory to the memory."""

    def __init__(
        self, blocks: Sequence[Block], memory: _Memory, controller: Controller, period: float
    ) -> None:
        count = controller.case.count
        vector = ca.MX.sym("memory", len(memory.vector))
        # A turbine starts by itself, the farm as a whole.
        first = ca.MX.sym("first", 1, count if blocks[0].level == "turbine" else 1)
        parts = ca.vertsplit(vector, memory.starts.tolist())
        values = {
            name: ca.reshape(part, *shape)
            for (name, shape), part in zip(memory.shapes.items(), parts, strict=True)
        }
        for block in blocks:
            expand = Expansion(block)
            expand.bind_given(values, controller.values, period)
            expand.bind(block.first, first)
            expand.bind(block.index, ca.DM(range(count)).T)
            expand.bind_derived()
            values |= {
                name: expand(value, each=memory.shapes[name][1] > 1)
                for name, value in block.writes.items()
            }
        function = ca.Function("blocks", [vector, first], [ca.densify(ca.veccat(*values.values()))])
        self._memory, self._first = memory.vector, np.zeros(first.numel())
        self._result = np.zeros_like(memory.vector)
        self._buffer, self._evaluate = function.buffer()
        self._buffer.set_arg(0, self._memory.data)
        self._buffer.set_arg(1, self._first.data)
        self._buffer.set_res(0, self._result.data)

    def __call__(self, first: Array | bool) -> bool:
        self._first[:] = first
        self._evaluate()
        self._memory[:] = self._result
        return True


class InterpretedTurbines:
    def __init__(self, controller: Controller) -> None:
        case, blocks = controller.case, controller.turbine_blocks
        self._memory = _Memory(controller.wiring.turbine, case.count)
        self._run = _Blocks(blocks, self._memory, controller, case.spec.scenario.step)
        self._written = {name for block in blocks for name in block.writes}

    def __call__(self, signals: Signals, first: Array) -> Signals:
        views = self._memory.views
        for name, values in signals.items():
            views[name][:] = values
        self._run(first)
        return {
            name: (view[0] if len(view) == 1 else view).copy()
            for name, view in views.items()
            if name in self._written
        }


class InterpretedFarm:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._memory = _Memory(controller.wiring.farm, controller.case.count)
        self._parts: list[tuple[int, _Blocks | InterpretedMpc]] = []
        for block in controller.farm_blocks:
            period = block.every * controller.values["farm_period"]
            if isinstance(block, Block):
                self._parts.append(
                    (block.every, _Blocks([block], self._memory, controller, period))
                )
            else:
                solver = InterpretedMpc(block, self._memory.views, controller.values, period)
                self._parts.append((block.every, solver))

    def __call__(
        self, time: float, samples: Signals, setpoints: Signals, step: int
    ) -> FarmDecision:
        controller, views = self._controller, self._memory.views
        given = samples | setpoints | {"time": np.array(time)}
        for each in controller.wiring.inputs.values():
            ahead = np.arange(each.size) * (each.spacing or controller.values["farm_period"])
            given[each.name] = controller.case.signals[each.series](time + ahead)[:, None]
        for name, values in given.items():
            views[name][:] = values
        solved = all(run(step == 0) for every, run in self._parts if step % every == 0)
        reference = float(views["reference"][0, 0])
        if solved and np.isfinite(self._memory.vector).all():
            return FarmDecision(reference, {name: views[name][0].copy() for name in setpoints})
        self._memory.vector[:] = 0
        if not np.isfinite(reference):
            reference = min(float(given["reference"][0, 0]), controller.values["power_limit"])
        return FarmDecision(reference, None)
