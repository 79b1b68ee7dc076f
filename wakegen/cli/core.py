"""The commands that build a library and put it to the test."""

from pathlib import Path
from typing import Annotated

import typer

import wakegen
from codegen.compiling.targets import TARGETS
from wakegen.cli.console import (
    Host,
    Library,
    Out,
    Parameters,
    Sets,
    Solver,
    Spec,
    Tuned,
    folder,
    overrides,
    show_notes,
    show_result,
    showing_progress,
)
from wakegen.foreign import TIMEOUT
from wakegen.hosts import PLANT

Plots = Annotated[bool, typer.Option(help="Draw the report's figures.")]


def build(
    spec: Spec,
    out: Out = None,
    target: Annotated[str, typer.Option(help=f"{', '.join(TARGETS)}.")] = "host",
    solver: Solver = None,
    tuned: Tuned = False,
    openfast: Annotated[
        Path | None,
        typer.Option(
            metavar="DECK", help="A .fst or .fstf: copy its case, set up for the library."
        ),
    ] = None,
    bridge: Annotated[
        str | None,
        typer.Option(metavar="MODE", help="swap or setpoints: pass these to a live controller."),
    ] = None,
    fmu: Annotated[bool, typer.Option("--fmu", help="Also export FMUs for co-simulation.")] = False,
    sets: Sets = None,
) -> None:
    """Generate C, and compile the DISCON library."""
    with showing_progress() as progress:
        built = wakegen.build(
            spec,
            folder(out, spec),
            target=target,
            solver=solver,
            tuned=tuned,
            openfast=openfast,
            bridge=bridge,
            fmu=fmu,
            overrides=overrides(sets),
            progress=progress,
        )
    show_notes(built.notes)
    print(f"Built {built.library}, which reads {built.parameters}")
    if fmu:
        print(f"The FMUs are {built.folder / 'farm.fmu'} and farm_and_turbines.fmu beside it")
    if built.openfast:
        print(f"The case to run is {built.openfast}")


def validate(
    spec: Spec,
    out: Out = None,
    solver: Solver = None,
    tuned: Tuned = False,
    host: Host = PLANT,
    library: Library = None,
    parameters: Parameters = None,
    plots: Plots = True,
    sets: Sets = None,
) -> None:
    """Build the library, and prove it against the Python reference in a waked farm."""
    with showing_progress() as progress:
        result = wakegen.validate(
            spec,
            folder(out, spec),
            host=host,
            library=library,
            parameters=parameters,
            solver=solver,
            tuned=tuned,
            plots=plots,
            overrides=overrides(sets),
            progress=progress,
        )
    show_result(result)


def simulate(
    spec: Spec,
    out: Out = None,
    solver: Solver = None,
    tuned: Tuned = False,
    host: Host = PLANT,
    library: Library = None,
    parameters: Parameters = None,
    shared: Annotated[
        bool, typer.Option("--shared", help="All turbines call one image of --library.")
    ] = False,
    timeout: Annotated[
        float | None,
        typer.Option(help="For one call of --library, s.", show_default=f"{TIMEOUT:g}"),
    ] = None,
    plots: Plots = True,
    sets: Sets = None,
) -> None:
    """Run one closed loop, with no reference beside it."""
    with showing_progress() as progress:
        result = wakegen.simulate(
            spec,
            folder(out, spec),
            host=host,
            library=library,
            parameters=parameters,
            shared=shared,
            timeout=timeout,
            solver=solver,
            tuned=tuned,
            plots=plots,
            overrides=overrides(sets),
            progress=progress,
        )
    show_result(result)


def timing(
    spec: Spec, out: Out = None, solver: Solver = None, tuned: Tuned = False, sets: Sets = None
) -> None:
    """Check cycle times against the budget, in closed loop and under stress."""
    with showing_progress() as progress:
        result = wakegen.timing(
            spec,
            folder(out, spec),
            solver=solver,
            tuned=tuned,
            overrides=overrides(sets),
            progress=progress,
        )
    show_result(result)
