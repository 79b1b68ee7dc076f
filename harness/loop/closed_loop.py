"""The closed loop: a controller drives the wake plant, and what happens is logged."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from harness.checks.limits import LimitWatch
from harness.checks.lock_step import LockStep
from harness.loop.driver import ControllerFailure, Driver, Progress, Signals, Status, no_progress
from harness.plant import FlowField, Plant
from modelspec.arrays import Array
from modelspec.case import Case

Observer = Callable[[float, Mapping[str, Array], Mapping[str, Array]], None]
_LOGGED_DEMANDS = ("power_demand",)
_PROGRESS_STEPS = 50


@dataclass
class Run:
    case: Case
    time: Array  # s
    reference: Array  # W, after the operator's requests
    power: Array  # W, at the coupling point
    turbines: Signals  # (time, turbine)
    errors: Signals = field(default_factory=dict)  # lock-step, the largest since the last sample
    farm_steps: Signals = field(default_factory=dict)  # what the controller told of each
    flow: FlowField | None = None
    failure: str | None = None  # why it ended early

    def in_each_type(self) -> list["Run"]:
        """With all turbines' signals, of which only those of that type make sense."""
        return [replace(self, case=case) for case in self.case.in_each_type()]

    def steps_with(self, status: Status) -> int:
        return int(
            np.count_nonzero(self.farm_steps.get("status", np.zeros(0)).astype(int) & status)
        )


def run_closed_loop(
    case: Case,
    driver: Driver,
    *,
    shadow: tuple[Driver, LockStep] | None = None,
    limits: LimitWatch | None = None,
    observer: Observer | None = None,
    distort: Callable[[float, Signals], Signals] | None = None,
    with_flow: bool = False,
    progress: Progress = no_progress,
    task: str = "Simulating",
) -> Run:
    """`shadow` gets the same measurements, but drives nothing. A failure keeps the run so far.

    `distort` changes the measurements before anyone sees them.
    """
    scenario, plant = case.spec.scenario, Plant(case)
    steps = round(scenario.duration / scenario.step)
    log = _Log(case, steps)
    failure = None
    for step in range(steps + 1):
        time = step * scenario.step
        measured = distort(time, plant.measure()) if distort else plant.measure()
        # As a host hands them over.
        rounded = np.array(list(measured.values()), np.float32).astype(float)
        measured = dict(zip(measured, rounded, strict=True))
        try:
            demands = driver.step(time, measured)
        except ControllerFailure as error:
            if step <= log.every:
                raise
            failure = str(error)
            break
        if shadow:
            shadow[1].add(time, demands, shadow[0].step(time, measured))
        if limits:
            limits.add(time, demands)
        if observer:
            observer(time, measured, demands)
        if case.is_farm_call(step):
            log.add_farm_step(time - scenario.step, demands)
        if step % log.every == 0:
            logged = {name: demands[name] for name in _LOGGED_DEMANDS if name in demands}
            log.add(plant.truth() | logged, shadow[1] if shadow else None)
        if step % _PROGRESS_STEPS == 0:
            progress(task, step / steps)
        if step < steps:
            plant.step(demands)
    progress(task, 1.0)
    run = log.finish()
    run.failure, run.flow = failure, plant.flow_field() if with_flow else None
    return run


class _Log:
    def __init__(self, case: Case, steps: int) -> None:
        scenario = case.spec.scenario
        self.every = max(round(scenario.log_step / scenario.step), 1)
        self._case, self._capacity, self._count = case, steps // self.every + 1, 0
        self._power = np.empty(self._capacity)
        self._turbines: Signals = {}
        self._errors: dict[str, list[float]] = {}
        self._farm_steps: dict[str, list[float]] = {}

    def add(self, values: Signals, lock_step: LockStep | None) -> None:
        for name, row in values.items():
            if name not in self._turbines:
                self._turbines[name] = np.empty((self._capacity, self._case.count), np.float32)
            self._turbines[name][self._count] = row
        cables = self._case.cables
        self._power[self._count] = values["power"].sum() - (
            cables.loss(values["power"]) if cables else 0
        )
        if lock_step:
            for name, error in zip(lock_step.names, lock_step.take_recent(), strict=True):
                self._errors.setdefault(name, []).append(error)
        self._count += 1

    def add_farm_step(self, time: float, demands: Signals) -> None:
        if "farm_reference" in demands:
            self._farm_steps.setdefault("time", []).append(time)
            for name in demands.keys() & {"farm_reference", "status", "solver_iterations"}:
                self._farm_steps.setdefault(name, []).append(float(demands[name][0]))

    def finish(self) -> Run:
        case, count = self._case, self._count
        time = np.round(np.arange(count) * self.every * case.spec.scenario.step, 9)
        farm_steps = {name: np.array(values) for name, values in self._farm_steps.items()}
        return Run(
            case,
            time,
            _target(case, time, farm_steps),
            self._power[:count],
            {name: values[:count] for name, values in self._turbines.items()},
            {name: np.array(values) for name, values in self._errors.items()},
            farm_steps,
        )


def _target(case: Case, time: Array, farm_steps: Signals) -> Array:
    """The spec's reference, unless the controller is meant to reshape it and tells how it did."""
    if farm_steps and case.reshapes_reference:
        return np.interp(time, farm_steps["time"], farm_steps["farm_reference"])
    return case.signals["reference"](time)
