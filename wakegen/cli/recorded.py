"""The commands that work on runs that have already happened."""

from pathlib import Path
from typing import Annotated

import typer

import wakegen
from harness.report.statistics import relative
from wakegen.cli.console import (
    Library,
    Out,
    Parameters,
    Sets,
    Solver,
    Spec,
    folder,
    overrides,
    show_notes,
    show_result,
    showing_progress,
)

Run = Annotated[Path, typer.Argument(help="The output folder of a run.")]


def replay(
    spec: Spec,
    recording: Annotated[
        Path, typer.Argument(help="A library's log, a table, or swap arrays in a .npy file.")
    ],
    out: Out = None,
    solver: Solver = None,
    library: Library = None,
    parameters: Parameters = None,
    sets: Sets = None,
) -> None:
    """Give recorded measurements to library and reference, and show where they part."""
    with showing_progress() as progress:
        result = wakegen.replay(
            spec,
            recording,
            folder(out, spec, "-replay"),
            solver=solver,
            library=library,
            parameters=parameters,
            overrides=overrides(sets),
            progress=progress,
        )
    show_result(result)


def report(
    files: Annotated[
        list[Path], typer.Argument(help="A .out or .outb per turbine, or a self-test's output.")
    ],
    out: Out = None,
    spec: Annotated[str | None, typer.Option(help="Check tracking against its reference.")] = None,
    sets: Sets = None,
) -> None:
    """Make the report from OpenFAST's output, or from a self-test's."""
    show_result(wakegen.report(files, folder(out, "report"), spec=spec, overrides=overrides(sets)))


def compare(first: Run, second: Run, out: Out = None) -> None:
    """Set two runs, or two campaigns, side by side."""
    result = wakegen.compare(first, second, folder(out, "compare"))
    show_notes(result.notes)
    for row in result.report["figures"].values():
        values = ("-" if row[side] is None else f"{row[side]:.4g}" for side in ("first", "second"))
        change = "" if row["change"] is None else f"{row['change']:+.1%}"
        change = f"  {relative(row)}" if "margin" in row else change
        label = f"{row['label']} ({row['unit']})"
        print(f"  {label:<46}" + "".join(f"{each:>12}" for each in (*values, change)))
    print(f"Report: {result.folder / 'report.html'}")
