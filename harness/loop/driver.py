"""What the closed loop needs of a controller, be it a library, a reference or a live process."""

from collections.abc import Callable, Mapping
from enum import IntFlag
from typing import NamedTuple, Protocol

from modelspec.arrays import Array
from modelspec.errors import WakegenError

Signals = dict[str, Array]
Progress = Callable[[str, float], None]  # what is being done, and the fraction that is


def no_progress(task: str, done: float) -> None:
    pass


class Status(IntFlag):
    """As in the generated wg.h."""

    BAD_INPUT = 1
    RESTARTED = 2
    SOLVER_CAPPED = 4
    FALLBACK = 8
    UNREACHABLE = 16
    INFEASIBLE = 32
    NOT_CONVEX = 64
    MISMATCH = 128
    SAFETY_STOP = 256
    NO_FREQUENCY = 512


class ControllerFailure(WakegenError):
    """The controller has ended the run."""


class Driver(Protocol):
    def step(self, time: float, measured: Mapping[str, Array]) -> Signals:
        """One call to each turbine. Returns every name in `COMMANDS`, with a value per turbine.

        A wakegen controller adds its set-points, `farm_reference` and `status`.

        One whose `can_drive` is true has `drive(plant, log, steps)` too, which takes the plant
        through at most that many steps with no Python between them, and returns a `Stretch`.
        """


class Watch(Protocol):
    def add(self, time: Array, demands: Signals) -> None:
        """Takes note of calls in a row."""


class Comparison(Protocol):
    names: list[str]

    def replay(self, time: Array, measured: Signals, demands: Signals, shadow: Driver) -> Array:
        """How far `shadow` is from `demands`, by call and by name."""


class TruthLog(NamedTuple):
    truth: Array  # of `harness.plant.signals.TRUTH`, (samples, turbines)
    every: int  # steps from one sample to the next


class Stretch(NamedTuple):
    """Calls in a row. Each signal has a row for each."""

    steps: Array
    measured: Signals
    demands: Signals
    failure: ControllerFailure | None = None  # of the call after these
