"""Proves a library against the reference, or only runs it."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness.checks import verdict
from harness.checks.coverage import Coverage
from harness.checks.limits import LimitWatch
from harness.checks.lock_step import LockStep
from harness.checks.performance import judge_run
from harness.checks.plans import PlanWatch
from harness.checks.turbine_loop import judge_turbine_loop
from harness.checks.verdict import Findings
from harness.exercise.refusals import unrefused
from harness.exercise.running import Opener, run_exercise
from harness.hosts.discon import DisconHost, Installation
from harness.hosts.foreign import ForeignHost
from harness.hosts.settings import read_entries
from harness.hosts.timed import TWINS, TimedLibrary
from harness.loop.closed_loop import Run, run_closed_loop
from harness.loop.driver import Driver, Progress, no_progress
from harness.plant import Plant
from harness.plant.inflow import Inflow
from harness.reference import describe_reference
from harness.runs.free_running import free_running
from harness.yardstick import Wind
from modelspec.cases.case import Case
from modelspec.modelling.controller import Controller

ONLY_VALIDATE = "only `validate` runs it"
ONLY_OUR_BUILD = "it needs a library that this command builds"
_TASK = "Library in closed loop"


def simulate_library(
    controller: Controller,
    installation: Installation,
    progress: Progress = no_progress,
    against_reference: bool = False,
    with_exercise: bool = True,
    is_brief: bool = False,
) -> Findings:
    """`is_brief` is for one of many runs: its steps are not timed, and it needs no picture."""
    case = controller.case
    findings = Findings(case.spec.name, "validate" if against_reference else "simulate")
    findings.parts["scenario"] = describe(case)

    def opener(settings: Path, count: int, step: float) -> DisconHost:
        return DisconHost(replace(installation, settings=settings), count, step, 1, case.turbine)

    with TimedLibrary(installation, case, 1 if is_brief else TWINS) as library:
        if against_reference:
            exercise = (installation.settings, opener) if with_exercise else None
            _prove(findings, controller, library, exercise, progress)
        else:
            limits = LimitWatch(controller)
            run = run_closed_loop(
                Plant(case),
                library,
                limits=limits,
                with_flow=not is_brief,
                progress=progress,
                task=_TASK,
            )
            _judge_own_run(findings, controller, run, limits)
    if is_brief:
        findings.skip_rest("one of many runs is not timed", verdict.OF_OUR_BUILD)
    else:
        findings.step_times = {"farm_step": library.farm_step, "turbine_step": library.turbine_step}
        timing = findings.parts["timing"] = summarise_times(library, case)
        for step in findings.step_times:
            verdict.judge_budget(findings, step, timing[step])
    findings.parts |= {"warnings": library.host.warnings, "notes": case.notes + findings.notes}
    findings.skip_rest(ONLY_VALIDATE)
    return findings


def prove_file(
    controller: Controller, settings: Path, opener: Opener, progress: Progress
) -> Findings:
    """A library that is already built. Its calls cross a pipe, so their times are not judged."""
    case = controller.case
    findings = Findings(case.spec.name, "validate", parts={"scenario": describe(case)})
    with opener(settings, case.count, case.spec.scenario.step) as host:
        _prove(findings, controller, host, (settings, opener), progress)
    given = read_entries(settings)
    different = [
        f"{name} is {given[name]}, where the spec has {value:.10g}"
        for name, value in controller.values.items()
        if name in given
        and not math.isclose(float(given[name].lower().replace("d", "e")), value, rel_tol=1e-9)
    ]
    detail = "; ".join(different[:3]) + "; to prove a tuned file, give its values in [parameters]"
    findings.check(
        "Parameters",
        not different,
        detail if different else f"{settings.name} holds the spec's values",
    )
    findings.parts |= {"warnings": host.warnings, "notes": case.notes + findings.notes}
    findings.skip_rest("the library runs in another process; its self-test times it")
    return findings


def _prove(
    findings: Findings,
    controller: Controller,
    library: Driver,
    exercise: tuple[Path, Opener] | None,
    progress: Progress,
) -> None:
    with free_running(controller, progress) as free:
        _prove_in_lock_step(findings, controller, library, exercise, progress)
        verdict.judge_free_running(findings, free())


def _prove_in_lock_step(
    findings: Findings,
    controller: Controller,
    library: Driver,
    exercise: tuple[Path, Opener] | None,
    progress: Progress,
) -> None:
    case, limits = controller.case, LimitWatch(controller)
    lock_step, coverage = LockStep(controller, whole=True), Coverage(controller)
    # The exercise is made for the built-in turbine blocks; only the scenario knows a user's.
    has_own = any(block.name not in controller.built_in for block in controller.turbine_blocks)
    plans = PlanWatch(controller)
    shadow = (coverage.reference(controller, at_turbines=has_own, plans=plans), lock_step)
    run = run_closed_loop(
        Plant(case),
        library,
        shadow=shadow,
        limits=limits,
        with_flow=True,
        progress=progress,
        task=_TASK,
    )
    outcome = (
        run_exercise(controller, *exercise, lock_step, coverage, progress) if exercise else None
    )
    verdict.judge_lock_step(findings, lock_step)
    findings.parts["reference"] = describe_reference(controller)
    if exercise and outcome:
        faults = outcome.faults + [
            f"it did not refuse {each}" for each in unrefused(controller, *exercise)
        ]
        covered = findings.parts["coverage"] = coverage.summary() | {"notes": outcome.notes}
        reached = (
            f"{outcome.calls} calls of each turbine; {covered['share']:.0%} of "
            f"{covered['switches']} switches taken both ways"
        )
        findings.check("Exercise", not faults, "; ".join(faults[:2] or [reached, *outcome.notes]))
    judge_turbine_loop(findings, controller)
    findings.skip_rest("an actuator disk has no rotor", ["Turbine loop"])
    _judge_own_run(findings, controller, run, limits)
    plans.report(findings, run)


def _judge_own_run(
    findings: Findings, controller: Controller, run: Run, limits: LimitWatch
) -> None:
    judge_run(findings, run, controller, Wind(Inflow(run.case)))
    verdict.judge_limits(findings, limits)
    verdict.judge_farm_steps(findings, run)


def simulate_foreign(
    case: Case, controller: Controller | None, host: ForeignHost, name: str, progress: Progress
) -> Findings:
    """Only a library of ours knows of a reference. `controller` is the spec's, for such a one."""
    findings = Findings(case.spec.name, "simulate")
    findings.parts["scenario"] = describe(case) | {"controller": name}
    if not host.is_ours:
        findings.parts["scenario"]["reference"] = "none"
    run = run_closed_loop(Plant(case), host, with_flow=True, progress=progress)
    judge_run(findings, run, controller, Wind(Inflow(case)), is_told=host.is_ours)
    judge_other_build(findings, run)
    findings.parts |= {"call_time": host.call_times.summary(), "warnings": host.warnings}
    return findings


def judge_other_build(findings: Findings, run: Run | None) -> None:
    if run and "status" in run.farm_steps:
        verdict.judge_farm_steps(findings, run)
    findings.skip_rest(ONLY_VALIDATE, verdict.OF_VALIDATE)
    findings.skip_rest(ONLY_OUR_BUILD)


def summarise_times(library: TimedLibrary, case: Case) -> dict[str, Any]:
    budget = verdict.budgets(case)
    farm = library.farm_step.summary() | {"thread_cpu": library.farm_cpu.summary()}
    return {
        "first_call": library.first_call,
        "farm_step": verdict.with_margin(farm, budget["farm_step"]),
        "turbine_step": verdict.with_margin(library.turbine_step.summary(), budget["turbine_step"]),
    }


def describe(case: Case) -> dict[str, Any]:
    spec, scenario = case.spec, case.spec.scenario
    reference = spec.reference
    if reference.file:
        source = reference.file.name
    else:
        source = (
            "synthetic RegD-like signal"
            if reference.watts is None and reference.amplitude
            else "constant"
        )
    return {
        "turbines": case.count,
        "turbine": spec.turbine.model,
        "plant": spec.turbine_kind,
        "controller": spec.controller.kind,
        "farm_period": spec.controller.period,
        "turbine_period": scenario.step,
        "wind_speed": float(case.wind_speed.values.mean()),
        "wind_direction": float(case.wind_direction.values.mean()) % 360,
        "turbulence": scenario.turbulence,
        "duration": scenario.duration,
        "settle": case.settle,
        "seed": scenario.seed,
        "reference": source if case.has_reference else "none",
        "greedy_power": case.greedy_power,
        "events": [event.model_dump(exclude_defaults=True) for event in scenario.events],
    }
