"""reproduce: builds and runs what the papers' studies ask for, on all cores."""

import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from codegen.compiling.library import build_library
from harness.hosts.discon import DisconHost
from harness.loop.closed_loop import run_closed_loop
from harness.loop.driver import Progress, no_progress
from harness.plant import Plant
from modelspec.controllers import make_controller
from modelspec.errors import InputError, ToolError, suggest
from wakegen.building import installed, load
from wakegen.output import output_folder
from wakegen.results import Result, notes_of

if TYPE_CHECKING:
    from harness.studies.study import Job, Trial


def reproduce(
    out: str | Path,
    *,
    studies: Sequence[str] | None = None,
    seeds: int = 5,
    signal: str | Path | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Result:
    """Reruns the papers' studies. `signal` is a regulation signal, in place of the synthetic one.

    It has passed if every effect has the paper's direction.
    """
    # Imported here because matplotlib takes a second to load.
    from harness.studies import STUDIES
    from harness.studies.report import write_studies
    from harness.studies.study import Lab

    for name in set(studies or ()) - STUDIES.keys():
        raise InputError(f"unknown study '{name}'; {suggest(name, STUDIES)}")
    if seeds < 1 or (workers is not None and workers < 1):
        raise InputError("--seeds and --workers must be at least 1")
    regulation = {"reference.file": Path(signal).absolute()} if signal else {}
    load("silva9", regulation | {"scenario.duration": 1000})  # a bad signal fails at once
    with (
        output_folder(Path(out)) as output,
        tempfile.TemporaryDirectory(prefix="wakegen") as scratch,
    ):
        done = {}
        for name in studies or STUDIES:
            run_all = partial(_run_all, workers, partial(progress, f"Study {name}"))
            done[name] = STUDIES[name](Lab(run_all, range(1, seeds + 1), regulation, Path(scratch)))
        about = {"seeds": seeds, "signal": Path(signal).name if signal else "synthetic"}
        report = write_studies(done, about, output.staging)
    return Result(report["passed"], output.folder, report, notes=notes_of(output))


def _run_all(workers: int | None, tell: partial[None], jobs: Sequence["Job"]) -> list["Trial"]:
    from joblib import Parallel, delayed

    trials = []
    for trial in Parallel(workers or -1, return_as="generator")(map(delayed(_run), jobs)):
        trials.append(trial)
        tell(len(trials) / len(jobs))
    return trials


def _run(job: "Job") -> "Trial":
    from harness.studies.study import AS_PUBLISHED, Trial

    case = load(job.example, {"controller.turbine_law": "plain"} | job.keys)
    controller = make_controller(case)
    for name in (AS_PUBLISHED.keys() & controller.values.keys()) - case.spec.parameters.keys():
        controller.values[name] = AS_PUBLISHED[name]
    probe = job.probe(controller) if job.probe else None
    with tempfile.TemporaryDirectory(prefix="wakegen") as scratch:
        library = build_library(controller, Path(scratch))
        with (
            installed(library.path, library.settings) as installation,
            DisconHost(installation, case.count, case.spec.scenario.step) as host,
        ):
            run = run_closed_loop(Plant(case), host, observer=probe)
    if run.failure:
        raise ToolError(f"{job.example}: {run.failure}")
    if case.spec.reference.delta:  # the papers judge against the reserve as the controller sees it
        run.reference = np.interp(
            run.time, run.farm_steps["time"], run.farm_steps["farm_reference"]
        )
    return Trial(run, probe.seen() if probe else {})
