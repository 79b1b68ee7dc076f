"""replay, report and compare: the work on runs that have already happened."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from harness.checks.verdict import Findings
from harness.hosts.discon import DisconHost
from harness.hosts.foreign import ForeignHost
from harness.loop.driver import Progress, no_progress
from harness.recordings import openfast_output
from harness.recordings.calls import read_recording
from harness.report import write_report
from harness.runs.replay import check_recording
from harness.runs.replay import replay as replay_recording
from harness.runs.vectors import read_selftest
from modelspec.errors import InputError
from wakegen.building import Overrides, build_into, design, installed, load
from wakegen.foreign import hosting
from wakegen.output import output_folder
from wakegen.results import Result, notes_of, result_of


def replay(
    spec: str | Path,
    recording: str | Path,
    out: str | Path,
    *,
    solver: str | None = None,
    library: str | Path | None = None,
    parameters: str | Path | None = None,
    overrides: Overrides = None,
    progress: Progress = no_progress,
) -> Result:
    """Gives recorded measurements to the spec's library, or to `library`, and to the reference."""
    if parameters and not library:
        raise InputError("--parameters goes with --library")
    recorded = read_recording(Path(recording))
    # Faults on the link belong to a simulated run.
    timing = {"scenario.step": recorded.step, "scenario.events": None}
    case = load(spec, timing | dict(overrides or {}) | timing, solver, to_run=False)
    controller = design(case, progress)
    notes = case.notes + check_recording(recorded, controller)
    with output_folder(Path(out)) as output:
        with ExitStack() as stack:
            host: DisconHost | ForeignHost
            if library:
                host = stack.enter_context(hosting(library, parameters, case, output.staging))
                about = {"library": str(library)}
            else:
                built = build_into(output.staging, controller, progress)
                installation = stack.enter_context(installed(built.path, built.settings))
                host = stack.enter_context(DisconHost(installation, case.count, recorded.step))
                about = built.manifest
            findings = replay_recording(controller, host, recorded, progress)
        findings.parts |= {"build": about, "warnings": host.warnings}
        write_report(findings, output.staging)
    return result_of(findings, output, notes)


def report(
    files: str | Path | Sequence[str | Path],
    out: str | Path,
    *,
    spec: str | Path | None = None,
    overrides: Overrides = None,
) -> Result:
    """From OpenFAST's .out or .outb files, one per turbine, or from what a self-test printed.

    With `spec`, farm power is checked against its reference.
    """
    paths = [Path(each) for each in ([files] if isinstance(files, str | Path) else files)]
    if paths and all(path.suffix.lower() in (".out", ".outb") for path in paths):
        findings, notes = _from_openfast(paths, spec, overrides)
    elif len(paths) == 1:
        findings, notes = read_selftest(paths[0]), []
    else:
        raise InputError("name OpenFAST's .out or .outb files, or one output of a self-test")
    with output_folder(Path(out)) as output:
        write_report(findings, output.staging)
    return result_of(findings, output, notes)


def _from_openfast(
    paths: list[Path], spec: str | Path | None, overrides: Overrides
) -> tuple[Findings, list[str]]:
    turbines = openfast_output.read_turbines(paths)
    keys = dict(overrides or {}) | {"scenario.duration": openfast_output.common_span(turbines)[1]}
    if spec is None:
        # Only the count matters: without a spec there is no layout and no reference.
        stand_in = {"farm.grid.columns": len(paths), "controller.kind": "greedy"}
        keys = stand_in | {"name": paths[0].name.partition(".")[0], "scenario.settle": 0} | keys
    case = load(spec or "smits3", keys)
    controller = design(case, no_progress) if case.spec.controller.file else None
    findings, notes = openfast_output.judge_turbines(case, controller, turbines)
    findings.parts["build"] = {"files": ", ".join(path.name for path in paths)}
    return findings, case.notes + notes


def compare(first: str | Path, second: str | Path, out: str | Path) -> Result:
    """Sets the output folders of two runs, or of two campaigns, side by side."""
    # Imported here because matplotlib takes a second to load.
    from harness.report.differences import campaign_in, write_campaign_comparison
    from harness.report.side_by_side import write_comparison

    if Path(out).resolve() in (Path(first).resolve(), Path(second).resolve()):
        raise InputError("--out: is one of the runs, whose report would be replaced")
    with output_folder(Path(out)) as output:
        has_cases = campaign_in(Path(first)) or campaign_in(Path(second))
        write = write_campaign_comparison if has_cases else write_comparison
        figures = write(Path(first), Path(second), output.staging)
    return Result(True, output.folder, figures, notes=notes_of(output))
