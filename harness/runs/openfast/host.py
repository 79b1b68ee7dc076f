"""Runs a library in OpenFAST, or in FAST.Farm if there are several turbines."""

import re
from pathlib import Path

import numpy as np

from harness.checks import verdict
from harness.checks.turbine_loop import judge_turbine_loop
from harness.checks.verdict import Findings
from harness.hosts.binaries import inspect_binary
from harness.hosts.openfast.case import CONTROLLER, WIND, HostCase
from harness.hosts.openfast.library import LOG, Library
from harness.hosts.openfast.programs import find_program
from harness.hosts.openfast.turbulence import Turbulence
from harness.hosts.openfast.wind import write_wind
from harness.hosts.swap import MAX_WARNINGS
from harness.loop.closed_loop import Run
from harness.loop.driver import Progress
from harness.recordings.calls import Recording, read_recording
from harness.runs.openfast import judging
from harness.runs.openfast.ambient import ambient_wind
from harness.runs.validation import ONLY_VALIDATE, describe, judge_other_build
from harness.yardstick import Wind
from modelspec.cases.case import Case
from modelspec.errors import InputError
from modelspec.modelling.controller import Controller

FOLDER = "openfast"


class OpenFastHost:
    """For one run. A missing program or an unfit deck is found on creation, before any work."""

    def __init__(self, case: Case) -> None:
        self._case = case
        if np.any(case.spec.scenario.vane_bias):
            raise InputError(
                "scenario.vane_bias: OpenFAST's vanes are true; use our plant for this"
            )
        self._program = find_program("FAST.Farm" if case.count > 1 else "openfast")
        turbsim = find_program("turbsim") if case.spec.scenario.turbulence else None
        self._files = HostCase(case)
        self._files.check_version(self._program)
        speed, height = self._files.domain.speed, case.turbine.hub_height
        self._turbulence = Turbulence(turbsim, speed, height, case.count > 1) if turbsim else None
        self.about = {"version": self._program.version, "program": self._program.name}
        self.identity = f"{self._program.version}-{self._files.digest}"
        self.notes: list[str] = []

    def run_ours(
        self,
        controller: Controller,
        library: Path,
        settings: Path,
        folder: Path,
        progress: Progress,
        against_reference: bool,
    ) -> Findings:
        findings = Findings(self._case.spec.name, "validate" if against_reference else "simulate")
        ours = self._library(library, settings, shared=True)
        if not ours.binary.is_ours:
            raise InputError(
                f"{library}: was not built by wakegen, so it keeps no log to prove; use simulate"
            )
        run, log = self._run(findings, ours, folder, progress)
        if run and log and against_reference:
            run = judging.judge_lock_step(findings, controller, log, run, progress)
        if against_reference:
            judge_turbine_loop(findings, controller)
        if run:
            judging.judge_outputs(findings, run, controller, self._wind(folder))
        if run and log:
            judging.judge_limits(findings, controller, log)
            verdict.judge_farm_steps(findings, run)
        if not against_reference:
            findings.skip_rest(ONLY_VALIDATE, verdict.OF_VALIDATE)
        findings.skip_rest("it runs only on our plant" if log else "the run has left no log")
        return findings

    def run_other(
        self,
        controller: Controller | None,
        library: Path,
        settings: Path,
        folder: Path,
        progress: Progress,
        shared: bool,
        timeout: float | None,
    ) -> Findings:
        if timeout is not None:
            raise InputError("--timeout: does not go with --host openfast, which makes the calls")
        findings = Findings(self._case.spec.name, "simulate")
        other = self._library(library, settings, shared)
        is_told = other.binary.is_ours or other.is_served
        run, _ = self._run(findings, other, folder, progress)
        findings.parts["scenario"]["controller"] = str(library)
        if not is_told:
            findings.parts["scenario"]["reference"] = "none"
        if run:
            judging.judge_outputs(findings, run, controller, self._wind(folder), is_told)
        judge_other_build(findings, run)
        return findings

    def _wind(self, folder: Path) -> Wind:
        return ambient_wind(self._files.domain, folder / FOLDER / WIND)

    def _library(self, path: Path, settings: Path, shared: bool) -> Library:
        binary = inspect_binary(path)
        if binary.through_wine:
            raise InputError(f"{path}: is a Windows DLL, which this machine's OpenFAST cannot load")
        if self._case.fleet.is_mixed and not binary.is_ours:
            raise InputError(f"{path}: has one parameter file, so it takes one type of turbine")
        if not settings.is_file():
            raise InputError(f"{settings}: no such file; name the library's own with --parameters")
        return Library(binary, settings, shared or binary.is_ours)

    def _run(
        self, findings: Findings, library: Library, folder: Path, progress: Progress
    ) -> tuple[Run | None, Recording | None]:
        folder, domain = folder / FOLDER, self._files.domain
        primary, self.notes = self._files.write(folder, library)
        write_wind(domain, self._turbulence, folder / WIND, progress)
        warnings: list[str] = []

        def follow(line: str) -> None:
            if found := re.match(r" *Time: *([\d.]+) of", line):
                progress(self._program.name, min(float(found[1]) / domain.duration, 1.0))
            elif "wakegen:" in line and len(warnings) < MAX_WARNINGS:
                warnings.append(line.strip())

        progress(self._program.name, 0.0)
        failure = self._program.run(primary, follow)
        progress(self._program.name, 1.0)
        findings.parts |= {"scenario": describe(self._case), "warnings": warnings}
        log = None
        try:
            log = read_recording(folder / CONTROLLER / LOG) if library.binary.is_ours else None
        except InputError:
            if not failure:
                raise
        run = judging.read_run(domain, self._files.outputs(folder), log, failure)
        if not run:
            findings.check("Run", False, failure or "the host has left no output that can be read")
        return run, log
