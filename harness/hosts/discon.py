"""Calls a library's real DISCON entry for each turbine, as FAST.Farm does."""

import ctypes
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from harness.hosts import swap
from harness.hosts.images import Images
from harness.loop.driver import ControllerFailure, Signals
from modelspec.arrays import Array

CALLER_SOURCE = Path(__file__).with_name("caller.c")

_POINTERS = "entry swap fail file own_name name message from_farm setpoints sample times"
_SEAT = np.dtype([(name, np.uintp) for name in _POINTERS.split()])


@dataclass(frozen=True)
class Installation:
    """A library, the parameter file that it is given, and the compiled caller.c."""

    library: Path
    settings: Path
    caller: Path


def addresses(array: Array) -> Array:
    """Of each row of an array whose first two axes are twins and turbines."""
    twins, turbines = np.indices(array.shape[:2])
    return np.asarray(array.ctypes.data + twins * array.strides[0] + turbines * array.strides[1])


class DisconHost:
    """With `twins` above 1, further copies of the library get the same calls.

    Each is then in the same state, so a slow call is repeated as it was, in another moment.
    """

    entry = "DISCON"

    def __init__(self, installation: Installation, count: int, step: float, twins: int = 1) -> None:
        shape = (twins, count)
        self.swaps = swap.new_swaps(shape, step)
        self.times = np.zeros((*shape, 2))  # s of the last calls: wall, and the thread's own
        self.warnings: list[str] = []
        self.with_cpu_time = False
        self.clutter = np.zeros(0, np.uint8)
        self.stack_depth: int | None = None  # set it to 0 to have it measured, in bytes
        self._started = False
        self._channels: list[str] = []
        self._fails = np.zeros((*shape, 1), np.int32)
        self._names = np.zeros((*shape, swap.NAME_SIZE), np.uint8)
        self._messages = np.zeros((*shape, swap.MESSAGE_SIZE), np.uint8)
        file = os.fsencode(installation.settings.absolute())
        self._file = ctypes.create_string_buffer(file)
        names = [f"farm.T{number + 1}.SrvD".encode() for number in range(count)]
        self._own_names = np.array([names] * twins, "S32")
        self.swaps[..., swap.FILE_LENGTH - 1] = len(file) + 1
        self.swaps[..., swap.NAME_LENGTH - 1] = [len(name) + 1 for name in names]

        self._caller = ctypes.CDLL(str(installation.caller))
        self._images = Images(installation.library, twins)
        try:
            entries = [self._images.address(k, self.entry) for k in range(twins)]
        except Exception:
            self._images.close()
            raise
        self._seats = np.zeros(shape, _SEAT)
        self._seats["entry"] = np.reshape(entries, (twins, -1))
        self._seats["file"] = ctypes.addressof(self._file)
        for field, array in {
            "swap": self.swaps,
            "fail": self._fails,
            "own_name": self._own_names,
            "name": self._names,
            "message": self._messages,
            "times": self.times,
        }.items():
            self._seats[field] = addresses(array)
        self._bank = ctypes.c_void_p(self._seats.ctypes.data)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def step(self, time: float, measured: Mapping[str, Array]) -> Signals:
        swap.fill(self.swaps, int(self._started), time, measured)
        first, self._started = not self._started, True
        if self._call():
            self._hear_complaints(time)
        if first:
            self._channels = swap.channel_names(self.swaps[0, 0], self._names[0, 0].tobytes())
        return swap.channels(self.swaps[0], self._channels) | swap.commands(self.swaps[0])

    def close(self) -> None:
        if self._started:
            self._started = False
            self.swaps[..., swap.STATUS - 1] = -1
            self.clutter = self.clutter[:0]
            self._call()
        self._images.close()

    def _call(self) -> int:
        if self.stack_depth is not None:
            depth = ctypes.c_size_t()
            complaints = self._caller.call_all_deep(
                self._bank, self._seats.size, ctypes.byref(depth)
            )
            self.stack_depth = max(self.stack_depth, depth.value)
            return complaints
        clutter = ctypes.c_void_p(self.clutter.ctypes.data if self.clutter.size else None)
        size = ctypes.c_size_t(self.clutter.size)
        return self._caller.call_all(
            self._bank, self._seats.size, self._seats.shape[1], self.with_cpu_time, clutter, size
        )

    def _hear_complaints(self, time: float) -> None:
        for turbine in np.flatnonzero(self._fails[0]):
            told = swap.text_of(self._messages[0, turbine].tobytes())
            message = f"turbine {turbine + 1} at {time:g} s: {told}"
            if self._fails[0, turbine] < 0:
                raise ControllerFailure(f"the library stopped the run; {message}")
            if len(self.warnings) < swap.MAX_WARNINGS:
                self.warnings.append(message)
