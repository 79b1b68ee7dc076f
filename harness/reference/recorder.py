"""The reference's side of what is recorded: a twin's own value where it has one, else the graph's.

NaN stands for a value that the reference does not know, and which is therefore not compared.
"""

import casadi as ca
import numpy as np

from harness.loop.driver import Signals
from harness.reference.farm import FarmDecision
from harness.reference.interpreted import Shadow
from harness.reference.own import RUNS
from harness.reference.turbine.guard import TurbineLaw
from modelspec.arrays import Array
from modelspec.modelling.block import Block
from modelspec.modelling.controller import Controller
from modelspec.modelling.expansion import Expansion, Matrix
from modelspec.modelling.mpc import Mpc
from modelspec.modelling.recording import Recorded
from modelspec.modelling.wiring import Level


class Recorder:
    def __init__(self, controller: Controller, level: Level, recorded: list[Recorded]) -> None:
        self._count = controller.case.count
        self._recorded = [each for each in recorded if each.level == level]
        self._watched: dict[str, list[Recorded]] = {}
        blocks = controller.turbine_steps if level == "turbine" else controller.farm_blocks
        self._shadow = Shadow(controller, blocks, self._named) if self._recorded else None
        self.values: Signals = {}
        self.forget()

    def forget(self) -> None:
        self.values = {each.key: np.full(self._count, np.nan) for each in self._recorded}

    def around(self, law: TurbineLaw) -> TurbineLaw:
        """The graphs' states are among its results, so that the guards hold them like the rest."""

        def watched(signals: Signals, first: Array) -> Signals:
            results = law(signals, first)
            results = self._run(signals, first, 0, results) | results
            self.values = {x: np.where(signals[RUNS], y, np.nan) for x, y in self.values.items()}
            return results

        return watched if self._shadow else law

    def after(self, decision: FarmDecision, step: int) -> None:
        if self._shadow and decision.signals:
            self._run(decision.given, step == 0, step, decision.signals)
        else:
            self.forget()

    def _named(self, block: Block | Mpc, expand: Expansion) -> Matrix:
        traced = block.traced if isinstance(block, Block) else {}
        own = self._watched[block.name] = [x for x in self._recorded if x.signal.name in traced]
        values = [traced[each.signal.name].value.nz[each.element] for each in own]
        return expand(ca.vertcat(*values), each=True) if own else ca.MX(0, self._count)

    def _run(self, given: Signals, first: Array | bool, step: int, results: Signals) -> Signals:
        assert self._shadow
        values = self.values = dict(self.values)
        for blocks, rows in self._shadow(given, first, step, results):
            own = [each.key for block in blocks for each in self._watched[block.name]]
            values |= zip(own, rows.copy(), strict=True)
        graphs = self._shadow.memory.results()
        known = given | graphs | results
        for each in self._recorded:
            if each.signal.name in known:
                rows = np.reshape(known[each.signal.name], (each.signal.size, -1))
                values[each.key] = rows[each.element] + np.zeros(self._count)
        return graphs
