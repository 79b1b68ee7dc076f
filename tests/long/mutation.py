"""`make mutation`: plants one-token faults in generated C, and sees what `validate` says."""

import argparse
import os
import random
import signal
import sys
import tempfile
from collections import Counter
from pathlib import Path

from behaviour import Behaviour
from joblib import Parallel, delayed
from mutants import AREAS, Workshop, draw

from codegen.compiling.library import write_files
from codegen.packaging.settings import settings_files
from codegen.sources import generate
from harness.checks.lock_step import LockStep
from harness.hosts.discon import Installation
from harness.runs.validation import simulate_library
from modelspec.cases.loading import load_case
from modelspec.controllers import FARM_CONTROLLERS, make_controller
from wakegen.building import installed

EXAMPLE = "boersma6"
# Too short to judge tracking, and a mutant is not to be caught by being slow.
SHORTENED = {
    "scenario.duration": 10,
    "scenario.step": 0.1,
    "checks.nrmse": 100,
    "budget.turbine_step": 1,
}
SHORTENED |= {"farm.grid.columns": 2, "farm.grid.rows": 2}
GOAL = 0.95
PATIENCE = 60  # s of processor time, after which a mutant has hung


def apart(work):
    """What `work` returns, as text, from a process that may crash."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        try:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
            signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE)
            signal.alarm(10 * PATIENCE)
            os.write(writer, (work(writer) or "").encode())
        except BaseException as error:
            os.write(writer, f"stopped by {type(error).__name__}".encode())
        os._exit(0)
    os.close(writer)
    with os.fdopen(reader) as answer:
        text = answer.read()
    return "crashed or hung" if os.waitpid(child, 0)[1] else text


def objection(controller, files, writer):
    """The first check that fails. Once lock-step has, the rest cannot change the verdict."""
    add = LockStep.add

    def add_or_stop(self, *arguments):
        errors = add(self, *arguments)
        if self.parting:
            os.write(writer, b"Lock-step")
            os._exit(0)
        return errors

    LockStep.add = add_or_stop
    checks = simulate_library(controller, files, against_reference=True).checks
    return next((check.name for check in checks if not check.passed), None)


def try_controller(kind, count, seed, areas):
    chance, keys = random.Random(f"{seed} {kind}"), SHORTENED | {"controller.kind": kind}
    controller = make_controller(load_case(EXAMPLE, keys))
    sources, rows = generate(controller), []
    areas = [each for each in areas if each != "solver" or controller.problem]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        tempfile.tempdir = scratch  # so that what a crash leaves goes too
        write_files(folder, sources.files | settings_files(controller))
        workshop, library = Workshop(sources, folder), folder / "mutant/libdiscon.so"
        library.parent.mkdir()
        workshop.build(library)
        with installed(library, folder / "DISCON.IN") as files:
            if fault := apart(lambda writer: objection(controller, files, writer)):
                raise RuntimeError(f"{kind} fails with no fault planted: {fault}")
            sound = Installation(
                library.rename(folder / "mutant/sound.so"), files.settings, files.caller
            )
            behaviour = None
            while areas and len(rows) < count:
                area = areas[len(rows) % len(areas)]
                mutant = draw(sources.files, area, chance)
                if not workshop.build(library, mutant):
                    continue
                caught, effect = apart(lambda writer: objection(controller, files, writer)), ""
                if not caught:
                    behaviour = behaviour or Behaviour(
                        EXAMPLE, keys, controller, sound, folder / "runs", random.Random(seed)
                    )
                    effect = apart(lambda _, known=behaviour: known.difference(library))
                rows.append((area, "caught" if caught else "missed" if effect else "harmless"))
                if not caught:
                    print(
                        f"{rows[-1][1]}: {kind}, {mutant.change}"
                        + f" changes {effect}" * bool(effect),
                        flush=True,
                    )
        tempfile.tempdir = None
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(FARM_CONTROLLERS))
    parser.add_argument("--each", type=int, default=52, help="faults for each controller")
    parser.add_argument("--areas", nargs="+", choices=AREAS, default=list(AREAS))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=-1)
    options = parser.parse_args()
    jobs = (
        delayed(try_controller)(kind, options.each, options.seed, options.areas)
        for kind in options.kinds
    )
    rows = [row for done in Parallel(options.workers)(jobs) for row in done]
    for area in [*options.areas, "all"]:
        tally = Counter(result for where, result in rows if area in (where, "all"))
        score = tally["caught"] / max(tally["caught"] + tally["missed"], 1)
        print(
            f"{area}: {tally.total()} planted, {tally['caught']} caught, {tally['missed']} missed, "
            f"{tally['harmless']} with no effect found; score {score:.1%}"
        )
    sys.exit(score < GOAL)


if __name__ == "__main__":
    main()
