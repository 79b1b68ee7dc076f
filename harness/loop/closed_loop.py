"""The closed loop: a controller drives the wake plant, and what happens is logged."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from harness.loop.driver import (
    Comparison,
    ControllerFailure,
    Driver,
    Progress,
    Signals,
    Status,
    Stretch,
    TruthLog,
    Watch,
    no_progress,
)
from harness.plant import FlowField, Plant
from harness.plant.battery import Battery
from harness.plant.signals import TRUTH
from modelspec.arrays import Array
from modelspec.cases.case import Case
from modelspec.modelling.recording import PREFIX

Observer = Callable[[float, Mapping[str, Array], Mapping[str, Array]], None]
Distortion = Callable[[float, Signals], Signals]
_LOGGED_DEMANDS = {"power_demand", "yaw_offset", "yaw_rate"}
_OF_FARM_STEPS = {"farm_reference", "status", "solver_iterations"}
_PYTHON_STEPS = 50  # in a stretch


@dataclass
class Run:
    case: Case
    time: Array  # s
    reference: Array  # W, the spec's series, until a verdict puts its target there
    power: Array  # W, at the coupling point
    turbines: Signals  # (time, turbine)
    errors: Signals = field(default_factory=dict)  # lock-step, the largest since the last sample
    farm_steps: Signals = field(default_factory=dict)  # what the controller told of each
    stops: list[tuple[float, int]] | None = None  # time and turbine from 0, if they are told
    flow: FlowField | None = None
    battery: Array | None = None  # a row of power (W) and charge for each time
    failure: str | None = None  # why it ended early

    def with_battery(self, rows: Array) -> "Run":
        return replace(self, power=self.power + rows[:, 0], battery=rows)

    def steps_with(self, status: Status) -> int:
        return int(
            np.count_nonzero(self.farm_steps.get("status", np.zeros(0)).astype(int) & status)
        )


def safety_stops(time: Array, status: Array, before: Array | float = 0) -> list[tuple[float, int]]:
    """Those that begin in these calls."""
    before = np.broadcast_to(before, (1, status.shape[1]))
    stopped = np.nan_to_num(np.concatenate([before, status])).astype(int) & Status.SAFETY_STOP > 0
    return [(float(time[k]), int(each)) for k, each in np.argwhere(stopped[1:] & ~stopped[:-1])]


def run_closed_loop(
    plant: Plant,
    driver: Driver,
    *,
    shadow: tuple[Driver, Comparison] | None = None,
    limits: Watch | None = None,
    observer: Observer | None = None,
    distort: Distortion | None = None,
    with_flow: bool = False,
    progress: Progress = no_progress,
    task: str = "Simulating",
) -> Run:
    """`shadow` gets the same measurements, but drives nothing. A failure keeps the run so far.

    `distort` changes the measurements before anyone sees them.
    """
    scenario = plant.case.spec.scenario
    steps = round(scenario.duration / scenario.step)
    log, failure = _Log(plant, steps), None
    for stretch in _stretches(plant, driver, steps, log.truth, distort):
        if stretch.failure and plant.steps <= log.truth.every:
            raise stretch.failure
        failure = str(stretch.failure) if stretch.failure else None
        if not len(stretch.steps):
            continue
        time = stretch.steps * scenario.step
        if shadow:
            errors = shadow[1].replay(time, stretch.measured, stretch.demands, shadow[0])
            log.add_errors(stretch, shadow[1].names, errors)
        if limits:
            limits.add(time, stretch.demands)
        for row, now in enumerate(time.tolist() if observer else ()):
            assert observer
            observer(now, *({name: x[row] for name, x in each.items()} for each in stretch[1:3]))
        log.add(stretch)
        progress(task, stretch.steps[-1] / steps)
    progress(task, 1.0)
    run = log.finish()
    run.failure, run.flow = failure, plant.flow_field() if with_flow else None
    return run


def _stretches(
    plant: Plant, driver: Any, steps: int, log: TruthLog, distort: Distortion | None
) -> Iterator[Stretch]:
    """Up to the first that has a failure."""
    stretch = _call_in_python(plant, driver, [0], log, distort)
    while not stretch.failure and plant.steps < steps:
        yield stretch
        if getattr(driver, "can_drive", False) and not distort:
            stretch = driver.drive(plant, log, steps - plant.steps)
        else:
            coming = range(plant.steps + 1, min(plant.steps + _PYTHON_STEPS, steps) + 1)
            stretch = _call_in_python(plant, driver, coming, log, distort)
    yield stretch


def _call_in_python(
    plant: Plant, driver: Driver, steps: Sequence[int], log: TruthLog, distort: Distortion | None
) -> Stretch:
    measured, demands, failure = [], [], None
    for step in steps:
        if step:
            plant.advance()
        readings = distort(plant.time, plant.measure()) if distort else plant.measure()
        # As a host hands them over.
        rounded = np.array(list(readings.values()), np.float32).astype(float)
        readings = dict(zip(readings, rounded, strict=True))
        try:
            demands.append(driver.step(plant.time, readings))
        except ControllerFailure as error:
            failure = error
            break
        measured.append(readings)
        plant.order(demands[-1])
        if step % log.every == 0:
            plant.write_truth(log.truth[step // log.every])
    return Stretch(np.array(steps[: len(demands)]), _rows(measured), _rows(demands), failure)


def _rows(calls: list[Signals]) -> Signals:
    return {name: np.array([each[name] for each in calls]) for name in (calls or [{}])[0]}


class _Log:
    def __init__(self, plant: Plant, steps: int) -> None:
        self._case, self._names = plant.case, plant.truth_names
        scenario = self._case.spec.scenario
        every = max(round(scenario.log_step / scenario.step), 1)
        self.truth = TruthLog(np.zeros((steps // every + 1, self._case.count), TRUTH), every)
        self._count, self._last_status = 0, np.zeros((1, self._case.count))
        self._stops: list[tuple[float, int]] | None = None
        self._demands: Signals = {}
        self._errors: Signals = {}
        battery = self._case.spec.battery
        self._battery, self._stored = battery and Battery(battery, scenario.step), list[Array]()
        self._farm_steps: dict[str, list[Array]] = {}

    def add(self, stretch: Stretch) -> None:
        steps, demands, (truth, every) = stretch.steps, stretch.demands, self.truth
        self._count, logged = steps[-1] // every + 1, steps % every == 0
        for name in (x for x in demands if x in _LOGGED_DEMANDS or x.startswith(PREFIX)):
            if name not in self._demands:
                self._demands[name] = np.zeros(truth.shape, np.float32)
            self._demands[name][steps[logged] // every] = demands[name][logged]
        if self._battery and "battery_demand" in demands:
            self._stored.append(self._battery.follow(demands["battery_demand"][:, 0])[logged])
        if "status" in demands:
            time, self._stops = steps * self._case.spec.scenario.step, self._stops or []
            self._stops += safety_stops(time, demands["status"], self._last_status)
            self._last_status = demands["status"][-1:]
        if "farm_reference" in demands:
            after = self._case.is_farm_call(steps)
            told = {name: demands[name][after, 0] for name in demands.keys() & _OF_FARM_STEPS}
            told["time"] = (steps[after] - 1) * self._case.spec.scenario.step
            for name, values in told.items():
                self._farm_steps.setdefault(name, []).append(values.astype(float))

    def add_errors(self, stretch: Stretch, names: list[str], errors: Array) -> None:
        """Each sample has the largest since the one before."""
        truth, every = self.truth
        self._errors = self._errors or {name: np.zeros(len(truth) + 1) for name in names}
        for name, values in zip(names, errors.T, strict=True):
            np.maximum.at(self._errors[name], -(-stretch.steps // every), values)

    def finish(self) -> Run:
        case, count = self._case, self._count
        time = np.round(np.arange(count) * self.truth.every * case.spec.scenario.step, 9)
        farm_steps = {name: np.concatenate(parts) for name, parts in self._farm_steps.items()}
        turbines = {name: self.truth.truth[name] for name in self._names} | self._demands
        turbines = {name: values[:count] for name, values in turbines.items()}
        errors = {name: values[:count] for name, values in self._errors.items()}
        power = case.at_coupling_point(turbines["power"])
        reference = case.signals["reference"](time)
        run = Run(case, time, reference, power, turbines, errors, farm_steps, self._stops)
        return run.with_battery(np.concatenate(self._stored)) if self._stored else run
