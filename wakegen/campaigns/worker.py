"""A process that runs cases. Each order is a line on standard input, and so is each outcome out."""

import json
import os
import sys
import tempfile
import threading
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TextIO

from codegen.compiling.library import Library, build_library, write_files
from codegen.packaging.settings import settings_files
from harness.hosts.discon import Installation
from harness.loop.driver import no_progress
from harness.runs.validation import simulate_library
from modelspec.cases.case import Case
from modelspec.controllers import make_controller
from modelspec.errors import WakegenError
from wakegen.building import installed, load
from wakegen.hosts import PLANT, find_host

_BUILT: dict[str, Library] = {}


def _design_of(case: Case) -> str:
    """All that may shape the C. DISCON.IN holds the rest, though a user's file sees it too."""
    spec = case.spec
    if spec.controller.file:
        return spec.model_dump_json(exclude={"parameters": True, "scenario": {"seed"}})
    built_in = spec.model_dump_json(include={"turbine", "farm", "controller", "signals"})
    return built_in + spec.turbine_kind


def _run(order: dict[str, Any], files: Installation, scratch: Path, folder: Path) -> dict[str, Any]:
    case = load(order["spec"], order["overrides"])
    controller, host = make_controller(case), find_host(order["host"], case)
    if order["validates"]:
        library = build_library(controller, folder)
    else:
        if (design := _design_of(case)) not in _BUILT:
            _BUILT[design] = build_library(controller, Path(tempfile.mkdtemp(dir=scratch)))
        library = _BUILT[design]
        write_files(folder, settings_files(controller))
    settings = folder / "DISCON.IN"
    if order["validates"] or order["host"] != PLANT:
        findings = host.run_ours(
            controller, library.path, settings, folder, no_progress, order["validates"]
        )
    else:
        own = Installation(library.path, settings, files.caller)
        findings = simulate_library(controller, own, is_brief=True)
    return findings.report() | {"build": library.manifest, "host": host.about}


def _take_orders(pipe: TextIO, orders: SimpleQueue[str]) -> None:
    """The pipe closes with the parent, so no worker outlives a campaign that is killed."""
    for line in pipe:
        orders.put(line)
    os._exit(1)


def main(scratch: Path) -> None:
    # What a user's file or a solver prints must not pass for an outcome.
    outcomes, orders = os.fdopen(os.dup(1), "w"), SimpleQueue[str]()
    os.dup2(2, 1)
    # On Windows, loading IPOPT would wait for a pending read of the standard input.
    pipe = os.fdopen(os.dup(0))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_take_orders, args=[pipe, orders], daemon=True).start()
    with installed(scratch, scratch) as files:
        while True:
            order = json.loads(orders.get())
            with tempfile.TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True) as folder:
                try:
                    outcome: dict[str, Any] = {"report": _run(order, files, scratch, Path(folder))}
                except WakegenError as error:
                    outcome = {"error": " ".join(str(error).split())}
            print(json.dumps(outcome, allow_nan=False), file=outcomes, flush=True)


if __name__ == "__main__":
    tempfile.tempdir = sys.argv[1]
    main(Path(sys.argv[1]))
