"""What the commands share: their options, their progress, and how they show a result."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any

import rich.progress
import typer
from rich.console import Console

from harness.loop.driver import Progress
from modelspec.cases.loading import parse_override
from modelspec.modelling.interrupts import interruptible
from wakegen.hosts import HOSTS
from wakegen.results import Result

Spec = Annotated[str, typer.Argument(help="A TOML file, or the name of a built-in example.")]
Out = Annotated[Path | None, typer.Option(help="The folder to write in.", show_default="out/NAME")]
Solver = Annotated[
    str | None, typer.Option(help="native or acados.", show_default="native where it applies")
]
Tuned = Annotated[bool, typer.Option("--tuned", help="Use all of this processor's instructions.")]
Host = Annotated[str, typer.Option(help=f"Where the loop is closed: {' or '.join(HOSTS)}.")]
Library = Annotated[Path | None, typer.Option(help="Anyone's DISCON library, in place of a build.")]
Parameters = Annotated[
    Path | None, typer.Option(help="Its input file.", show_default="the DISCON.IN beside it")
]
Sets = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the spec.")
]

_QUIET_TIME = 10.0  # s between lines of progress, where they cannot be redrawn
_WARNINGS_SHOWN = 3
_ESTIMATE_TIME = 3600.0  # s of progress that estimates rest on; TurbSim tells of little


class PlainLines(logging.Handler):
    """Each line once, though a campaign reads the same files for every case."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() in self._shown:
            return
        self._shown.add(record.getMessage())
        # Looked up each time, because the progress bars replace sys.stderr while they show.
        print(self.format(record), file=sys.stderr, flush=True)


def overrides(sets: list[str] | None) -> dict[str, Any]:
    """In order: a key given again moves to the end, since a later key may clear an earlier one."""
    result: dict[str, Any] = {}
    for key, value in map(parse_override, sets or ()):
        result.pop(key, None)
        result[key] = value
    return result


def folder(out: Path | None, spec: str, ending: str = "") -> Path:
    return out or Path("out", Path(spec).stem + ending)


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """Each report of progress also ends a command whose Ctrl-C CasADi has swallowed."""
    with interruptible() as stop_if_asked, _bars() if sys.stderr.isatty() else _lines() as show:

        def progress(task: str, done: float) -> None:
            stop_if_asked()
            show(task, done)

        yield progress


@contextmanager
def _lines() -> Iterator[Progress]:
    """From a thread, so that they go on while one long step runs."""
    starts: dict[str, tuple[float, float]] = {}
    latest: list[tuple[str, float, float]] = []
    ended = threading.Event()

    def note(task: str, done: float) -> None:
        now = time.monotonic()
        starts.setdefault(task, (now, done))
        latest[:] = [(task, done, now)]

    def tell() -> None:
        while not ended.wait(_QUIET_TIME):
            for task, done, then in latest[:1]:
                began, at_first = starts[task]
                text = f"{task}: {done:.0%}"
                if at_first < done < 1 and time.monotonic() - then < _QUIET_TIME:
                    left = (then - began) * (1 - done) / (done - at_first)
                    text += f", about {timedelta(seconds=round(left))} left"
                elif done < 1:
                    text += f", after {timedelta(seconds=round(time.monotonic() - began))}"
                print(text, file=sys.stderr, flush=True)

    threading.Thread(target=tell, daemon=True).start()
    try:
        yield note
    finally:
        ended.set()


@contextmanager
def _bars() -> Iterator[Progress]:
    with rich.progress.Progress(
        console=Console(stderr=True), transient=True, speed_estimate_period=_ESTIMATE_TIME
    ) as bars:
        tasks: dict[str, rich.progress.TaskID] = {}

        def bar(task: str, done: float) -> None:
            if task not in tasks:
                tasks[task] = bars.add_task(task, total=1.0)
            bars.update(tasks[task], completed=done)

        yield bar


def show_notes(notes: list[str]) -> None:
    for note in notes:
        print(f"warning: {note}", file=sys.stderr)


def show_result(result: Result) -> None:
    """Ends the command with the result's exit status."""
    show_notes(result.notes)
    report = result.report
    warnings = report.get("warnings", [])
    show_notes(warnings[:_WARNINGS_SHOWN])
    if len(warnings) > _WARNINGS_SHOWN:
        show_notes([f"the report has {len(warnings) - _WARNINGS_SHOWN} more from the library"])
    width = max([18, *(len(check["name"]) for check in report["checks"])])
    for check in report["checks"]:
        mark = typer.style("pass", fg="green") if check["passed"] else typer.style("FAIL", fg="red")
        typer.echo(f"  {mark}  {check['name']:<{width}} {check['detail']}")
    solver = report.get("build", {}).get("solver", "none")
    title = report["name"] + ("" if solver == "none" else f" with {solver}")
    verdict = typer.style("PASSED" if result.passed else "FAILED", bold=True)
    typer.echo(f"{title}: {verdict}. Report: {result.folder / 'report.html'}")
    raise typer.Exit(0 if result.passed else 1)
