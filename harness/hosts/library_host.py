"""What the ways of calling a DISCON library have in common."""

from collections.abc import Mapping
from pathlib import Path
from typing import Self

import numpy as np

from harness.hosts.swap import MAX_WARNINGS, SwapArrays
from harness.loop.driver import ControllerFailure, Signals
from modelspec.arrays import Array

CHECKPOINT, RESTART = -8, -9


class LibraryHost:
    def __init__(self, swaps: SwapArrays) -> None:
        self.swaps = swaps
        self.warnings: list[str] = []
        self._started = False
        self._warned = np.zeros(swaps.all.shape[1])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def step(self, time: float, measured: Mapping[str, Array]) -> Signals:
        first, self._started = not self._started, True
        self.swaps.fill(int(not first), time, measured)
        self._warned = np.zeros_like(self._warned)
        self._call_turbines(time, first)
        return self.swaps.read(time) | {"warning": self._warned}

    @property
    def checkpoint(self) -> Path:
        """The file that `ask` names."""
        raise NotImplementedError

    def ask(self, status: int) -> None:
        """Calls the first turbine with a status below -1, such as CHECKPOINT."""
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError

    def _call_turbines(self, time: float, first: bool) -> None:
        raise NotImplementedError

    def _hear(self, turbine: int, fail: int, message: str) -> None:
        if fail < 0:
            raise ControllerFailure(f"the library stopped the run; {message}")
        self._warned[turbine] = 1
        if len(self.warnings) < MAX_WARNINGS:
            self.warnings.append(message)
