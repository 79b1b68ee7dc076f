"""The command that rehearses a grid operator's tests."""

from typing import Annotated

import typer

import wakegen
from wakegen.cli.console import (
    Library,
    Out,
    Parameters,
    Sets,
    Spec,
    folder,
    overrides,
    show_result,
    showing_progress,
)


def qualify(
    spec: Spec,
    out: Out = None,
    library: Library = None,
    parameters: Parameters = None,
    wind: Annotated[
        list[float] | None,
        typer.Option(help="Where to seek the greatest capacity, m/s.", show_default="three winds"),
    ] = None,
    search: Annotated[bool, typer.Option(help="Seek the greatest capacity that passes.")] = True,
    sets: Sets = None,
) -> None:
    """Run the tests of the spec's frequency service on the compiled library."""
    with showing_progress() as progress:
        result = wakegen.qualify(
            spec,
            folder(out, spec, "-qualified"),
            library=library,
            parameters=parameters,
            winds=(wind or None) if search else [],
            overrides=overrides(sets),
            progress=progress,
        )
    report = result.report
    print(report["statement"])
    if "spill" in report:
        print(f"To stand ready, the farm spills {report['spill']:.1%} of its energy.")
    if nadir := report.get("nadir"):
        print(
            "The nadir is {with:.3f} Hz with the farm's response, {without:.3f} without.".format(
                **nadir
            )
        )
    for row in report.get("capacities", ()):
        size = f"up to {row['capacity'] / 1e6:.3g} MW" if row["capacity"] else "no capacity"
        print(f"In {row['wind_speed']:g} m/s, {size} passes.")
    show_result(result)
