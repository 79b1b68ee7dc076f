"""Calls anyone's DISCON in a child process, so that its failures cannot take the run with them."""

import os
import shutil
import struct
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness.hosts import swap
from harness.hosts.binaries import Binary
from harness.hosts.child import Child, ChildGone
from harness.hosts.library_host import LibraryHost
from harness.hosts.timed import Distribution
from harness.loop.driver import ControllerFailure, Signals
from modelspec.arrays import Array
from modelspec.errors import InputError
from modelspec.physics.turbine import Turbine

RUNNER_SOURCE = Path(__file__).with_name("runner.c")
_TOLD = 1024  # as in runner.c
_START_TIME, _END_TIME = 120.0, 5.0  # s; wine sets itself up on its first start
_DRIVING = {
    "obeyed_pitch": "pitch_demand",
    "torque_demand": "torque_demand",
    "yaw_rate": "yaw_rate",
}


@dataclass(frozen=True)
class ForeignLibrary:
    binary: Binary
    settings: Path
    runner: Path  # compiled runner.c, in a scratch folder
    logs: Path  # for what the library prints and writes
    shared: bool  # one image for all turbines, and not a copy each
    timeout: float  # s, for one call


class ForeignHost(LibraryHost):
    def __init__(self, library: ForeignLibrary, count: int, step: float, turbine: Turbine) -> None:
        super().__init__(swap.SwapArrays((1, count), step, turbine, swap.WATCHED))
        self.call_times = Distribution()
        self.is_ours, self._logs, self._own = (
            library.binary.is_ours,
            library.logs,
            self.swaps.all[0],
        )
        library.logs.mkdir(parents=True, exist_ok=True)
        folder, log = library.settings.absolute().parent, library.logs / "console.txt"
        self._child = Child(_command(library, count), folder, log, _START_TIME)
        try:
            self._child.read(1)
        except ChildGone as ending:
            self._child.close(0)
            reason = str(ending).partition("it printed: ")[2] or ending
            raise InputError(f"{library.binary.path}: cannot be loaded: {reason}") from None
        self._child.timeout = library.timeout

    def close(self) -> None:
        if self._started:
            self.swaps.set({swap.STATUS: -1})
            self._child.timeout = _END_TIME
            with suppress(ControllerFailure):
                self._exchange(len(self._own), "the end", first=False)
        self._child.close(_END_TIME)

    def step(self, time: float, measured: Mapping[str, Array]) -> Signals:
        demands = super().step(time, measured)
        for name, label in _DRIVING.items():
            for turbine in np.flatnonzero(~np.isfinite(demands[name])).tolist():
                raise ControllerFailure(
                    f"turbine {turbine + 1} at {time:g} s: the library's {label} is not a number"
                )
        return demands

    @property
    def checkpoint(self) -> Path:
        return self._logs / "wakegen.chkp"  # as in runner.c

    def ask(self, status: int) -> None:
        self.swaps.set({swap.STATUS: status})
        self._exchange(1, f"status {status}", first=False)

    def _call_turbines(self, time: float, first: bool) -> None:
        times = self._exchange(len(self._own), f"{time:g} s", first)
        if not first:
            self.call_times.add(times[None], np.array([time]))

    def _exchange(self, answers: int, when: str, first: bool) -> Array:
        """Returns the time of each call."""
        self._child.write(self._own.tobytes())
        times, running, self._started = np.empty(answers), self._started, False
        for turbine in range(answers):
            where = f"turbine {turbine + 1} at {when}"
            try:
                reply = self._child.read(8 + 4 * swap.WATCHED)
                fail, times[turbine] = struct.unpack_from("<if", reply)
                told = swap.text_of(self._child.read(_TOLD)) if fail else ""
                names = self._child.read(swap.NAME_SIZE) if first else b""
            except ChildGone as ending:
                raise ControllerFailure(f"{where}: the library {ending}") from None
            self._own[turbine] = np.frombuffer(reply, "<f4", offset=8)
            if first and self.is_ours:
                self.swaps.name_channels(names)
            if fail:
                self._hear(turbine, fail, f"{where}: {told}")
        self._started = running  # after a failure there is no last call
        return times


def _command(library: ForeignLibrary, count: int) -> list[str]:
    binary, spell = library.binary, library.binary.spell
    logs = spell(library.logs) + ("\\" if binary.through_wine else os.sep)
    command = [*binary.launcher(), str(library.runner), str(count), spell(library.settings), logs]
    command.append(spell(binary.path))
    if library.shared:
        return command
    prefix = library.runner.with_name("image_")
    for number in range(2, count + 1):
        shutil.copy(binary.path, f"{prefix}{number}{binary.path.suffix}")
    return [*command, spell(prefix), binary.path.suffix]
