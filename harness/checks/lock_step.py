"""Lock-step: two controllers get the same measurements, and all that they give is compared."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from harness.checks.outputs import (
    FEEDBACK_TOLERANCE,
    LOGGED_NAME,
    MPC_TOLERANCE,
    fed_by_mpc,
    output_ranges,
    stacked,
    tolerance_of,
)
from harness.loop.driver import Status
from modelspec.arrays import Array
from modelspec.controller import Controller

_NOT_A_NUMBER = 1e9  # stands for the error of a NaN, which JSON cannot hold
_SCENARIO = "the scenario"
_LEAST_RANGE = 1e-3
# The reference's solver is another, so only the library can tell these.
_OF_THE_SOLVER = Status.SOLVER_CAPPED | Status.INFEASIBLE | Status.NOT_CONVEX


@dataclass(frozen=True)
class Parting:
    step: int
    time: float  # s
    turbine: int  # from 1
    signal: str
    library: float | None
    reference: float | None
    during: str

    def __str__(self) -> str:
        where = "" if self.during == _SCENARIO else f" of {self.during}"
        return (
            f"they first part at step {self.step} ({self.time:g} s){where}, in "
            f"{self.signal} of turbine {self.turbine}: the library gives {self.library}, the "
            f"reference {self.reference}"
        )


class LockStep:
    """Compares what the library's side holds. If it must be `whole`, what it lacks is an error."""

    def __init__(self, controller: Controller, whole: bool = False) -> None:
        ranges = controller.case.fleet.merge([*map(output_ranges, controller.in_each_type())])
        fed = fed_by_mpc(controller)
        names = self.names = list(ranges)
        self._ranges = np.array(list(ranges.values()))
        self._tolerances = np.where(
            [name in fed for name in names], MPC_TOLERANCE, FEEDBACK_TOLERANCE
        )
        self._unknown = np.flatnonzero(self._ranges[:, 0] == 0).tolist()
        self._angles = [k for k, name in enumerate(names) if name in ("wind_angle", "misalignment")]
        self._status, self._whole = names.index("status"), whole
        self.tolerance = tolerance_of(controller)
        self.worst, self._recent = np.zeros((2, len(names)))
        self._moved, self._unseen = np.zeros(len(names), bool), set[str]()
        self.parting: Parting | None = None
        self._steps = 0
        self.begin(_SCENARIO)

    def begin(self, during: str) -> None:
        """Another run, whose steps are counted anew."""
        self._during, self._start, self._last = during, self._steps, np.zeros(0)

    def add(
        self, time: float, library: Mapping[str, Array], reference: Mapping[str, Array]
    ) -> None:
        theirs = stacked(reference, self.names).astype(float)
        ours = np.array([self._of(library, *pair) for pair in zip(self.names, theirs, strict=True)])
        for status in (ours[self._status], theirs[self._status]):
            if status.any():
                status -= np.nan_to_num(status).clip(0, 2**30).astype(int) & _OF_THE_SOLVER
        for row in self._unknown:
            self._ranges[row] = max(self._ranges[row, 0], np.abs(theirs[row]).max(), _LEAST_RANGE)
        gaps = np.abs(ours - theirs)
        for row in self._angles:
            gaps[row] = np.minimum(gaps[row], np.abs(gaps[row] - 2 * np.pi))
        errors = np.fmin(gaps / self._ranges, _NOT_A_NUMBER)
        largest = errors.max(axis=1)
        self._recent, self.worst = (
            np.maximum(self._recent, largest),
            np.maximum(self.worst, largest),
        )
        if self._last.size:
            self._moved |= (theirs != self._last).any(axis=1)
        self._last = theirs
        if self.parting is None and (largest > self._tolerances).any():
            row = int(np.argmax(largest / self._tolerances))
            turbine = int(errors[row].argmax())
            both = (ours[row, turbine], theirs[row, turbine])
            mine, other = (float(f"{x:.7g}") if np.isfinite(x) else None for x in both)
            where = self._steps - self._start, time, turbine + 1, self.names[row]
            self.parting = Parting(*where, mine, other, self._during)
        self._steps += 1

    def _of(self, library: Mapping[str, Array], name: str, expected: Array) -> Array:
        """As a host's channel or the library's log calls it."""
        for key in (name, name[:LOGGED_NAME], f"sample.{name}"):
            if key in library:
                return library[key]
        if self._whole:
            return np.nan * expected
        self._unseen.add(name)
        return expected

    def take_recent(self) -> Array:
        """Each signal's largest error since this was last called."""
        recent, self._recent = self._recent, np.zeros_like(self._recent)
        return recent

    def summary(self) -> dict[str, Any]:
        """A signal that never moved was only seen to keep its one value."""
        every = zip(self.names, self.worst.tolist(), self._moved, strict=True)
        rows = [row for row in every if row[0] not in self._unseen]
        return {
            "max_error": float(self.worst.max()),
            "tolerance": self.tolerance,
            "steps": self._steps,
            "signals": {name: error for name, error, moved in rows if moved},
            "never_moved": {name: error for name, error, moved in rows if not moved},
            "tolerances": dict(zip(self.names, self._tolerances.tolist(), strict=True)),
            "first_parting": asdict(self.parting) if self.parting else None,
        }
