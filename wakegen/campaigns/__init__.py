"""Validates a spec over a grid of keys. Each case is stored as it ends, so a campaign resumes."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from harness.loop.driver import Progress, no_progress
from wakegen.building import Overrides
from wakegen.campaigns.planning import FORMAT, Planned, plan
from wakegen.campaigns.running import run_all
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
    workers: int | None = None,
    scheduler: str | None = None,
    overrides: Overrides = None,
    progress: Progress = no_progress,
) -> Result:
    """`over` maps dotted keys to the values that each takes.

    It runs on `workers` cores, all by default, or on the Dask cluster at the address `scheduler`.
    """
    # Imported here because matplotlib takes a second to load.
    from harness.report.campaign import summarise, write_campaign

    cases = plan(spec, over, overrides, solver, host, progress)
    store = Path(out, "cases")
    outcomes = {case.identity: found for case in cases if (found := _recall(store, case))}
    resumed = len(outcomes)
    waiting = list(
        {case.identity: case for case in cases if case.identity not in outcomes}.values()
    )
    with output_folder(Path(out)) as output:
        for case, outcome in run_all(waiting, workers, scheduler):
            outcomes[case.identity] = outcome
            if "report" in outcome:
                _store(store, case, outcome)
            progress("Validating the cases", len(outcomes) / (resumed + len(waiting)))
        rows = [summarise(case.point, case.command, outcomes[case.identity]) for case in cases]
        report = {
            "format": FORMAT,
            "passed": all(row["passed"] for row in rows),
            "name": Path(spec).stem,
            "command": "campaign",
            "host": cases[0].about_host,
            "resumed": resumed,
            "cases": [row | {"id": case.identity} for row, case in zip(rows, cases, strict=True)],
        }
        write_campaign(report, output.staging)
    return Result(bool(report["passed"]), output.folder, report, notes=notes_of(output))


def _recall(store: Path, case: Planned) -> dict[str, Any] | None:
    try:
        stored = json.loads((store / f"{case.identity}.json").read_text(encoding="utf-8"))
        return stored if stored["format"] == FORMAT and stored["report"]["checks"] else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _store(store: Path, case: Planned, outcome: dict[str, Any]) -> None:
    store.mkdir(parents=True, exist_ok=True)
    unfinished = store / f".{case.identity}.{os.getpid()}"
    content = {"format": FORMAT, "repeat": case.command} | outcome
    unfinished.write_text(json.dumps(content), encoding="utf-8")
    unfinished.replace(store / f"{case.identity}.json")
