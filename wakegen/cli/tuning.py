"""The command that searches parameters."""

import re
from typing import Annotated

import typer

from harness.report.statistics import relative
from modelspec.errors import InputError
from wakegen.cli.console import (
    Out,
    Sets,
    Solver,
    Spec,
    folder,
    overrides,
    show_notes,
    showing_progress,
)
from wakegen.cli.studies import Scheduler, Workers
from wakegen.tuning import tune as search

Figure = Annotated[
    str | None, typer.Option(metavar="FIGURE", help="Such as loads.thrust_variation.")
]
_NUMBER = r"\s*([-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?)\s*"


def tune(
    spec: Spec,
    vary: Annotated[
        list[str], typer.Option(metavar="NAME=LOW..HIGH", help="A parameter's range. Repeat it.")
    ],
    minimise: Figure = None,
    maximise: Figure = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="'FIGURE<=LIMIT'", help="A limit on a figure, or >=. Repeat it."),
    ] = None,
    trials: Annotated[int, typer.Option(help="Sets of parameters to try, at most.")] = 60,
    seeds: Annotated[int, typer.Option(help="Runs of each trial.")] = 3,
    fresh_seeds: Annotated[int, typer.Option(help="Runs that judge the winner.")] = 10,
    out: Out = None,
    solver: Solver = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    sets: Sets = None,
) -> None:
    """Search parameters in closed loop. Run it again to resume."""
    with showing_progress() as progress:
        result = search(
            spec,
            _ranges(vary),
            folder(out, spec, "-tuned"),
            minimise=minimise,
            maximise=maximise,
            keep=_limits(keep or []),
            trials=trials,
            seeds=seeds,
            fresh_seeds=fresh_seeds,
            solver=solver,
            workers=workers,
            scheduler=scheduler,
            overrides=overrides(sets),
            progress=progress,
        )
    show_notes(result.notes)
    report = result.report
    for name, value in report["parameters"].items():
        print(f"  {name}: {report['start'][name]:g} -> {value:g}")
    print(f"On {fresh_seeds} fresh seeds, with 95 % intervals:")
    for name, row in report["fresh"].items():
        print(f"  {name:<44}{row['first']:>11.4g} ->{row['second']:>11.4g}  {relative(row)}")
    for fault in report["faults"][:3]:
        print(f"  FAIL  {fault}")
    verdict = "PASSED" if result.passed else "FAILED"
    print(f"{report['name']}: {verdict}. Table: {result.folder / 'parameters.toml'}")
    raise typer.Exit(0 if result.passed else 1)


def _ranges(texts: list[str]) -> dict[str, tuple[float, float]]:
    ranges = {}
    for text in texts:
        found = re.fullmatch(rf"\s*([\w.]+)\s*={_NUMBER}\.\.{_NUMBER}", text)
        if not found or found[1] in ranges:
            raise InputError(f"--vary {text}: give each once, as in thrust_weight=1..100")
        ranges[found[1]] = float(found[2]), float(found[3])
    return ranges


def _limits(texts: list[str]) -> dict[str, tuple[float | None, float | None]]:
    limits: dict[str, tuple[float | None, float | None]] = {}
    for text in texts:
        if not (found := re.fullmatch(rf"\s*([\w.]+)\s*([<>])=?{_NUMBER}", text)):
            raise InputError(f"--keep {text}: write it in quotes, as 'tracking.nrmse<=0.01'")
        (low, high), bound = limits.get(found[1], (None, None)), float(found[3])
        limits[found[1]] = (low, bound) if found[2] == "<" else (bound, high)
    return limits
