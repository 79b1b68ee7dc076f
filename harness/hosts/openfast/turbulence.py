"""Boxes of turbulence from TurbSim, kept in the user's cache for the next run."""

import hashlib
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness.hosts.openfast.domain import Grid
from harness.hosts.openfast.programs import Program, input_text
from harness.loop.driver import Progress
from modelspec.arrays import Array
from modelspec.caching import cache_folder
from modelspec.errors import ToolError

_PERCENT = 10  # of every box; the intensity only scales it
_DECREMENT = 12.0  # of the coherence in IEC 61400-1


@dataclass(frozen=True)
class Turbulence:
    """Kaimal's spectra with the coherence of IEC 61400-1."""

    turbsim: Program
    speed: float  # m/s
    hub_height: float  # m
    meanders: bool  # whether v and w are as coherent as u, without which wakes stand still

    @property
    def _offset(self) -> float:
        return 0.12 / (8.1 * 0.7 * min(self.hub_height, 60.0))

    def coherence(self, frequency: float, distance: Array) -> Array:
        return np.exp(-_DECREMENT * distance * np.hypot(frequency / self.speed, self._offset))

    def box(self, grid: Grid, seed: int, progress: Progress, task: str) -> Array:
        """(component, time, y, z), for a standard deviation of 1 m/s along the wind."""
        # Imported here because it loads pandas.
        from openfast_io.turbsim_file import TurbSimFile

        width, height = np.ptp(grid.y), np.ptp(grid.z)
        text = input_text(
            "turbsim.inp.jinja",
            grid=grid,
            seed=seed % 2**31,
            speed=self.speed,
            percent=_PERCENT,
            middle=max(height - min(width, height) / 2 + 1, self.hub_height),
            coherent=(1, 2, 3) if self.meanders else (1,),
            coherence=f"{_DECREMENT} {self._offset:.6g}",
        )
        name = hashlib.sha256((self.turbsim.version + text).encode()).hexdigest()[:20]
        path = cache_folder("turbulence") / f"{name}.bts"
        least_size = 2 * 3 * grid.steps * grid.columns * grid.rows
        if not path.is_file() or path.stat().st_size < least_size:
            self._generate(text, path, progress, task)
        wind = TurbSimFile(str(path))["u"]
        if wind.shape != (3, grid.steps, grid.columns, grid.rows):
            raise ToolError(f"{path}: TurbSim has not kept to the grid that it was given")
        wind -= wind.mean(axis=1, keepdims=True)
        return np.asarray(wind / (_PERCENT / 100 * self.speed))

    def _generate(self, text: str, path: Path, progress: Progress, task: str) -> None:
        def follow(line: str) -> None:
            if found := re.search(r"([uvw])-component matrices", line):
                progress(task, "uvw".index(found[1]) / 3)

        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".unfinished", dir=path.parent) as scratch:
            primary = Path(scratch, "box.inp")
            primary.write_text(text, encoding="ascii")
            if failure := self.turbsim.run(primary, follow):
                raise ToolError(failure)
            primary.replace(path.with_suffix(".inp"))
            primary.with_suffix(".bts").replace(path)
        progress(task, 1.0)
