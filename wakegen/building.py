"""The steps that the commands share: from a spec to a library that the harness can call."""

import logging
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from codegen.compiling.library import (
    Library,
    build_helper,
    build_library,
    build_selftest,
    write_files,
)
from codegen.packaging.settings import settings_files
from harness.hosts.discon import CALLER_SOURCE, Installation
from harness.loop.driver import Progress
from harness.runs.vectors import record_vectors
from modelspec.cases.case import Case
from modelspec.cases.loading import load_case
from modelspec.cases.resolving import check_series_cover_run
from modelspec.controllers import make_controller
from modelspec.modelling.controller import Controller
from modelspec.modelling.interrupts import interruptible

Overrides = Mapping[str, Any] | None


def load(
    spec: str | Path, overrides: Overrides, solver: str | None = None, to_run: bool = True
) -> Case:
    case = load_case(
        spec, dict(overrides or {}) | ({"controller.solver": solver} if solver else {})
    )
    for line in case.taken:
        logging.getLogger("wakegen").info(line)
    if to_run:
        check_series_cover_run(case)
    return case


def design(case: Case, progress: Progress) -> Controller:
    progress("Designing the controller", 0.0)
    with interruptible():
        controller = make_controller(case)
    progress("Designing the controller", 1.0)
    return controller


def build_into(
    folder: Path,
    controller: Controller,
    progress: Progress,
    target: str = "host",
    tuned: bool = False,
    bridge: str | None = None,
) -> Library:
    progress("Generating and compiling", 0.0)
    with interruptible():
        library = build_library(controller, folder, target, tuned, bridge=bridge)
    if bridge:
        return library  # it has no results of its own to test
    # The self-test has its own DISCON.IN, so that tuning the real one does not break it.
    write_files(folder / "selftest", settings_files(controller))
    build_selftest(library, folder / "selftest")
    progress("Generating and compiling", 1.0)
    (folder / "selftest/vectors.bin").write_bytes(record_vectors(controller, progress))
    return library


@contextmanager
def installed(library: Path, settings: Path) -> Iterator[Installation]:
    with tempfile.TemporaryDirectory(prefix="wakegen", ignore_cleanup_errors=True) as scratch:
        yield Installation(
            library, settings, build_helper(CALLER_SOURCE, Path(scratch, "caller.so"))
        )
