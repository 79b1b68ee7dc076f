"""Calls anyone's DISCON in a child process, so that its failures cannot take the run with them."""

import os
import shutil
import struct
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from harness.hosts import swap
from harness.hosts.binaries import Binary
from harness.hosts.child import Child, ChildGone
from harness.hosts.timed import Distribution
from harness.loop.driver import ControllerFailure, Signals
from modelspec.arrays import Array
from modelspec.errors import InputError

RUNNER_SOURCE = Path(__file__).with_name("runner.c")
_WINDOW, _TOLD = 500, 1024  # as in runner.c
_START_TIME, _END_TIME = 120.0, 5.0  # s; wine sets itself up on its first start
_DRIVING = ("pitch_demand", "torque_demand", "yaw_rate")


@dataclass(frozen=True)
class ForeignLibrary:
    binary: Binary
    settings: Path
    runner: Path  # compiled runner.c, in a scratch folder
    logs: Path  # for what the library prints and writes
    shared: bool  # one image for all turbines, and not a copy each
    timeout: float  # s, for one call


class ForeignHost:
    def __init__(self, library: ForeignLibrary, count: int, step: float) -> None:
        self.warnings: list[str] = []
        self.call_times = Distribution()
        self._swaps = swap.new_swaps((count,), step)[:, :_WINDOW].copy()
        self._channels: list[str] = []
        self._started, self.is_ours = False, library.binary.is_ours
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

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._started:
            self._swaps[:, swap.STATUS - 1] = -1
            self._child.write(self._swaps.tobytes())
            self._child.timeout = _END_TIME
            with suppress(ChildGone, ControllerFailure):
                for turbine in range(len(self._swaps)):
                    self._hear(turbine, "at the end", first=False)
        self._child.close(_END_TIME)

    def step(self, time: float, measured: Mapping[str, Array]) -> Signals:
        first, self._started = not self._started, True
        swap.fill(self._swaps, int(not first), time, measured)
        swap.turn_rotors(self._swaps)
        self._child.write(self._swaps.tobytes())
        times = np.empty(len(self._swaps))
        for turbine in range(len(times)):
            where = f"turbine {turbine + 1} at {time:g} s"
            try:
                times[turbine] = self._hear(turbine, where, first)
            except ChildGone as ending:
                raise ControllerFailure(f"{where}: the library {ending}") from None
        if not first:
            self.call_times.add(times[None], np.array([time]))
        demands = swap.commands(self._swaps)
        for name in _DRIVING:
            for turbine in np.flatnonzero(~np.isfinite(demands[name])).tolist():
                raise ControllerFailure(
                    f"turbine {turbine + 1} at {time:g} s: the library's {name} is not a number"
                )
        return swap.channels(self._swaps, self._channels) | demands

    def _hear(self, turbine: int, where: str, first: bool) -> float:
        """Takes one turbine's reply, and returns the time of its call."""
        reply = self._child.read(8 + 4 * _WINDOW)
        fail, seconds = struct.unpack_from("<if", reply)
        self._swaps[turbine] = np.frombuffer(reply, "<f4", offset=8)
        message = f"{where}: {swap.text_of(self._child.read(_TOLD))}" if fail else ""
        if first:
            names = self._child.read(swap.NAME_SIZE)
            if self.is_ours:
                self._channels = swap.channel_names(self._swaps[turbine], names)
        if fail < 0:
            self._started = False
            raise ControllerFailure(f"the library stopped the run; {message}")
        if fail and len(self.warnings) < swap.MAX_WARNINGS:
            self.warnings.append(message)
        return float(seconds)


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
