"""Makes a library that the user names ready to be called."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from codegen.compiling.library import build_helper_program
from harness.checks import verdict
from harness.checks.lock_step import LockStep
from harness.checks.verdict import Findings
from harness.hosts.binaries import inspect_binary
from harness.hosts.foreign import RUNNER_SOURCE, ForeignHost, ForeignLibrary
from harness.hosts.link import link_faults
from harness.loop.closed_loop import run_closed_loop
from harness.loop.driver import Progress
from harness.reference import make_reference
from harness.report import write_report
from harness.runs.validation import describe
from modelspec.case import Case
from modelspec.errors import InputError
from wakegen.building import design
from wakegen.output import output_folder
from wakegen.results import Result, result_of

TIMEOUT = 120.0  # s


@contextmanager
def hosting(
    library: str | Path,
    parameters: str | Path | None,
    case: Case,
    folder: Path,
    shared: bool = False,
    timeout: float = TIMEOUT,
) -> Iterator[ForeignHost]:
    """Without `parameters`, the DISCON.IN beside the library."""
    binary = inspect_binary(Path(library))
    settings = Path(parameters) if parameters else binary.path.with_name("DISCON.IN")
    if not settings.is_file():
        raise InputError(f"{settings}: no such file; name the library's own with --parameters")
    if not timeout > 0:
        raise InputError(f"--timeout: must be above 0 s, but is {timeout:g}")
    if case.spec.turbine_kind == "disk" and not binary.is_ours:
        raise InputError("turbine.kind: a library of pitch and torque needs `rotor`, not `disk`")
    if link_faults(case):
        raise InputError("scenario.events: faults on the link do not go with --library")
    binary.launcher()  # fails early without wine
    with tempfile.TemporaryDirectory(prefix="wakegen", ignore_cleanup_errors=True) as scratch:
        runner = build_helper_program(RUNNER_SOURCE, Path(scratch), binary.target)
        setup = ForeignLibrary(
            binary, settings, runner, folder / "logs", shared or binary.is_ours, timeout
        )
        with ForeignHost(setup, case.count, case.spec.scenario.step) as host:
            yield host


def validate_file(
    case: Case, library: str | Path, parameters: str | Path | None, out: Path, progress: Progress
) -> Result:
    """Proves a library that is already built against the spec's reference."""
    controller = design(case, progress)
    findings, lock_step = Findings(case.spec.name, "validate"), LockStep(controller)
    findings.parts["scenario"] = describe(case)
    with output_folder(out) as output:
        with hosting(library, parameters, case, output.staging) as host:
            run = run_closed_loop(case, host, shadow=(make_reference(controller), lock_step))
        verdict.judge_lock_step(findings, lock_step)
        verdict.judge_run(findings, run, case.has_reference)
        write_report(findings, output.staging)
    return result_of(findings, output, case.notes)
