"""Gives recorded measurements to a library and to the reference, and finds where they part."""

import numpy as np

from harness.checks import verdict
from harness.checks.lock_step import LockStep
from harness.checks.verdict import Findings
from harness.loop.driver import ControllerFailure, Driver, Progress
from harness.recordings.calls import Recording
from harness.reference import make_reference
from modelspec.errors import InputError
from modelspec.modelling.controller import Controller
from modelspec.signals import MEASUREMENTS


def check_recording(recording: Recording, controller: Controller) -> list[str]:
    """Returns notes for the user."""
    count, path = controller.case.count, recording.path
    absent = [name for name in controller.measurements if name not in recording.measured]
    if lacking := [name for name in absent if MEASUREMENTS[name].since == 1]:
        raise InputError(f"{path}: the controller also needs {', '.join(lacking)}")
    if recording.count not in (1, count):
        raise InputError(f"{path}: holds {recording.count} turbines, but the spec has {count}")
    notes = [f"{path} holds one turbine, so all {count} get it"] * (recording.count < count)
    if absent:
        notes.append(f"{path} lacks {', '.join(absent)}, which are replayed as 0")
    if abs(recording.time[0]) > recording.step / 2:
        notes.append(f"{path} starts at {recording.time[0]:g} s, which is replayed as 0 s")
    return notes


def replay(
    controller: Controller, library: Driver, recording: Recording, progress: Progress
) -> Findings:
    case, calls = controller.case, len(recording.time)
    findings = Findings(case.spec.name, "replay")
    reference, lock_step = make_reference(controller), LockStep(controller)
    errors, failure = [], None
    for call in range(calls):
        time = call * recording.step
        measured = dict.fromkeys(MEASUREMENTS, np.zeros(case.count)) | {
            name: np.broadcast_to(values[call], case.count).astype(np.float32).astype(float)
            for name, values in recording.measured.items()
        }
        try:
            ours = library.step(time, measured)
        except ControllerFailure as error:
            if not call:
                raise
            failure = str(error)
            break
        theirs, rows = reference.step(time, measured), {k: x[None] for k, x in ours.items()}
        errors.append(lock_step.add(np.array([time]), rows, [theirs])[0])
        progress("Replaying", (call + 1) / calls)
    verdict.judge_lock_step(findings, lock_step)
    findings.check(
        "Run", not failure, failure or f"replayed {calls} calls of {recording.path.name}"
    )
    findings.differences = {"time_s": np.arange(len(errors)) * recording.step}
    findings.differences |= dict(zip(lock_step.names, np.transpose(errors), strict=True))
    return findings
