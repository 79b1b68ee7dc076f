"""Limits, tables and filters. A filter takes its last value, which the caller keeps."""

import math
from typing import NamedTuple

from harness.compiled import Record, clip, inner
from modelspec import constants as c
from modelspec.arrays import Array


class Call(NamedTuple):
    first: bool  # since the turbine's laws last started afresh
    interval: float  # s


@inner
def slew(wanted: float, last: float, most: float) -> float:
    return clip(wanted, last - most, last + most)


@inner
def wrapped(angle: float) -> float:
    return (angle + math.pi) % math.tau - math.pi


@inner
def ramp(value: float, start: float, end: float) -> float:
    """From 0 at `start` to 1 at `end`."""
    return clip((value - start) / (end - start), 0.0, 1.0)


@inner
def look_up(value: float, table: Array) -> float:
    """Linear in a table of two rows, and held beyond its ends."""
    k = 1
    while k < table.shape[1] - 1 and table[0, k] < value:
        k += 1
    return table[1, k - 1] + (table[1, k] - table[1, k - 1]) * ramp(
        value, table[0, k - 1], table[0, k]
    )


@inner
def before(call: Call, last: float, start: float) -> float:
    return start if call.first else last


@inner
def smooth(call: Call, last: float, value: float, lag: float) -> float:
    """A low-pass that starts at its input."""
    return smooth_from(call, last, value, lag, value)


@inner
def smooth_from(call: Call, last: float, value: float, lag: float, start: float) -> float:
    return (lag * before(call, last, start) + call.interval * value) / (lag + call.interval)


@inner
def counted(call: Call, last: float, holds: bool) -> float:
    """The calls in a row on which something has held. A sum of times would round."""
    return before(call, last, 0.0) + 1 if holds else 0.0


@inner
def has_lasted(call: Call, count: float, time: float) -> bool:
    return count > time / call.interval + 0.3


@inner
def oscillate(
    call: Call, state: Array, value: float, frequency: float, damping: float, start: float
) -> tuple[float, float]:
    """A damped mass that follows `value`: its place, and its speed over `frequency`.

    By the trapezoidal rule, which keeps each state half a step ahead.
    """
    h = frequency * call.interval / 2
    ahead, speed_ahead = before(call, state[0], start), before(call, state[1], 0.0)
    drag = 1 + 2 * damping * h
    place = (drag * ahead + h * (speed_ahead + h * value)) / (drag + h * h)
    speed = (speed_ahead + h * (value - place)) / drag
    state[0], state[1] = place + h * speed, 2 * speed - speed_ahead
    return place, speed


@inner
def notch(call: Call, state: Array, value: float, at: float, damping: float, depth: float) -> float:
    return value - 2 * damping * depth * oscillate(call, state, value, at, damping, value)[1]


@inner
def without_3p(call: Call, state: Array, value: float, speed: float, p: Record) -> float:
    """`speed` is the generator's."""
    passing = 3 * max(speed, c.LEAST_3P * p.rated_speed) / p.turbine.gear_ratio
    return notch(call, state, value, passing, c.NOTCH_DAMPING, p.notch_3p_depth)
