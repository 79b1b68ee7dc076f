"""A turbine's blocks in order: each by its twin, or else interpreted."""

from collections.abc import Callable
from functools import partial

from harness.loop.driver import Signals
from harness.reference import grid
from harness.reference.disk import Disk
from harness.reference.interpreted import Interpreter
from harness.reference.pairing import pair_up
from harness.reference.turbine.dampers import Dampers, IndividualPitch
from harness.reference.turbine.estimator import Estimator
from harness.reference.turbine.pitch import Rotor
from harness.reference.turbine.supervisor import Supervisor
from harness.reference.turbine.yaw import Yaw
from harness.reference.turbine_step import Step, TurbineTwin
from modelspec.arrays import Array
from modelspec.modelling.controller import Controller

TWINS: list[type[TurbineTwin]] = [Yaw, Estimator, Supervisor, Dampers, Rotor, IndividualPitch, Disk]
TWINS += [grid.Response, grid.BatteryDrive, grid.TurbineResponse]
TWINS += [grid.StoredSpeed, grid.StoredEnergy]


class TurbineLaws:
    def __init__(self, controller: Controller) -> None:
        self._interval = controller.case.spec.scenario.step
        self._laws: list[Callable[[Step], None]] = [
            twin(controller.case, controller.values)
            if twin
            else partial(_interpret, Interpreter(controller, blocks))
            for twin, blocks in pair_up(controller, controller.turbine_blocks, TWINS)
        ]

    def __call__(self, signals: Signals, first: Array) -> Signals:
        step = Step(dict(signals), first, self._interval)
        for law in self._laws:
            law(step)
        return step.results


def _interpret(interpreter: Interpreter, step: Step) -> None:
    step.put(**interpreter(step.given, step.first) or {})
