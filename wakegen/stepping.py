"""Steps a spec's controller, or one of its blocks, on a user's own numbers. It builds no C."""

from collections.abc import Callable
from pathlib import Path

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from harness.loop.driver import Signals, no_progress
from harness.reference import make_reference
from harness.reference.interpreted import Evaluation, Interpreter, Memory
from modelspec.errors import InputError, suggest
from modelspec.modelling.block import Block
from modelspec.modelling.controller import Controller, signals_read, signals_written
from modelspec.modelling.mpc import Mpc
from modelspec.modelling.recording import PREFIX
from modelspec.signals import COMMANDS, MEASUREMENTS
from wakegen.building import Overrides, design, load


class Stepper:
    """The whole controller of `spec`, or only its `block`, in Python.

    A signal of the turbines has a value for each of them, or one for all. A vector comes before
    that axis. The whole controller takes measurements, at every `scenario.step`.
    """

    def __init__(
        self, spec: str | Path, block: str | None = None, *, overrides: Overrides = None
    ) -> None:
        controller = self._controller = design(load(spec, overrides, to_run=False), no_progress)
        for each in controller.in_each_type():
            for graph in (*each.turbine_blocks, *each.farm_blocks):
                if isinstance(graph, Block):
                    graph.own_reference = None
        blocks = {x.name: x for x in (*controller.turbine_steps, *controller.farm_blocks)}
        if block is not None and block not in blocks:
            raise InputError(f"no block is called '{block}'; {suggest(block, blocks)}")
        self._block = blocks[block] if block else None
        self.reset()

    def reset(self) -> None:
        """The next step is a first one."""
        controller, block = self._controller, self._block
        self._steps, self._step = 0, _one(controller, block) if block else _whole(controller)

    def step(self, **inputs: ArrayLike) -> Signals:
        """One step. A block gives its outputs, states and named values, as `record` calls them."""
        results = self._step(self._checked(inputs), self._steps)
        self._steps += 1
        return results

    def run(self, **inputs: ArrayLike) -> Signals:
        """A step for each row of the inputs, which gives a row of each result. A number is held."""
        series = {name: np.asarray(rows) for name, rows in inputs.items() if np.ndim(rows)}
        lengths = {name: len(rows) for name, rows in series.items()}
        if len(set(lengths.values())) != 1 or not all(lengths.values()):
            raise InputError(f"`run` needs series of one length, and has {lengths or 'none'}")
        rows = [
            self.step(**inputs | dict(zip(series, row, strict=True)))
            for row in zip(*series.values(), strict=True)
        ]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def _checked(self, inputs: dict[str, ArrayLike]) -> Signals:
        controller, block = self._controller, self._block
        signals = controller.wiring.signals(block.level if block else "turbine")
        known = signals_read(block) if block else set(MEASUREMENTS)
        needed = known - getattr(block, "remembered", set()) if block else controller.measurements
        for name in sorted(inputs.keys() - known):
            raise InputError(f"'{name}' is not an input; {suggest(name, known)}")
        if missing := sorted(set(needed) - inputs.keys()):
            raise InputError(f"these inputs are missing: {', '.join(missing)}")
        checked = {}
        for name, value in inputs.items():
            signal = signals[name]
            shape = [signal.size] * (signal.size > 1) + [controller.case.count] * signal.per_turbine
            try:
                checked[name] = np.broadcast_to(np.asarray(value, float), shape).copy()
            except (ValueError, TypeError):
                raise InputError(f"'{name}' takes one number, or {tuple(shape)} of them") from None
        return checked


def _whole(controller: Controller) -> Callable[[Signals, int], Signals]:
    reference, case = make_reference(controller), controller.case
    unread = dict.fromkeys(MEASUREMENTS, np.zeros(case.count))
    shown = {*COMMANDS, *controller.wiring.setpoints, *controller.wiring.samples}
    shown |= {"status", "turbine_state", "farm_reference"}

    def step(measured: Signals, steps: int) -> Signals:
        results = reference.step(steps * case.spec.scenario.step, unread | measured)
        return {
            name.removeprefix(PREFIX): np.array(values)
            for name, values in results.items()
            if name in shown or name.startswith(PREFIX)
        }

    return step


def _one(controller: Controller, block: Block | Mpc) -> Callable[[Signals, int], Signals]:
    if isinstance(block, Mpc):
        solve = Interpreter(controller, [block])

        def solved(signals: Signals, steps: int) -> Signals:
            failed = dict.fromkeys(signals_written(block), np.array(np.nan))
            return solve(signals, steps == 0) or failed

        return solved
    memory, named = Memory(controller, [block]), block.traced
    values = ca.veccat(ca.SX(0, 1), *(each.value for each in named.values()))
    watch = (lambda _, expand: expand(values, each=True)) if named else None
    evaluate = Evaluation(controller, [block], memory, watch)

    def step(signals: Signals, steps: int) -> Signals:
        memory.load(signals)
        evaluate(steps == 0)
        results, rows = memory.results(), evaluate.watched.copy()
        for name, label in named.items():
            own, rows = np.split(rows, [label.value.numel()])
            own = own if block.level == "turbine" or block.per_turbine(label.value) else own[:, 0]
            results[name] = own[0] if len(own) == 1 else own
        return results

    return step
