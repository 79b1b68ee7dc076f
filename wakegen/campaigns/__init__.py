"""Runs a spec over a grid of keys. Each case is stored as it ends, so a campaign resumes."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from harness.loop.driver import Progress, no_progress
from harness.report.statistics import over_seeds
from wakegen.building import Overrides
from wakegen.campaigns.planning import FORMAT, plan
from wakegen.campaigns.running import runner_for
from wakegen.campaigns.store import Store
from wakegen.hosts import PLANT
from wakegen.output import output_folder
from wakegen.results import Result, notes_of


def campaign(
    spec: str | Path,
    over: Mapping[str, Sequence[Any]],
    out: str | Path,
    *,
    solver: str | None = None,
    host: str = PLANT,
    simulate: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    overrides: Overrides = None,
    progress: Progress = no_progress,
) -> Result:
    """`over` maps dotted keys to the values that each takes.

    It runs on `workers` cores, all by default, or on the Dask cluster at the address `scheduler`.
    With `simulate`, no reference runs beside the library.
    """
    # Imported here because matplotlib takes a second to load.
    from harness.report.campaign import summarise, write_campaign

    cases = plan(spec, over, overrides, solver, host, progress, not simulate)
    task = "Simulating the cases" if simulate else "Validating the cases"
    with output_folder(Path(out)) as output:
        with runner_for(workers, scheduler) as runner:
            store = Store(Path(out), runner)
            outcomes = store.outcomes(cases, partial(progress, task))
        rows = [summarise(x.point, x.command, y) for x, y in zip(cases, outcomes, strict=True)]
        means, differences = over_seeds(rows)
        report = {
            "format": FORMAT,
            "passed": all(row["passed"] for row in rows),
            "name": Path(spec).stem,
            "command": "campaign",
            "host": cases[0].about_host,
            "resumed": store.resumed,
            "validated": not simulate,
            "means": means,
            "differences": differences,
            "cases": [row | {"id": case.identity} for row, case in zip(rows, cases, strict=True)],
        }
        write_campaign(report, output.staging)
    return Result(bool(report["passed"]), output.folder, report, notes=notes_of(output))
