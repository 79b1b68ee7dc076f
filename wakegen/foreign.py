"""Makes a library that the user names ready to be called."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from codegen.compiling.library import build_helper_program
from harness.hosts.binaries import inspect_binary
from harness.hosts.foreign import RUNNER_SOURCE, ForeignHost, ForeignLibrary
from harness.hosts.link import link_faults
from harness.hosts.settings import with_recording
from harness.loop.driver import Progress
from harness.report import write_report
from harness.runs.validation import prove_file
from modelspec.cases.case import Case
from modelspec.errors import InputError
from modelspec.modelling.controller import Controller
from wakegen.building import design
from wakegen.output import digest, output_folder
from wakegen.results import Result, result_of

TIMEOUT = 120.0  # s


@contextmanager
def prepared(
    library: str | Path,
    parameters: str | Path | None,
    case: Case,
    folder: Path,
    shared: bool,
    timeout: float,
) -> Iterator[ForeignLibrary]:
    """Without `parameters`, the DISCON.IN beside the library."""
    binary = inspect_binary(Path(library))
    settings = Path(parameters) if parameters else binary.path.with_name("DISCON.IN")
    if not settings.is_file():
        raise InputError(f"{settings}: no such file; name the library's own with --parameters")
    if not timeout > 0:
        raise InputError(f"--timeout: must be above 0 s, but is {timeout:g}")
    if not case.turbine.has_rotor and not binary.is_ours:
        raise InputError("turbine.kind: a library of pitch and torque needs `rotor`, not `disk`")
    if case.fleet.is_mixed and not binary.is_ours:
        raise InputError(
            "--library: another's library has one parameter file, so one type of turbine"
        )
    if link_faults(case):
        raise InputError("scenario.events: faults on the link do not go with --library")
    binary.launcher()  # fails early without wine
    with tempfile.TemporaryDirectory(prefix="wakegen", ignore_cleanup_errors=True) as scratch:
        runner = build_helper_program(RUNNER_SOURCE, Path(scratch), binary.target)
        yield ForeignLibrary(
            binary, settings, runner, folder / "logs", shared or binary.is_ours, timeout
        )


@contextmanager
def recording(
    library: str | Path, parameters: str | Path | None, controller: Controller | None
) -> Iterator[Path]:
    """A library's parameter file, with the entry `record` as the spec wants it."""
    settings = Path(parameters) if parameters else Path(library).parent / "DISCON.IN"
    if controller and settings.is_file() and inspect_binary(Path(library)).is_ours:
        with tempfile.TemporaryDirectory(prefix="wakegen", ignore_cleanup_errors=True) as scratch:
            yield with_recording(settings, Path(scratch), controller)
    elif controller and controller.case.spec.scenario.record and settings.is_file():
        raise InputError(
            f"scenario.record: {library} was not built by wakegen, so it cannot record"
        )
    else:
        yield settings


@contextmanager
def hosting(
    library: str | Path,
    parameters: str | Path | None,
    case: Case,
    folder: Path,
    shared: bool = False,
    timeout: float = TIMEOUT,
) -> Iterator[ForeignHost]:
    with (
        prepared(library, parameters, case, folder, shared, timeout) as setup,
        ForeignHost(setup, case.count, case.spec.scenario.step, case.turbine) as host,
    ):
        yield host


def validate_file(
    case: Case,
    library: str | Path,
    parameters: str | Path | None,
    out: Path,
    progress: Progress,
    plots: bool,
) -> Result:
    """Proves a library that is already built against the spec's reference."""
    with (
        output_folder(out) as output,
        prepared(library, parameters, case, output.staging, True, TIMEOUT) as setup,
    ):
        if not setup.binary.is_ours:
            raise InputError(
                f"{library}: is not a wakegen library, so it has no reference; "
                "`simulate --library` runs it"
            )

        def opener(settings: Path, count: int, step: float) -> ForeignHost:
            own = (
                setup
                if settings == setup.settings
                else replace(setup, settings=settings, logs=settings.parent)
            )
            return ForeignHost(own, count, step, case.turbine)

        controller = design(case, progress)
        with recording(library, parameters, controller) as settings:
            findings = prove_file(controller, settings, opener, progress)
        findings.parts["build"] = {
            "library": setup.binary.path.name,
            "library_sha256": digest(setup.binary.path),
            "parameters": setup.settings.name,
            "parameters_sha256": digest(setup.settings),
        }
        findings.parts["host"] = {"name": "plant", "version": version("wakegen")}
        write_report(findings, output.staging, plots)
    return result_of(findings, output, case.notes + findings.notes)
