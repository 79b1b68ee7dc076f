"""The commands that a new user starts with."""

import platform
import shlex
from pathlib import Path
from typing import Annotated

import typer

import wakegen


def init(
    file: Annotated[Path, typer.Argument(help="The spec to write.")] = Path("farm.toml"),
    source: Annotated[
        Path | None,
        typer.Option(
            "--from", help="A .fst, DISCON.IN, .fstf, windIO or FLORIS file, or a layout."
        ),
    ] = None,
) -> None:
    """Write a commented spec to start from, and its JSON Schema."""
    written = wakegen.init(file, source)
    print(f"Wrote {written}. Edit it, then run: wakegen validate {shlex.quote(str(written))}")


def doctor() -> None:
    """Show the compilers, acados and hosts found, and how to get what is missing."""
    print(
        f"wakegen {wakegen.__version__}, Python {platform.python_version()}, {platform.platform()}"
    )
    tools = wakegen.doctor()
    for tool in tools:
        mark = (
            typer.style("found  ", fg="green") if tool.found else typer.style("missing", fg="red")
        )
        typer.echo(f"  {mark}  {tool.name:<15} {tool.purpose}: {tool.detail}")
    raise typer.Exit(2 if any(tool.required and not tool.found for tool in tools) else 0)
