"""Cycle times in closed loop and under stress, and what the library takes of memory."""

import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from elftools.common.exceptions import ELFError
from elftools.elf.elffile import ELFFile

from harness.checks import verdict
from harness.checks.verdict import Findings
from harness.hosts.discon import Installation
from harness.hosts.settings import with_entries
from harness.hosts.timed import TimedLibrary
from harness.loop.closed_loop import run_closed_loop
from harness.loop.driver import Progress, Signals, no_progress
from harness.plant import Plant
from harness.runs.validation import describe, summarise_times
from modelspec.arrays import Array
from modelspec.cases.case import Case, Series
from modelspec.modelling.controller import Controller

STEPS = ("farm_step", "turbine_step")
_CLUTTER = 64 * 2**20  # bytes; more than a core's share of any cache
_WRITABLE = 2  # ELF's PF_W


@dataclass(frozen=True)
class _Stress:
    name: str
    solves: int
    entries: dict[str, float | Series] = field(default_factory=dict)


def _stresses(controller: Controller, interval: float) -> Iterator[_Stress]:
    case = controller.case
    edges = np.repeat(np.arange(1, 12) * 5 * interval, 2) + np.tile([0, 1e-3], 11)
    levels = np.resize([0.2, 0.95, 0.95, 0.2], len(edges)) * case.greedy_power
    yield _Stress("steps", 60, {"reference": Series(edges, levels)})
    rising = Series(
        np.array([10, 30, 45, 46]) * interval, np.array([0.8, 2, 2, 0.5]) * case.greedy_power
    )
    yield _Stress("saturation", 60, {"reference": rising})
    # One solve, with no earlier solution to start from and far from the present power.
    yield _Stress("cold_start", 1, {"reference": 0.1 * case.greedy_power})
    yield _Stress("cold_cache", 5)
    if controller.problems:
        # A turbine's MPC would rest after its first solve, which is not timed.
        retries = {f"{mpc.name}_retry_time": 0.0 for mpc in controller.gated.values()}
        yield _Stress("iteration_cap", 5, {"solver_tolerance": 0.0, **retries})


class _ColdCache:
    """Empties the caches before each farm step, and before one turbine step in each period."""

    def __init__(self, library: TimedLibrary, case: Case, every: int) -> None:
        self._library, self._case, self._calls = library, case, 0
        self._interval = every * case.calls_per_period
        self._clutter = np.ones(_CLUTTER, np.uint8)

    def step(self, time: float, measured: Mapping[str, Array]) -> Signals:
        cold = self._calls and self._calls % self._interval < 2
        self._library.host.clutter = self._clutter if cold else self._clutter[:0]
        self._calls += 1
        return self._library.step(time, measured)


def time_library(
    controller: Controller, installation: Installation, progress: Progress = no_progress
) -> Findings:
    case = controller.case
    every = max((problem.every for problem in controller.problems), default=1)
    interval = every * case.spec.controller.period
    findings = Findings(case.spec.name, "timing", parts={"scenario": describe(case)})
    with TimedLibrary(installation, case) as library:
        run = run_closed_loop(Plant(case), library, progress=progress, task="Closed loop")
    findings.check("Run", not run.failure, run.failure or f"completed {run.time[-1]:g} s")
    findings.step_times = {"farm_step": library.farm_step, "turbine_step": library.turbine_step}
    timing = findings.parts["timing"] = summarise_times(library, case)

    stress = timing["stress"] = {}
    with tempfile.TemporaryDirectory(prefix="wakegen") as scratch:
        for each in _stresses(controller, interval):
            changed = with_entries(installation, Path(scratch, each.name), each.entries)
            short = case.with_scenario(duration=each.solves * interval)
            with TimedLibrary(changed, short) as library:
                driver = _ColdCache(library, short, every) if each.name == "cold_cache" else library
                task = each.name.replace("_", " ").capitalize()
                run = run_closed_loop(Plant(short), driver, progress=progress, task=task)
            iterations = run.farm_steps["solver_iterations"].max()
            stress[each.name] = summarise_times(library, short) | {"max_iterations": iterations}
        changed = with_entries(
            installation,
            Path(scratch, "stack"),
            {"solver_tolerance": 0.0} if controller.problems else {},
        )
        with TimedLibrary(changed, case, twins=1) as library:
            timing["footprint"] = _footprint(installation.library) | _stack_depths(library, case)

    for step in STEPS:
        cases = {"closed_loop": timing} | stress
        name = max(cases, key=lambda each: cases[each][step]["max"])
        worst = cases[name][step]
        timing[step]["worst_case"] = {"max": worst["max"], "margin": worst["margin"], "under": name}
        summary = worst | {"median": timing[step]["median"]}
        verdict.judge_budget(findings, step, summary, f", {name.replace('_', ' ')}")
    return findings


def _stack_depths(library: TimedLibrary, case: Case) -> dict[str, int]:
    """The first call reads files, so it stands apart."""
    depths: list[int] = []

    def note(*_: object) -> None:
        depths.append(library.host.stack_depth or 0)
        library.host.stack_depth = 0

    library.host.stack_depth = 0
    plant = Plant(case.with_scenario(duration=2 * case.spec.controller.period))
    run_closed_loop(plant, library, observer=note)
    return {"first_call_stack_bytes": depths[0], "stack_bytes": max(depths[1:])}


def _footprint(library: Path) -> dict[str, Any]:
    sizes: dict[str, Any] = {"file_bytes": library.stat().st_size}
    with library.open("rb") as file:
        try:
            segments = [each.header for each in ELFFile(file).iter_segments("PT_LOAD")]
        except ELFError:
            return sizes
    sizes["code_bytes"] = sum(each.p_memsz for each in segments if not each.p_flags & _WRITABLE)
    sizes["static_bytes"] = sum(each.p_memsz for each in segments if each.p_flags & _WRITABLE)
    return sizes
