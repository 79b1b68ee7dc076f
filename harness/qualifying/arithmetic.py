"""The figures of the operators' tests, from a response over time. It runs no simulation."""

from dataclasses import dataclass

import numpy as np

from modelspec.arrays import Array
from modelspec.services import Grid, Requirement, Sines

_FALL_TIME = 1.0  # s, over which a rate of release is taken
_UNITS = {"energy": "s", "time_to": "s", "steepest_fall": "%/s"}


@dataclass(frozen=True)
class Figure:
    """A share, unless it has another unit than %. An infinite time is one that never came."""

    name: str
    value: float
    unit: str
    low: float | None
    high: float | None
    confirmed: bool

    @property
    def margin(self) -> float:
        low, high = (
            -np.inf if self.low is None else self.low,
            np.inf if self.high is None else self.high,
        )
        return min(self.value - low, high - self.value)

    def __str__(self) -> str:
        def told(number: float) -> str:
            return f"{number * (100 if '%' in self.unit else 1):.3g} {self.unit}".strip()

        limits = {"at least": self.low, "at most": self.high}
        limit = " and ".join(f"{word} {told(x)}" for word, x in limits.items() if x is not None)
        limit += "" if self.confirmed else " (unconfirmed)"
        if not np.isfinite(self.value):
            return f"never; {limit}"
        return f"{told(self.value)}; {limit}; margin {told(self.margin)}"


def measure(wanted: Requirement, time: Array, response: Array, asked: Array) -> Figure | None:
    """`response` and `asked` are in W. None if the service asks nothing in this window."""
    scale = float(np.interp(wanted.scale_at or wanted.window[1], time, asked))
    if wanted.since:
        response = response - _mean(*_part(wanted.since, time, response))
        scale -= float(np.interp(wanted.since[0], time, asked))
    if not scale:
        return None
    time, share = _part(wanted.window, time, response / scale)
    fall = (share - np.interp(time + _FALL_TIME, time, share)) / _FALL_TIME
    value = {
        "mean": _mean(time, share),
        "least": share.min(),
        "most": share.max(),
        "energy": np.trapezoid(share, time),
        "time_to": _time_to(wanted.level, time, share),
        "steepest_fall": fall.max(),
    }[wanted.measure]
    unit = _UNITS.get(wanted.measure, "%")
    return Figure(wanted.name, float(value), unit, wanted.low, wanted.high, wanted.confirmed)


def _part(window: tuple[float, float], time: Array, values: Array) -> tuple[Array, Array]:
    inside = np.union1d(window, time[(time > window[0]) & (time < window[1])])
    return inside, np.interp(inside, time, values)


def _mean(time: Array, values: Array) -> float:
    return float(np.trapezoid(values, time) / np.ptp(time))


def _time_to(level: float, time: Array, share: Array) -> float:
    if not (share >= level).any():
        return np.inf
    first = int(np.argmax(share >= level))
    pair = slice(max(first - 1, 0), first + 1)
    return float(np.interp(level, share[pair], time[pair]) - time[0])


def gain_at(period: float, time: Array, response: Array, asked: Array) -> complex:
    """Of the response over what was asked, each fitted by a sine, an offset and a drift."""
    turn = 2 * np.pi * time / period
    basis = np.column_stack([np.sin(turn), np.cos(turn), np.ones_like(turn), turn - turn.mean()])
    sine, cosine = np.linalg.lstsq(basis, np.column_stack([response, asked]))[0][:2]
    given, wanted = sine + 1j * cosine
    return complex(given / wanted)


def grid_gain(grid: Grid, nominal: float, periods: Array) -> Array:
    s = 2j * np.pi / periods
    stiffness = grid.power / grid.span * nominal / grid.load
    return np.asarray(stiffness / (2 * grid.energy / grid.load * s + grid.damping))


def nyquist(sines: Sines, nominal: float, periods: Array, gains: Array) -> Array:
    """The loop from its shortest period, after the origin, where it ends at high frequency."""
    return np.append(0, (gains * grid_gain(sines.stability, nominal, periods))[np.argsort(periods)])


def judge_sines(sines: Sines, nominal: float, periods: Array, gains: Array) -> list[Figure]:
    loop = 1 + nyquist(sines, nominal, periods, gains)
    starts, sides = loop[:-1], np.diff(loop)
    along = (-(starts * sides.conj()).real / np.maximum(np.abs(sides) ** 2, 1e-30)).clip(0, 1)
    distance = float(np.abs(starts + along * sides).min())
    # A stable loop passes below -1 on its way out from the origin.
    turned = np.unwrap(np.angle(loop))
    is_around = turned.max() > np.pi
    margin = -distance if is_around else distance
    figures = [Figure("Stability", margin, "", sines.margin, None, sines.stability.confirmed)]
    if sines.performance:
        grid = grid_gain(sines.performance, nominal, periods)
        allowed = np.abs(1 + 2j * np.pi / periods * sines.disturbance_time)
        worst = float(np.max(sines.allowance * np.abs(grid / (1 + gains * grid)) / allowed))
        figures.append(Figure("Performance", worst, "%", None, 1.0, sines.performance.confirmed))
    return figures
