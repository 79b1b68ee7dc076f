"""The search for each solver's best settings, and their figures from equal, interleaved repeats."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from math import inf

import numpy as np

ACCURACY = 1e-4  # of the control's range, against a tight solution
REPEATS = 5
_CLUTTER = 64 * 2**20  # bytes; more than the caches hold
_HOPELESS = 1.5  # times the best time over the same steps, after the first few
_FIRST_FEW = 10
_FORGIVEN = 0.02  # share of misses that does not count against a setting
_MOSTLY_RIGHT = 0.15  # share of misses up to which the best may rule out slower ones


@dataclass(frozen=True)
class Step:
    seconds: float  # the lesser of the solver's own clock and the thread's CPU time around it
    iterations: float
    error: float  # fraction of range; infinite if the solver gave up


Before = Callable[[], None]  # is called just ahead of each timed step
Variant = tuple[str, Callable[[Before], Iterator[Step]]]


@dataclass(frozen=True)
class Measurement:
    settings: str
    median: float
    mean: float
    worst: float
    iterations: float  # mean
    misses: int  # steps that are not accurate enough
    error: float


def _warm() -> None:
    pass


def _misses(steps: list[Step]) -> int:
    return sum(not step.error <= ACCURACY for step in steps)


def _cpu_time() -> float:
    """With that of the compilers."""
    return sum(os.times()[:4])


def _total(steps: list[Step]) -> float:
    return sum(step.seconds for step in steps)


def best_of(
    variants: Iterable[Variant], patience: float = inf, longest: float = inf
) -> Variant | None:
    """The least mean among those with the fewest misses. None if no run fits in `longest` seconds.

    No variant is begun after `patience` seconds of CPU.
    """
    best, its_steps = None, list[Step]()
    deadline = _cpu_time() + patience

    def rank(steps: list[Step]) -> tuple[float, float]:
        return max(_misses(steps), _FORGIVEN * len(steps)), _total(steps)

    for variant in variants:
        steps = []
        for step in variant[1](_warm):
            steps.append(step)
            if _total(steps) > longest or (best and _has_lost(steps, its_steps)):
                break
        else:
            if not best or rank(steps) < rank(its_steps):
                best, its_steps = variant, steps
        if _cpu_time() > deadline:
            break
    return best


def _has_lost(steps: list[Step], best: list[Step]) -> bool:
    too_slow = _total(steps) > _HOPELESS * _total(best[: max(len(steps), _FIRST_FEW)])
    trusted = _misses(best) <= _MOSTLY_RIGHT * len(best)
    return (too_slow and trusted) or _misses(steps) > max(_misses(best), _FORGIVEN * len(best))


def measure(
    solvers: Mapping[str, Variant], cold: bool = False, repeats: int = REPEATS
) -> dict[str, Measurement]:
    """The solvers take turns, so that a busy spell meets all. Each step keeps its least time."""
    clutter = np.ones(_CLUTTER // 8 if cold else 0)

    def empty_caches() -> None:
        clutter[::8].sum()

    before = empty_caches if cold else _warm
    rounds = [
        {name: list(run(before)) for name, (_, run) in solvers.items()} for _ in range(repeats)
    ]
    figures = {}
    for name, (settings, _) in solvers.items():
        times = np.min([[step.seconds for step in each[name]] for each in rounds], axis=0)
        steps = rounds[0][name]
        figures[name] = Measurement(
            settings,
            float(np.median(times)),
            float(times.mean()),
            float(times.max()),
            float(np.mean([step.iterations for step in steps])),
            _misses(steps),
            min(float(max(step.error for step in steps)), 1.0),
        )
    return figures
