"""What a study is given, and what it gives back."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np
from matplotlib.figure import Figure

from harness.checks import metrics
from harness.loop.closed_loop import Run
from harness.loop.driver import Signals
from harness.report.statistics import interval
from modelspec.arrays import Array
from modelspec.modelling.controller import Controller

# With these a controller follows its paper, without what we added for hard weather.
AS_PUBLISHED = {
    "pitched_speed_bias": 0.0,
    "pitch_floor_share": 0.0,
    "saturation_boost": 1.0,
    "noise_band": 0.0,
    "available_time": 0.0,
    "available_headroom": 1.0,
    "shortfall_gain": 0.0,
    "excess_gain": 0.0,
    "balance_limit": 1e6,
    "share_following": 0.0,
}

Key = TypeVar("Key", bound=Hashable)


class Probe(Protocol):
    """Watches a run, for what its log does not hold."""

    def __call__(
        self, time: float, measured: Mapping[str, Array], demands: Mapping[str, Array]
    ) -> None: ...

    def seen(self) -> Signals: ...


@dataclass(frozen=True)
class Job:
    example: str
    keys: dict[str, Any]
    probe: Callable[[Controller], Probe] | None = None


@dataclass(frozen=True)
class Trial:
    run: Run
    seen: Signals

    def tracking(self, figure: str = "nrmse") -> float:
        return float(metrics.tracking(self.run)[figure])

    def settled(self, signal: str) -> Array:
        """(time, turbine)."""
        return self.run.turbines[signal][metrics.settled(self.run)].astype(float)


@dataclass(frozen=True)
class Lab:
    run_all: Callable[[Sequence[Job]], list[Trial]]
    seeds: range
    regulation: dict[str, Any]  # the keys that name a real regulation signal, if there is one
    scratch: Path

    def once(self, jobs: Mapping[Key, Job]) -> dict[Key, Trial]:
        return dict(zip(jobs, self.run_all(list(jobs.values())), strict=True))

    def seeded(self, jobs: Mapping[Key, Job]) -> dict[Key, list[Trial]]:
        """Every job meets the same winds."""
        trials = self.once(
            {
                (key, seed): Job(job.example, job.keys | {"scenario.seed": seed}, job.probe)
                for key, job in jobs.items()
                for seed in self.seeds
            }
        )
        return {key: [trials[key, seed] for seed in self.seeds] for key in jobs}


@dataclass(frozen=True)
class Row:
    what: str
    paper: str
    values: Sequence[float] | Array  # one for each seed
    unit: str
    same_direction: bool | None = None  # as the paper's effect; None if there is none to judge

    @property
    def ours(self) -> str:
        mean, low, high = (f"{pick(self.values):.3g}" for pick in (np.mean, np.min, np.max))
        return f"{mean} {self.unit}".strip() + (f" ({low} to {high})" if low != high else "")


@dataclass(frozen=True)
class Study:
    title: str
    method: str
    rows: list[Row]
    plots: list[Figure] = field(default_factory=list)


def percent(trials: Iterable[Trial], figure: str = "nrmse") -> Array:
    return 100 * np.array([trial.tracking(figure) for trial in trials])


def change(what: str, paper: str, new: Any, old: Any, sign: int) -> Row:
    """A relative change, seed by seed, whose mean should have this sign.

    It is not judged where the seeds disagree in sign by so much that the mean may be chance.
    """
    values = np.atleast_1d(100 * (np.divide(new, old) - 1))
    found = interval(values.tolist())
    is_noise = values.min() < 0 < values.max() and abs(found["mean"]) < found["margin"]
    return Row(what, paper, values, "%", None if is_noise else sign * found["mean"] > 0)
