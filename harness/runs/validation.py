"""Proves a library against the reference, or only runs it."""

from typing import Any

from harness.checks import verdict
from harness.checks.limits import LimitWatch
from harness.checks.lock_step import LockStep
from harness.checks.verdict import Findings
from harness.hosts.discon import Installation
from harness.hosts.foreign import ForeignHost
from harness.hosts.timed import TimedLibrary
from harness.loop.closed_loop import run_closed_loop
from harness.loop.driver import Progress, no_progress
from harness.reference import make_reference
from modelspec.case import Case
from modelspec.controller import Controller


def simulate_library(
    controller: Controller,
    installation: Installation,
    progress: Progress = no_progress,
    against_reference: bool = False,
) -> Findings:
    case = controller.case
    findings = Findings(case.spec.name, "validate" if against_reference else "simulate")
    findings.parts["scenario"] = describe(case)
    limits, lock_step = LimitWatch(controller), LockStep(controller)
    with TimedLibrary(installation, case) as library:
        run = run_closed_loop(
            case,
            library,
            shadow=(make_reference(controller), lock_step) if against_reference else None,
            limits=limits,
            with_flow=True,
            progress=progress,
            task="Library in closed loop",
        )
    if against_reference:
        verdict.judge_lock_step(findings, lock_step)
    verdict.judge_run(findings, run, case.has_reference)
    if against_reference:
        task = "Reference in closed loop"
        free = run_closed_loop(case, make_reference(controller), progress=progress, task=task)
        verdict.judge_free_running(findings, free)
    verdict.judge_limits(findings, limits)
    verdict.judge_farm_steps(findings, run)
    findings.step_times = {"farm_step": library.farm_step, "turbine_step": library.turbine_step}
    timing = findings.parts["timing"] = summarise_times(library, case)
    for step in findings.step_times:
        verdict.judge_budget(findings, step, timing[step])
    findings.parts["warnings"] = library.host.warnings
    return findings


def simulate_foreign(case: Case, host: ForeignHost, name: str, progress: Progress) -> Findings:
    """Only a library of ours knows of a reference, so only that is held to the spec's."""
    findings = Findings(case.spec.name, "simulate")
    must_track = case.has_reference and host.is_ours
    findings.parts["scenario"] = describe(case) | {"controller": name}
    if not must_track:
        findings.parts["scenario"]["reference"] = "none"
    run = run_closed_loop(case, host, with_flow=True, progress=progress)
    verdict.judge_run(findings, run, must_track)
    findings.parts |= {"call_time": host.call_times.summary(), "warnings": host.warnings}
    return findings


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
