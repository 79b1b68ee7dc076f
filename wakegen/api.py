"""build, validate, simulate and timing.

`spec` is a TOML file or an example's name. `overrides` maps dotted keys to values, as --set does.
`progress` is called with a task's name and the fraction of it that is done.
`host` is plant, for our own, or openfast. Without `plots`, report.html has no figures.
"""

from collections.abc import Callable
from pathlib import Path

from codegen.compiling.targets import find_target
from codegen.packaging.fmu import build_fmus
from codegen.packaging.openfast import OpenFastCase
from harness.checks.turbine_loop import turbine_loop_warnings
from harness.checks.verdict import Findings
from harness.loop.driver import Progress, no_progress
from harness.report import write_report
from harness.runs.timing import time_library
from modelspec.cases.case import Case
from modelspec.errors import InputError
from modelspec.modelling.controller import Controller
from wakegen.building import Overrides, build_into, design, installed, load
from wakegen.foreign import recording, validate_file
from wakegen.hosts import PLANT, Host, find_host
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
    if openfast and find_target(target).bare_metal:
        raise InputError(f"--openfast needs a DISCON library, which {target} does not give")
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
    warnings += turbine_loop_warnings(controller)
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
    host: str = PLANT,
    library: str | Path | None = None,
    parameters: str | Path | None = None,
    plots: bool = True,
    overrides: Overrides = None,
    progress: Progress = no_progress,
) -> Result:
    """Builds the library, and proves it against the Python reference in closed loop.

    `library` is one that is already built, to be proved with the file `parameters`.
    """
    case = load(spec, overrides, solver)
    _check_options(library, solver or tuned, "--parameters goes" if parameters else None)
    if library is not None and host == PLANT:
        return validate_file(case, library, parameters, Path(out), progress, plots)
    chosen = find_host(host, case)
    controller = design(case, progress)

    def prove(folder: Path) -> Findings:
        if library is None:
            return _build_and_run(chosen, controller, folder, tuned, progress, True)
        with recording(library, parameters, controller) as settings:
            return chosen.run_ours(controller, Path(library), settings, folder, progress, True)

    return _publish(prove, case, chosen, Path(out), progress, plots)


def simulate(
    spec: str | Path,
    out: str | Path,
    *,
    solver: str | None = None,
    tuned: bool = False,
    host: str = PLANT,
    library: str | Path | None = None,
    parameters: str | Path | None = None,
    shared: bool = False,
    timeout: float | None = None,
    plots: bool = True,
    overrides: Overrides = None,
    progress: Progress = no_progress,
) -> Result:
    """One closed-loop run, with no reference beside it.

    `library` is anyone's DISCON, run in place of the spec's controller with the file `parameters`.
    Each turbine gets a copy of it, unless `shared`. A call may take `timeout` s, or else 120.
    """
    case = load(spec, overrides, solver)
    stray = "--parameters and --shared go" if parameters or shared else None
    _check_options(library, solver or tuned, stray)
    chosen = find_host(host, case)

    def run(folder: Path) -> Findings:
        if library is None:
            return _build_and_run(chosen, design(case, progress), folder, tuned, progress, False)
        is_needed = case.spec.controller.file or case.spec.scenario.record
        own = design(case, progress) if is_needed else None
        with recording(library, parameters, own) as settings:
            return chosen.run_other(own, Path(library), settings, folder, progress, shared, timeout)

    return _publish(run, case, chosen, Path(out), progress, plots)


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
    case = load(spec, overrides, solver)
    controller = design(case, progress)

    def run(folder: Path) -> Findings:
        library = build_into(folder, controller, progress, tuned=tuned)
        with installed(library.path, library.settings) as installation:
            findings = time_library(controller, installation, progress)
        findings.parts["build"] = library.manifest
        return findings

    return _publish(run, case, find_host(PLANT, case), Path(out), progress)


def _check_options(library: str | Path | None, for_build: object, for_library: str | None) -> None:
    if library is None and for_library:
        raise InputError(f"{for_library} with --library")
    if library is not None and for_build:
        raise InputError("--solver and --tuned are for a new build, and do not go with --library")


def _build_and_run(
    host: Host,
    controller: Controller,
    folder: Path,
    tuned: bool,
    progress: Progress,
    against_reference: bool,
) -> Findings:
    built = build_into(folder, controller, progress, tuned=tuned)
    findings = host.run_ours(
        controller, built.path, built.settings, folder, progress, against_reference
    )
    findings.parts["build"] = built.manifest
    return findings


def _publish(
    run: Callable[[Path], Findings],
    case: Case,
    host: Host,
    out: Path,
    progress: Progress,
    plots: bool = True,
) -> Result:
    with output_folder(out) as output:
        findings = run(output.staging)
        notes = case.notes + host.notes + findings.notes
        findings.parts |= {"host": host.about, "notes": notes}
        progress("Writing the report", 0.0)
        write_report(findings, output.staging, plots)
        progress("Writing the report", 1.0)
    return result_of(findings, output, notes)
