"""build, validate, simulate and timing.

`spec` is a TOML file or an example's name. `overrides` maps dotted keys to values, as --set does.
`progress` is called with a task's name and the fraction of it that is done.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from codegen.packaging.fmu import build_fmus
from codegen.packaging.openfast import OpenFastCase
from harness.checks.verdict import Findings
from harness.hosts.discon import Installation
from harness.loop.driver import Progress, no_progress
from harness.report import write_report
from harness.runs.timing import time_library
from harness.runs.validation import simulate_foreign, simulate_library
from modelspec.case import Case
from modelspec.controller import Controller
from modelspec.errors import InputError
from wakegen.building import Overrides, build_into, design, installed, load
from wakegen.foreign import TIMEOUT, hosting, validate_file
from wakegen.output import output_folder
from wakegen.results import Build, Result, notes_of, result_of


def build(
    spec: str | Path,
    out: str | Path,
    *,
    target: str = "host",
    solver: str | None = None,
    tuned: bool = False,
    openfast: str | Path | None = None,
    bridge: str | None = None,
    fmu: bool = False,
    overrides: Overrides = None,
    progress: Progress = no_progress,
) -> Build:
    """Writes the C, the library, DISCON.IN, the self-test and the manifest.

    `openfast` is a .fst or .fstf file, whose case is copied and set up for the library.
    `bridge` is swap or setpoints, for a library that a live controller answers for.
    `fmu` also writes farm.fmu and farm_and_turbines.fmu.
    """
    case = load(spec, overrides, solver, to_run=False)
    deck = OpenFastCase(Path(openfast), case) if openfast else None
    controller = design(case, progress)
    copy, warnings = None, list[str]()
    with output_folder(Path(out)) as output:
        library = build_into(output.staging, controller, progress, target, tuned, bridge)
        if fmu:
            build_fmus(controller, library)
        if deck:
            copy, warnings = deck.write(library.path)
            copy = output.folder / copy.relative_to(output.staging)
    folder, notes = output.folder, case.notes + warnings + notes_of(output)
    return Build(
        folder, folder / library.path.name, folder / "DISCON.IN", library.manifest, copy, notes
    )


def validate(
    spec: str | Path,
    out: str | Path,
    *,
    solver: str | None = None,
    tuned: bool = False,
    library: str | Path | None = None,
    parameters: str | Path | None = None,
    overrides: Overrides = None,
    progress: Progress = no_progress,
) -> Result:
    """Builds the library, and proves it against the Python reference in closed loop.

    `library` is one that is already built, to be proved with the file `parameters`.
    """
    case = load(spec, overrides, solver)
    if library is None:
        if parameters:
            raise InputError("--parameters goes with --library")
        prove = partial(simulate_library, against_reference=True)
        return _build_and_run(prove, case, Path(out), tuned, progress)
    if solver or tuned:
        raise InputError("--solver and --tuned are for a new build, and do not go with --library")
    return validate_file(case, library, parameters, Path(out), progress)


def simulate(
    spec: str | Path,
    out: str | Path,
    *,
    solver: str | None = None,
    tuned: bool = False,
    library: str | Path | None = None,
    parameters: str | Path | None = None,
    shared: bool = False,
    timeout: float = TIMEOUT,
    overrides: Overrides = None,
    progress: Progress = no_progress,
) -> Result:
    """One closed-loop run, with no reference beside it.

    `library` is anyone's DISCON, run in place of the spec's controller with the file `parameters`.
    Each turbine gets a copy of it, unless `shared`. A call may take `timeout` seconds.
    """
    case = load(spec, overrides, solver)
    if library is None:
        if parameters or shared:
            raise InputError("--parameters and --shared go with --library")
        return _build_and_run(simulate_library, case, Path(out), tuned, progress)
    if solver or tuned:
        raise InputError("--solver and --tuned are for a new build, and do not go with --library")
    with output_folder(Path(out)) as output:
        with hosting(library, parameters, case, output.staging, shared, timeout) as host:
            findings = simulate_foreign(case, host, str(library), progress)
        write_report(findings, output.staging)
    return result_of(findings, output, case.notes)


def timing(
    spec: str | Path,
    out: str | Path,
    *,
    solver: str | None = None,
    tuned: bool = False,
    overrides: Overrides = None,
    progress: Progress = no_progress,
) -> Result:
    """Checks the cycle times against the budget, in closed loop and under stress."""
    return _build_and_run(time_library, load(spec, overrides, solver), Path(out), tuned, progress)


def _build_and_run(
    run: Callable[[Controller, Installation, Progress], Findings],
    case: Case,
    out: Path,
    tuned: bool,
    progress: Progress,
) -> Result:
    controller = design(case, progress)
    with output_folder(out) as output:
        library = build_into(output.staging, controller, progress, tuned=tuned)
        with installed(library.path, library.settings) as installation:
            findings = run(controller, installation, progress)
        findings.parts["build"] = library.manifest
        progress("Writing the report", 0.0)
        write_report(findings, output.staging)
        progress("Writing the report", 1.0)
    return result_of(findings, output, case.notes)
