"""The commands that run many cases."""

from pathlib import Path
from typing import Annotated

import typer

import wakegen
from harness.report.statistics import FIGURES, relative
from modelspec.errors import InputError
from wakegen.campaigns.planning import parse_axis
from wakegen.cli.console import (
    Host,
    Out,
    Sets,
    Solver,
    Spec,
    folder,
    overrides,
    show_notes,
    showing_progress,
)
from wakegen.hosts import PLANT

Workers = Annotated[int | None, typer.Option(help="Cases at a time.", show_default="all cores")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
_SHOWN = 5


def campaign(
    spec: Spec,
    over: Annotated[
        list[str],
        typer.Option(metavar="KEY=A,B,C", help="A key and its values; 1..5 is a range. Repeat it."),
    ],
    out: Out = None,
    solver: Solver = None,
    host: Host = PLANT,
    workers: Workers = None,
    scheduler: Scheduler = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Only simulate, which is much faster.")
    ] = False,
    sets: Sets = None,
) -> None:
    """Validate over a grid of winds, seeds and parameters. Run it again to resume."""
    from harness.report.campaign import title_of, worst_first

    axes = dict(map(parse_axis, over))
    if len(axes) < len(over):
        raise InputError("--over: a key is given twice; list all its values in one")
    with showing_progress() as progress:
        result = wakegen.campaign(
            spec,
            axes,
            folder(out, spec, "-campaign"),
            solver=solver,
            host=host,
            simulate=simulate,
            workers=workers,
            scheduler=scheduler,
            overrides=overrides(sets),
            progress=progress,
        )
    show_notes(result.notes)
    cases = result.report["cases"]
    for row in result.report["differences"][:_SHOWN]:
        print(f"{title_of(row)}, against {title_of({'keys': row['against']})}:")
        for name, each in row["figures"].items():
            print(f"  {FIGURES[name][0]:<40}{relative(each)}")
    failed = [row for row in worst_first(cases) if not row["passed"]]
    for row in failed[:_SHOWN]:
        why = row["error"] or row["failures"][0]
        print(f"  FAIL  {title_of(row)}: {why}\n        {row['repeat']}")
    print(
        f"{len(cases) - len(failed)} of {len(cases)} cases passed ({result.report['resumed']} kept "
        f"from before). Report: {result.folder / 'report.html'}"
    )
    raise typer.Exit(0 if result.passed else 1)


def reproduce(
    studies: Annotated[
        list[str] | None, typer.Argument(help="Such as silva.", show_default="all")
    ] = None,
    out: Out = None,
    seeds: Annotated[int, typer.Option(help="Of each turbulent case.")] = 5,
    signal: Annotated[
        Path | None, typer.Option(help="A regulation signal.", show_default="a synthetic one")
    ] = None,
    workers: Workers = None,
) -> None:
    """Rerun each paper's study, and set our figures beside the paper's."""
    with showing_progress() as progress:
        result = wakegen.reproduce(
            folder(out, "reproduce"),
            studies=studies,
            seeds=seeds,
            signal=signal,
            workers=workers,
            progress=progress,
        )
    show_notes(result.notes)
    for study in result.report["studies"].values():
        print(study["title"])
        for row in study["rows"]:
            paper = f"; the paper: {row['paper']}" if row["paper"] else ""
            opposite = "; OPPOSITE direction" if row["same_direction"] is False else ""
            print(f"  {row['what']}: {row['ours']}{paper}{opposite}")
    print(f"Report: {result.folder / 'report.html'}")
    raise typer.Exit(0 if result.passed else 1)
