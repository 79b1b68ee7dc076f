"""The command that controls turbines which keep their own controller."""

from typing import Annotated

import typer

import wakegen
from wakegen.cli.console import Out, Sets, Solver, Spec, folder, overrides, show_result
from wakegen.serving import ADDRESS, PATIENCE


def serve(
    spec: Spec,
    out: Out = None,
    address: Annotated[str, typer.Option(help="Where to listen; ZMQ_CommAddress.")] = ADDRESS,
    timeout: Annotated[float, typer.Option(help="End after so long with no call, s.")] = PATIENCE,
    solver: Solver = None,
    sets: Sets = None,
) -> None:
    """Run the compiled farm step as the ZeroMQ server of turbines that run ROSCO."""
    result = wakegen.serve(
        spec,
        folder(out, spec, "-serve"),
        address=address,
        timeout=timeout,
        solver=solver,
        overrides=overrides(sets),
    )
    show_result(result)
