"""The hosts that --host can name."""

from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Protocol

from harness.checks.verdict import Findings
from harness.loop.driver import Progress
from harness.runs.openfast.host import OpenFastHost
from harness.runs.validation import simulate_foreign, simulate_library
from modelspec.cases.case import Case
from modelspec.errors import InputError, suggest
from modelspec.modelling.controller import Controller
from wakegen.building import installed
from wakegen.foreign import TIMEOUT, hosting

PLANT = "plant"


class Host(Protocol):
    """Made for one case and one run. It may keep files of its own in the run's `folder`."""

    about: dict[str, str]  # its version, and whatever else report.json should say of it
    identity: str  # changes with anything beyond the spec that could change a verdict
    notes: list[str]  # for the user, once it has run

    def run_ours(
        self,
        controller: Controller,
        library: Path,
        settings: Path,
        folder: Path,
        progress: Progress,
        against_reference: bool,
    ) -> Findings:
        """A library that was built for `controller`."""

    def run_other(
        self,
        controller: Controller | None,
        library: Path,
        settings: Path,
        folder: Path,
        progress: Progress,
        shared: bool,
        timeout: float | None,
    ) -> Findings:
        """Anyone's library. `controller` is the spec's, if that has blocks of the user's."""


class PlantHost:
    def __init__(self, case: Case) -> None:
        self._case, self.identity = case, ""
        self.about = {"version": version("wakegen")}
        self.notes: list[str] = []

    def run_ours(
        self,
        controller: Controller,
        library: Path,
        settings: Path,
        folder: Path,
        progress: Progress,
        against_reference: bool,
    ) -> Findings:
        with installed(library, settings) as installation:
            return simulate_library(controller, installation, progress, against_reference)

    def run_other(
        self,
        controller: Controller | None,
        library: Path,
        settings: Path,
        folder: Path,
        progress: Progress,
        shared: bool,
        timeout: float | None,
    ) -> Findings:
        timeout = TIMEOUT if timeout is None else timeout
        with hosting(library, settings, self._case, folder, shared, timeout) as host:
            return simulate_foreign(self._case, controller, host, str(library), progress)


HOSTS: dict[str, Callable[[Case], Host]] = {PLANT: PlantHost, "openfast": OpenFastHost}


def find_host(name: str, case: Case) -> Host:
    if name not in HOSTS:
        raise InputError(f"--host: no host is called '{name}'; {suggest(name, HOSTS)}")
    host = HOSTS[name](case)
    host.about = {"name": name} | host.about
    return host
