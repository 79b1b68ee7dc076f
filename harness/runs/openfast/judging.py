"""The verdict on a run, from the host's output files and from the library's log."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from harness.checks import verdict
from harness.checks.coverage import Coverage
from harness.checks.limits import LimitWatch
from harness.checks.lock_step import LockStep
from harness.checks.performance import judge_run
from harness.checks.plans import PlanWatch
from harness.checks.verdict import Findings
from harness.checks.wear import odometers
from harness.hosts.openfast.domain import Domain
from harness.loop.closed_loop import Run, safety_stops
from harness.loop.driver import Progress
from harness.loop.recorded import greedy_curve, recorded_run
from harness.plant.battery import Battery
from harness.recordings import openfast_output
from harness.recordings.calls import Recording
from harness.reference import describe_reference
from harness.yardstick import Wind, Yardstick
from modelspec.errors import InputError
from modelspec.modelling.controller import Controller
from modelspec.modelling.recording import PREFIX

Series = TypeVar("Series", Run, Yardstick)


def read_run(
    domain: Domain, files: Sequence[Path], log: Recording | None, failure: str | None
) -> Run | None:
    """At every call of the library, which loads need. None if the host left nothing to read."""
    case, scenario = domain.case, domain.case.spec.scenario
    try:
        turbines = [openfast_output.read_sound_part(path) for path in files]
        time, signals = openfast_output.on_one_clock(turbines)
    except (InputError, OSError):
        return None
    count = round(scenario.duration / scenario.step) + 1
    if len(time) < count:
        count = len(time)
        failure = failure or f"the host's output ends, or is not finite, after {time[-1]:g} s"
    time = np.round(np.arange(count) * scenario.step, 9)
    signals = {name: values[:count] for name, values in signals.items()}
    signals["available_power"] = case.fleet.choose(
        [greedy_curve(each)(signals["wind"]) for each in case.fleet.types]
    )
    turn = np.array([[domain.mean.angle(each) - domain.heading] for each in time])
    signals["yaw"] = (signals["nacelle_angle"] - turn + np.pi) % (2 * np.pi) - np.pi
    signals["nacelle_angle"] = signals["nacelle_angle"] + domain.heading
    signals |= odometers(time, signals, case.fleet.each("max_yaw_rate"))
    if not log:
        return recorded_run(case, time, signals, {}, failure)
    inner = [name for name in log.answered if name.startswith(PREFIX)]
    for name in ("power_demand", "yaw_offset", "yaw_rate", *inner):
        signals[name] = np.column_stack(
            [np.interp(time, log.time, x) for x in log.answered[name].T]
        )
    calls = [call for call in range(len(log.time)) if case.is_farm_call(call)]
    farm_steps = {
        "time": log.time[calls] - scenario.step,
        "farm_reference": log.answered["reference"][calls, 0],
        "status": log.answered["status"][calls, 0],
    }
    run = recorded_run(case, time, signals, farm_steps, failure)
    if case.spec.battery and (demands := log.answered.get("sample.battery_demand")) is not None:
        asked = np.interp(time, log.time, demands[:, 0])
        run = run.with_battery(Battery(case.spec.battery, scenario.step).follow(asked))
    return replace(run, stops=safety_stops(log.time, log.answered["status"]))


def judge_outputs(
    findings: Findings, run: Run, controller: Controller | None, wind: Wind, is_told: bool = True
) -> None:
    """At every step. What is kept for the report is at `scenario.log_step`."""
    judge_run(findings, run, controller, wind, is_told)
    assert findings.run and findings.yardstick
    every, turbines = _stride(run), run.turbines
    findings.run = _thinned(findings.run, every)
    findings.run.turbines = {name: values[::every] for name, values in turbines.items()}
    findings.yardstick = _thinned(findings.yardstick, every)


def _thinned(series: Series, every: int) -> Series:
    arrays = {name: x[::every] for name, x in vars(series).items() if isinstance(x, np.ndarray)}
    return replace(series, **arrays)  # type: ignore[arg-type]


def judge_limits(findings: Findings, controller: Controller, log: Recording) -> None:
    limits = LimitWatch(controller)
    limits.add(log.time, log.answered)
    verdict.judge_limits(findings, limits)


def judge_lock_step(
    findings: Findings, controller: Controller, log: Recording, run: Run, progress: Progress
) -> Run:
    """The reference gets the measurements that the library logged. Adds their errors to `run`."""
    plans, lock_step = PlanWatch(controller), LockStep(controller)
    reference = Coverage(controller).reference(controller, bool(controller.gated), plans=plans)
    # The host's own numbers were in single precision, which the log's digits give back exactly.
    measured = {name: x.astype(np.float32).astype(float) for name, x in log.measured.items()}
    answered = log.answered | {"farm_reference": log.answered["reference"]}
    time, every = np.arange(len(log.time)) * controller.case.spec.scenario.step, _stride(run)
    tell = partial(progress, "Reference on the library's log")
    each = lock_step.replay(time, measured, answered, reference, tell)[: len(run.time)]
    errors = np.zeros((len(run.time[::every]) + 1, len(lock_step.names)))
    np.maximum.at(errors, -(-np.arange(len(each)) // every), each)
    verdict.judge_lock_step(findings, lock_step)
    findings.parts["reference"] = describe_reference(controller)
    plans.report(findings, run)
    return replace(run, errors=dict(zip(lock_step.names, errors[:-1].T, strict=True)))


def _stride(run: Run) -> int:
    scenario = run.case.spec.scenario
    return max(round(scenario.log_step / scenario.step), 1)
