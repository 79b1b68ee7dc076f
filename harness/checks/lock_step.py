"""Lock-step: two controllers get the same measurements, and all that they give is compared."""

from collections.abc import Callable, Mapping, Sequence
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
from harness.loop.driver import Driver, Status
from modelspec.arrays import Array
from modelspec.modelling.controller import Controller
from modelspec.modelling.recording import PREFIX, origin, recorded

_NOT_A_NUMBER = 1e9  # stands for the error of a NaN, which JSON cannot hold
_SCENARIO = "the scenario"
_LEAST_RANGE = 1e-3
_ANGLES = ("wind_angle", "misalignment")
_BATCH = 100  # calls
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
    blocks: tuple[str, ...] = ()  # that write the signal

    def __str__(self) -> str:
        where = "" if self.during == _SCENARIO else f" of {self.during}"
        blocks = f", written by {' and then '.join(self.blocks)}" if self.blocks else ""
        return (
            f"they first part at step {self.step} ({self.time:g} s){where}, in "
            f"{self.signal} of turbine {self.turbine}{blocks}: the library gives "
            f"{self.library}, the reference {self.reference}"
        )


class LockStep:
    """Compares what the library's side holds. If it must be `whole`, what it lacks is an error."""

    def __init__(self, controller: Controller, whole: bool = False) -> None:
        ranges = controller.case.fleet.merge([*map(output_ranges, controller.in_each_type())])
        fed, inner = fed_by_mpc(controller), recorded(controller)
        self._recorded = slice(len(ranges), None)
        # For each name: which is worked out first in a call, and by which blocks.
        origins = [origin(controller, name) for name in ranges]
        self._origins = origins + [(each.order, each.writers) for each in inner]
        unknown = np.zeros(controller.case.count)
        ranges |= {each.key: ranges.get(each.signal.name, unknown) for each in inner}
        fed |= {each.key for each in inner if controller.problems}
        names = self.names = list(ranges)
        self._ranges = np.array(list(ranges.values()))
        self._tolerances = np.where(
            [name in fed for name in names], MPC_TOLERANCE, FEEDBACK_TOLERANCE
        )
        self._unknown = np.flatnonzero(self._ranges[:, 0] == 0).tolist()
        self._angles = [k for k, name in enumerate(names) if name.removeprefix(PREFIX) in _ANGLES]
        self._status, self._whole = names.index("status"), whole
        self.tolerance = tolerance_of(controller)
        self.worst = np.zeros(len(names))
        self._moved, self._unseen = np.zeros(len(names), bool), set[str]()
        self.parting: Parting | None = None
        self._steps = 0
        self.begin(_SCENARIO)

    def begin(self, during: str) -> None:
        """Another run, whose steps are counted anew."""
        self._during, self._start = during, self._steps
        self._first: Array | None = None

    def add(
        self, time: Array, library: Mapping[str, Array], reference: Sequence[Mapping[str, Array]]
    ) -> Array:
        """The library's signals have a row for each `time`, and the reference has an entry.

        Returns each signal's largest error at each time.
        """
        theirs = np.array([stacked(each, self.names) for each in reference], float).swapaxes(0, 1)
        ours = np.array([self._of(library, *pair) for pair in zip(self.names, theirs, strict=True)])
        for status in (ours[self._status], theirs[self._status]):
            status -= np.nan_to_num(status).clip(0, 2**30).astype(int) & _OF_THE_SOLVER
        not_known = ~np.isfinite(theirs[self._recorded])
        ours[self._recorded][not_known] = theirs[self._recorded][not_known] = 0.0
        ranges = np.repeat(self._ranges[:, None], len(time), axis=1)
        for row in self._unknown:
            sizes = np.fmax(np.abs(theirs[row]).max(axis=1), max(ranges[row, 0, 0], _LEAST_RANGE))
            ranges[row] = np.maximum.accumulate(sizes)[:, None]
        self._ranges, gaps = ranges[:, -1], np.abs(ours - theirs)
        for row in self._angles:
            gaps[row] = np.minimum(gaps[row], np.abs(gaps[row] - 2 * np.pi))
        errors = np.fmin(gaps / ranges, _NOT_A_NUMBER)
        largest = errors.max(axis=2).T
        self.worst = np.maximum(self.worst, largest.max(axis=0))
        self._first = theirs[:, :1] if self._first is None else self._first
        self._moved |= (theirs != self._first).any(axis=(1, 2))
        parted = (largest > self._tolerances).any(axis=1)
        if self.parting is None and parted.any():
            call = int(parted.argmax())
            beyond = largest[call] / self._tolerances
            apart = np.flatnonzero(beyond > 1).tolist()
            row = min(apart, key=lambda row: (self._origins[row][0], -beyond[row]))
            turbine = int(errors[row, call].argmax())
            both = (ours[row, call, turbine], theirs[row, call, turbine])
            mine, other = (float(f"{x:.7g}") if np.isfinite(x) else None for x in both)
            where = self._steps - self._start + call, float(time[call]), turbine + 1
            name, blocks = self.names[row].removeprefix(PREFIX), self._origins[row][1]
            self.parting = Parting(*where, name, mine, other, self._during, blocks)
        self._steps += len(time)
        return largest

    def replay(
        self,
        time: Array,
        measured: Mapping[str, Array],
        library: Mapping[str, Array],
        reference: Driver,
        tell: Callable[[float], None] = lambda done: None,
    ) -> Array:
        """`add`, with `reference` given the same measurements, which have a row for each time."""
        errors = []
        for start in range(0, len(time), _BATCH):
            part = slice(start, start + _BATCH)
            theirs = [
                reference.step(now, {name: rows[call] for name, rows in measured.items()})
                for call, now in enumerate(time[part].tolist(), start)
            ]
            errors.append(self.add(time[part], {k: x[part] for k, x in library.items()}, theirs))
            tell(min((start + _BATCH) / len(time), 1.0))
        return np.concatenate(errors)

    def _of(self, library: Mapping[str, Array], name: str, expected: Array) -> Array:
        """As a host's channel or the library's log calls it."""
        for key in (name, name[:LOGGED_NAME], f"sample.{name}"):
            if key in library:
                return library[key]
        if self._whole:
            return np.nan * expected
        self._unseen.add(name)
        return expected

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
