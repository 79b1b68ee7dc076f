"""The command line. Exit status: 0 passed, 1 a check failed, 2 bad input or a missing tool."""

import gc
import logging
import signal
import sys
from typing import Annotated

import typer

import wakegen
from modelspec.errors import WakegenError
from wakegen.cli import core, first_use, qualifying, recorded, serving, studies, tuning
from wakegen.cli.console import PlainLines

app = typer.Typer(
    help=wakegen.__doc__, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
for command in (
    *(first_use.init, first_use.doctor),
    *(core.build, core.validate, core.simulate, core.timing, qualifying.qualify, serving.serve),
    *(recorded.replay, recorded.report, recorded.compare, studies.campaign, studies.reproduce),
    tuning.tune,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"wakegen {wakegen.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    gc.freeze()  # what has been imported is no garbage, and is slow to search
    # Ends as Ctrl-C does, so that unfinished output is cleared away.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    log = logging.getLogger("wakegen")
    log.setLevel(logging.INFO)
    log.addHandler(PlainLines())
    log.propagate = False
    try:
        app(prog_name="wakegen")
    except (WakegenError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # or Python searches it all again as it ends
