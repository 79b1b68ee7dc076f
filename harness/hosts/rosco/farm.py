"""Answers each ROSCO at once, from the latest farm step. No turbine ever waits for another.

Farm step k runs on the first request after the time kT, with each turbine's latest sample.
"""

import logging
import math
from collections.abc import Callable, Mapping

import numpy as np

from harness.hosts.rosco.messages import read_request, write_reply
from harness.hosts.rosco.turbine import SAMPLES, RoscoTurbine
from harness.hosts.swap import MAX_WARNINGS
from harness.loop.closed_loop import Run
from harness.loop.driver import Signals
from harness.loop.recorded import greedy_curve, recorded_run
from modelspec.arrays import Array
from modelspec.errors import InputError
from modelspec.modelling.controller import Controller

SILENCE = 10.0  # s beyond a farm period, on the turbines' clock
_ROUNDING = 2e-6  # relative; times come with seven digits


def check_servable(controller: Controller) -> None:
    case = controller.case
    if "disk" in (case.spec.turbine.kind, case.spec.scenario.plant):
        raise InputError(f"{case.source}: ROSCO runs a `rotor`, but the spec's turbine is a `disk`")
    if case.fleet.is_mixed:
        raise InputError(f"{case.source}: `serve` takes turbines of one type, but this has several")
    if case.support or case.spec.battery:
        raise InputError(
            f"{case.source}: frequency support and a battery need our turbine controller"
        )
    if lacking := [name for name in controller.wiring.samples if name not in SAMPLES]:
        raise InputError(
            f"{case.source}: the farm step reads {', '.join(lacking)}, which ROSCO does not send; "
            f"it can have {', '.join(SAMPLES)}"
        )


class RoscoFarm:
    def __init__(
        self, controller: Controller, step: Callable[[float, Mapping[str, Array]], Signals]
    ) -> None:
        case = self._case = controller.case
        greedy = greedy_curve(case.turbine)
        self._step, self._period = step, case.spec.controller.period
        self._turbines = [RoscoTurbine(case.turbine, greedy) for _ in range(case.count)]
        self._setpoints = {
            name: np.full(case.count, each.initial)
            for name, each in controller.wiring.setpoints.items()
        }
        self._farm_steps: list[tuple[float, float, float, float]] = []
        self._last_step = -1
        self._silent: set[int] = set()
        self.warnings: list[str] = []
        self.clock = 0.0  # s, of the turbine that is furthest on

    def answer(self, message: bytes) -> bytes:
        try:
            request = read_request(message)
        except ValueError as error:
            self._warn(f"a request was answered with full power, because {error}")
            return write_reply()
        count = self._case.count
        if request.number not in range(0 if count == 1 else 1, count + 1):
            self._warn(f"ZMQ_ID {request.number:g} is left at full power; use 1 to {count}")
            return write_reply()
        place = max(int(request.number) - 1, 0)
        turbine = self._turbines[place]
        others = [each.last.time for each in self._turbines if each.last and each is not turbine]
        self.clock = turbine.heard_at = max([request.time, *others])
        self._silent.discard(place)
        due = math.ceil(self.clock / self._period * (1 - _ROUNDING)) - 1
        if due != self._last_step and due >= 0:
            self._farm_step(due * self._period)
        self._last_step = due
        turbine.take(request)
        turbine.power_limit = float(self._setpoints["power_demand"][place])
        rating = turbine.power_limit / self._case.turbine.rated_power
        return write_reply(rating, float(self._setpoints["yaw_offset"][place]))

    @property
    def has_begun(self) -> bool:
        return any(each.last for each in self._turbines)

    @property
    def has_ended(self) -> bool:
        """Once all that are not silent have made their last call."""
        calling = [each.last for k, each in enumerate(self._turbines) if k not in self._silent]
        return all(each and each.is_last for each in calling)

    def _farm_step(self, time: float) -> None:
        samples = []
        for place, turbine in enumerate(self._turbines):
            if turbine.heard_at is None:
                turbine.heard_at = self.clock
            if self.clock - turbine.heard_at > self._period + SILENCE and place not in self._silent:
                self._silent.add(place)
                self._warn(
                    f"turbine {place + 1} has been silent since {turbine.heard_at:g} s; the "
                    "others make up for it until it calls again"
                )
            has_left = bool(turbine.last and turbine.last.is_last)
            samples.append(turbine.sample(place not in self._silent and not has_left))
        given = {name: np.array([each[name] for each in samples]) for name in SAMPLES}
        told = self._setpoints = self._step(time, given)
        while self._farm_steps and self._farm_steps[-1][0] >= time:  # a new run has begun
            self._farm_steps.pop()
        self._farm_steps.append(
            (time, told["farm_reference"][0], told["status"][0], told["solver_iterations"][0])
        )

    def _warn(self, text: str) -> None:
        if text not in self.warnings and len(self.warnings) < MAX_WARNINGS:
            self.warnings.append(text)
            logging.getLogger("wakegen").warning("warning: %s", text)

    def run(self, failure: str | None) -> Run | None:
        """What was served, by the turbines' own word. None if that is too little to judge."""
        if len(self._farm_steps) < 2:
            return None
        case, names = self._case, ("time", "farm_reference", "status", "solver_iterations")
        steps = dict(zip(names, np.transpose(self._farm_steps), strict=True))
        time = np.array(max((each.times for each in self._turbines), key=len))
        powers = np.column_stack(
            [
                np.interp(time, each.times or [0], each.powers or [0], 0, 0)
                for each in self._turbines
            ]
        )
        return recorded_run(case, time, {"power": powers}, steps, failure)
