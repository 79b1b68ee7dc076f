"""Lock-step: two controllers get the same measurements, and their demands are compared."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from modelspec.arrays import Array
from modelspec.controller import Controller

FEEDBACK_TOLERANCE, MPC_TOLERANCE = 1e-5, 1e-3
LOGGED_NAME = 20  # characters of a channel's name that survive the swap array
_NOT_A_NUMBER = 1e9  # stands for the error of a NaN, which JSON cannot hold


def command_limits(controller: Controller) -> dict[str, tuple[float, float]]:
    """The range of every command and set-point that the controller gives."""
    p = controller.values
    limits = {
        "pitch_demand": (p["min_pitch"], p["max_pitch"]),
        "torque_demand": (0.0, p["max_torque"]),
        "yaw_rate": (-p["max_yaw_rate"], p["max_yaw_rate"]),
        "disk_thrust_demand": (0.0, 2.0),
    }
    setpoints = {name: (each.low, each.high) for name, each in controller.wiring.setpoints.items()}
    return {name: limits[name] for name in controller.commands} | setpoints


def compared_ranges(controller: Controller) -> dict[str, float]:
    spans = {name: high - low or 1.0 for name, (low, high) in command_limits(controller).items()}
    return spans | {"farm_reference": controller.case.rated_power}


def tolerance_of(controller: Controller) -> float:
    return MPC_TOLERANCE if controller.problem else FEEDBACK_TOLERANCE


def stacked(demands: Mapping[str, Array], names: list[str]) -> Array:
    return np.array([demands[name if name in demands else name[:LOGGED_NAME]] for name in names])


@dataclass(frozen=True)
class Parting:
    step: int
    time: float  # s
    turbine: int  # from 1
    signal: str
    library: float | None
    reference: float | None

    def __str__(self) -> str:
        return (
            f"they first part at step {self.step} ({self.time:g} s), in {self.signal} of turbine "
            f"{self.turbine}: the library gives {self.library}, the reference {self.reference}"
        )


class LockStep:
    def __init__(self, controller: Controller) -> None:
        ranges = compared_ranges(controller)
        self.names, self._ranges = list(ranges), np.array(list(ranges.values()))[:, None]
        self.tolerance = tolerance_of(controller)
        self.worst = np.zeros(len(ranges))
        self.parting: Parting | None = None
        self._recent, self._steps = np.zeros(len(ranges)), 0

    def add(
        self, time: float, library: Mapping[str, Array], reference: Mapping[str, Array]
    ) -> None:
        ours, theirs = stacked(library, self.names), stacked(reference, self.names)
        errors = np.fmin(np.abs(ours - theirs) / self._ranges, _NOT_A_NUMBER)
        largest = errors.max(axis=1)
        self._recent, self.worst = (
            np.maximum(self._recent, largest),
            np.maximum(self.worst, largest),
        )
        if self.parting is None and largest.max() > self.tolerance:
            at = np.unravel_index(errors.argmax(), errors.shape)
            values = (float(f"{x[at]:.7g}") if np.isfinite(x[at]) else None for x in (ours, theirs))
            self.parting = Parting(self._steps, time, int(at[1]) + 1, self.names[at[0]], *values)
        self._steps += 1

    def take_recent(self) -> Array:
        """Each signal's largest error since this was last called."""
        recent, self._recent = self._recent, np.zeros_like(self._recent)
        return recent

    def summary(self) -> dict[str, Any]:
        return {
            "max_error": float(self.worst.max()),
            "tolerance": self.tolerance,
            "steps": self._steps,
            "signals": dict(zip(self.names, self.worst.tolist(), strict=True)),
            "first_parting": asdict(self.parting) if self.parting else None,
        }
