"""Runs the exercise on a library, in lock-step with the reference."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from harness.checks.coverage import Coverage
from harness.checks.limits import LimitWatch
from harness.checks.lock_step import LockStep
from harness.exercise.acts import STEP, Act, acts_for
from harness.hosts.library_host import CHECKPOINT, RESTART, LibraryHost
from harness.hosts.settings import copy_with
from harness.hosts.swap import LOGGED_NAME
from harness.loop.closed_loop import run_closed_loop
from harness.loop.driver import ControllerFailure, Progress, Signals, Status
from harness.plant import Plant
from harness.reference.runtime import Reference
from modelspec.arrays import Array
from modelspec.cases.case import Series
from modelspec.modelling.controller import Controller
from modelspec.signals import COMMANDS, PITCH_OFFSETS

# From a parameter file, the number of turbines and the step in s, to a new run of the library.
Opener = Callable[[Path, int, float], LibraryHost]
_TOLD = {
    Status.BAD_INPUT: "implausible",
    Status.RESTARTED: "finite",
    Status.SOLVER_CAPPED: "cap",
    Status.FALLBACK: "failed",
    Status.UNREACHABLE: "too weak",
    Status.MISMATCH: "disagrees",
    Status.SAFETY_STOP: "feathering",
    Status.NO_FREQUENCY: "frequency",
}
_LOG = "log.csv"
_LOG_ROUNDING = 2e-7  # the host saw the same values in single precision


@dataclass
class Outcome:
    calls: int = 0  # of each turbine
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def settings_for(act: Act, settings: Path, folder: Path) -> Path:
    signals = act.controller.case.signals
    shifted = {
        name: Series(each.time + act.start_time, each.values) for name, each in signals.items()
    }
    return copy_with(
        settings, folder, {**shifted, **act.entries, "log_file": _LOG if act.is_logged else "none"}
    )


def run_exercise(
    controller: Controller,
    settings: Path,
    opener: Opener,
    lock_step: LockStep,
    coverage: Coverage,
    progress: Progress,
) -> Outcome:
    outcome = Outcome()
    for act in acts_for(controller):
        with tempfile.TemporaryDirectory(prefix="wakegen", ignore_cleanup_errors=True) as scratch:
            lock_step.begin(act.name)
            limits, case = LimitWatch(act.controller), act.controller.case
            try:
                with opener(settings_for(act, settings, Path(scratch)), case.count, STEP) as host:
                    reference = coverage.reference(act.controller, start_time=act.start_time)
                    driver = _Staged(act, host, outcome)
                    run = run_closed_loop(
                        Plant(case),
                        driver,
                        shadow=(_Follower(reference, driver.capped), lock_step),
                        limits=limits,
                        distort=act.distort,
                        progress=progress,
                        task=act.name.capitalize(),
                    )
                fault = run.failure or limits.first
                if act.is_logged and not fault:
                    fault = _log_fault(Path(scratch, _LOG), driver.calls, act.controller)
            except ControllerFailure as error:
                fault = str(error)
            if fault:
                outcome.faults.append(f"in {act.name}: {fault}")
    return outcome


@dataclass
class _Follower:
    reference: Reference
    capped: dict[float, Signals]

    def step(self, time: float, measured: Mapping[str, Array]) -> Signals:
        if time in self.capped:
            self.reference.follow(self.capped.pop(time))
        return self.reference.step(time, measured)


class _Staged:
    """The host as an act wants it."""

    def __init__(self, act: Act, host: LibraryHost, outcome: Outcome) -> None:
        self._act, self._host, self._outcome = act, host, outcome
        self._capped = False
        self.capped: dict[float, Signals] = {}  # its demands from the solver's cap on
        self.calls: list[tuple[Mapping[str, Array], Signals]] = []
        host.swaps.set(act.records)
        host.swaps.start_time = act.start_time

    def step(self, time: float, measured: Mapping[str, Array]) -> Signals:
        heard = len(self._host.warnings)
        demands = self._host.step(time, measured)
        status = np.nan_to_num(demands.get("status", 0)).astype(int)
        for turbine, text in zip(
            np.flatnonzero(demands["warning"]), self._host.warnings[heard:], strict=False
        ):
            faults = np.broadcast_to(status, len(demands["warning"]))[turbine]
            if not any(word in text for bit, word in _TOLD.items() if faults & bit):
                raise ControllerFailure(f"a warning does not fit the status {faults}: {text}")
        if not self._capped and (status & Status.SOLVER_CAPPED).any():
            # Its best guess need not be the reference's solution, nor can what follows from it.
            self._capped = True
            self._outcome.notes.append(
                f"the solver reached its cap at {time:g} s of {self._act.name}, after which only "
                "the turbines were compared"
            )
        if self._capped:
            self.capped[time] = demands
        if time in self._act.restarts:
            self._host.ask(CHECKPOINT)
            self._host.ask(RESTART)
        if self._act.is_logged:
            self.calls.append((measured, demands))
        self._outcome.calls += 1
        return demands


def _log_fault(
    path: Path, calls: list[tuple[Mapping[str, Array], Signals]], controller: Controller
) -> str | None:
    """The log is what `replay` and a real host's verdict go by, so it must hold what happened."""
    count, wiring = controller.case.count, controller.wiring
    expected = {
        "time": np.repeat(STEP * np.arange(len(calls)), count),
        "turbine": np.tile(np.arange(1, count + 1), len(calls)),
        **{
            name: np.ravel([given[name] for given, _ in calls])
            for name in controller.checked_measurements
        },
    }
    outputs = {name: name for name in ("status", "turbine_state", *COMMANDS, *wiring.setpoints)}
    outputs |= {"reference": "farm_reference"} | {f"sample.{name}": name for name in wiring.samples}
    try:
        expected |= {
            column: np.ravel([got[name[:LOGGED_NAME]] for _, got in calls])
            for column, name in outputs.items()
        }
        heading, *lines = path.read_text(encoding="utf-8").splitlines()[1:]
        names = [cell.partition(" (")[0] for cell in heading.split(",")]
        # Windows has its own spellings of NaN.
        rows = [
            ["nan" if "n" in cell.lower() or "#" in cell else cell for cell in line.split(",")]
            for line in lines
        ]
        logged = dict(zip(names, np.array(rows, float).T, strict=True))
        # The host has a blade's offset only as a difference.
        for name in PITCH_OFFSETS:
            logged[name] += logged["pitch_demand"]
            expected[name] += expected["pitch_demand"]
        wrong = [
            name
            for name, x in expected.items()
            if not np.allclose(logged[name], x, _LOG_ROUNDING, 1e-30, equal_nan=True)
        ]
    except (OSError, ValueError, KeyError):
        return "its log is missing, or lacks calls or columns"
    return f"its log has another {wrong[0]} than the host saw" if wrong else None
