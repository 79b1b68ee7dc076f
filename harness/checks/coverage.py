"""Which of the blocks' switches a run took both ways.

The blocks' own graphs are evaluated on the inputs that the reference gets, with its MPC's controls.
"""

from collections.abc import Sequence
from functools import partial
from itertools import count
from typing import Any

import casadi as ca
import numpy as np

from harness.checks.plans import PlanWatch
from harness.checks.switches import find_switches
from harness.loop.driver import Signals
from harness.reference.farm import FarmDecision, FarmLaws
from harness.reference.interpreted import Shadow
from harness.reference.runtime import Reference
from harness.reference.turbine_laws import TurbineLaws
from modelspec.arrays import Array
from modelspec.modelling.block import Block
from modelspec.modelling.controller import Controller
from modelspec.modelling.expansion import Expansion, Matrix
from modelspec.modelling.mpc import Mpc


class Coverage:
    def __init__(self, controller: Controller) -> None:
        blocks = [*controller.turbine_steps, *controller.farm_blocks]
        self.switches = {block.name: find_switches(block) for block in blocks}
        self.taken = {name: np.zeros((2, len(each)), bool) for name, each in self.switches.items()}

    def reference(
        self,
        controller: Controller,
        at_turbines: bool = True,
        start_time: float = 0.0,
        plans: PlanWatch | None = None,
    ) -> Reference:
        """One whose run counts here. Watching the turbines' blocks is what costs time."""
        turbines, *others = map(TurbineLaws, controller.in_each_type())
        farm = FarmLaws(controller, start_time)
        farm_probe = _Probe(self, controller, controller.farm_blocks, plans)

        def watched_farm(
            time: float, samples: Signals, setpoints: Signals, step: int
        ) -> FarmDecision:
            decision = farm(time, samples, setpoints, step)
            counts = decision.setpoints is not None
            farm_probe(time, farm.given, step == 0, step, farm.signals, counts)
            return decision

        if not at_turbines:
            return Reference(controller, [turbines, *others], watched_farm)
        turbine_probe = _Probe(self, controller, controller.turbine_steps, plans)
        times = (call * controller.case.spec.scenario.step for call in count())

        def watched_turbines(signals: Signals, first: Array) -> Signals:
            results = turbines(signals, first)
            turbine_probe(next(times), signals, first, 0, results)
            return results

        return Reference(controller, [watched_turbines, *others], watched_farm)

    def summary(self) -> dict[str, Any]:
        missed = [
            f"{switch.name}: never {switch.ways[int(ways[0])]}"
            for name, switches in self.switches.items()
            for switch, ways in zip(switches, self.taken[name].T, strict=True)
            if not ways.all()
        ]
        total = sum(map(len, self.switches.values()))
        return {"switches": total, "share": 1 - len(missed) / total, "missed": missed}


class _Probe:
    def __init__(
        self,
        coverage: Coverage,
        controller: Controller,
        blocks: Sequence[Block | Mpc],
        plans: PlanWatch | None,
    ) -> None:
        self._plans = plans
        self._coverage, self._count = coverage, controller.case.count
        self._shadow = Shadow(controller, blocks, self._conditions)

    def _conditions(self, block: Block | Mpc, expand: Expansion) -> Matrix:
        conditions = [each.condition for each in self._coverage.switches[block.name]]
        return expand(ca.vertcat(*conditions), each=True) if conditions else ca.MX(0, self._count)

    def __call__(
        self,
        time: float,
        signals: Signals,
        first: Array | bool,
        step: int,
        results: Signals,
        counts: bool = True,
    ) -> None:
        at_mpc = partial(self._plans, time) if self._plans else None
        runs = self._shadow(signals, first, step, results, at_mpc)
        for run, watched in runs if counts else ():
            ways = np.array([(watched == 0).any(axis=1), (watched == 1).any(axis=1)])
            for block in run:
                taken = self._coverage.taken[block.name]
                taken |= ways[:, : taken.shape[1]]
                ways = ways[:, taken.shape[1] :]
