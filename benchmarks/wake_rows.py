"""Rows of three NREL 5 MW in turbulence, which run alike in FAST.Farm and on our plant."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

DURATION, SETTLE = 780.0, 300.0  # s


class Row(NamedTuple):
    fitted: bool  # whether the plant's constants were fitted to it
    spacing: float  # diameters
    wind: float  # m/s
    turbulence: float
    seed: int
    direction: float = 270.0  # deg
    yaw: tuple[float, float] = (0.0, 0.0)  # deg, of the first two
    cap: float = 5e6  # W, on the first

    @property
    def name(self) -> str:
        text = f"{self.spacing:g} D, {self.wind:g} m/s, {100 * self.turbulence:g} %"
        text += f", from {self.direction:g}°" * (self.direction != 270)
        text += f", yaw {' and '.join(f'{x:g}°' for x in self.yaw if x)}" * any(self.yaw)
        return text + f", first at {self.cap / 1e6:g} MW" * (self.cap < 5e6)

    @property
    def greedy(self) -> "Row":
        return self._replace(yaw=(0.0, 0.0), cap=5e6)

    def keys(self) -> dict[str, Any]:
        """To set in `smits3_yaw`."""
        steps = [{"time": 0, "turbine": k + 1, "degrees": x} for k, x in enumerate(self.yaw)]
        return {
            "farm.grid.spacing_x": 126 * self.spacing,
            "controller.file": str(Path(__file__).with_name("held_row.py")),
            "controller.yaw_steps": steps,
            "parameters.first_cap": self.cap,
            "scenario.wind_speed": self.wind,
            "scenario.wind_direction": self.direction,
            "scenario.turbulence": self.turbulence,
            "scenario.seed": self.seed,
            "scenario.duration": DURATION,
            "scenario.settle": SETTLE,
        }


def _with(row: Row, *changes: dict[str, Any]) -> list[Row]:
    return [row, *(row._replace(**each) for each in changes)]


_YAW = {"yaw": (20.0, 0.0)}
ROWS = [
    *_with(Row(True, 5, 8, 0.06, 1), _YAW, {"yaw": (25.0, 15.0)}, {"cap": 1.3e6}),
    *_with(Row(True, 7, 8, 0.10, 2), _YAW, {"cap": 1e6}),
    *_with(Row(True, 4, 10, 0.08, 3, 266), {"yaw": (-20.0, 0.0)}),
    *_with(Row(False, 6, 9, 0.08, 5), _YAW, {"cap": 1.6e6}),
    *_with(Row(False, 5, 7.5, 0.12, 6), _YAW, {"cap": 0.9e6}),
    *_with(Row(False, 7, 10, 0.05, 7, 273), _YAW),
    Row(False, 5, 12, 0.06, 8),
    *_with(Row(False, 5.5, 9.5, 0.07, 9), {"cap": 2e6}),
]


def mean_powers(timeseries: dict[str, Any]) -> list[float]:
    """W, of each turbine, once the wakes have settled."""
    late = np.asarray(timeseries["time_s"]) >= SETTLE
    return [float(np.mean(timeseries[f"power_{k}_W"][late])) for k in (1, 2, 3)]
