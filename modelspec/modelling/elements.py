"""Control elements. Each keeps its memory in a state of its own name, and is stable at any step."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from modelspec.arrays import Array
from modelspec.errors import InputError
from modelspec.modelling.stateful import Stateful, Value

MOST_DELAY = 1000  # steps
# Of a step. A sum of steps that equals a time, but for rounding, has not yet passed it.
ROUNDING = 0.3


def clip(value: Value, low: Value, high: Value) -> ca.SX:
    return ca.fmin(ca.fmax(value, low), high)


def fade(value: Value, start: Value, end: Value) -> ca.SX:
    """From 0 at `start` along a line to 1 at `end`, and held beyond them."""
    return clip((value - start) / (end - start), 0, 1)


def wrap(angle: ca.SX) -> ca.SX:
    """The same angle, within -pi to pi."""
    return angle - 2 * np.pi * ca.floor(angle / (2 * np.pi) + 0.5)


class Elements(Stateful):
    """`start` is an element's memory on the first step."""

    def low_pass(
        self, name: str, value: Value, time_constant: Value, start: Value | None = None
    ) -> ca.SX:
        """A first-order filter, by backward Euler. It starts at its input. Times are in s."""
        before = self.state(name, value if start is None else start, self.per_turbine(value))
        share = self.period / (time_constant + self.period)
        return self.update(name, before + share * (value - before))

    def slope(self, name: str, value: Value, time_constant: Value) -> ca.SX:
        """The change per second, through a low-pass."""
        past = self.low_pass(name, value, time_constant)
        return self.named(f"{name}_slope", (value - past) / time_constant)

    def second_order(
        self, name: str, value: Value, frequency: Value, damping: Value, start: Value | None = None
    ) -> tuple[ca.SX, ca.SX]:
        """A low-pass, and a band-pass with a gain of 1 at `frequency` (rad/s), by Tustin's rule."""
        each = self.per_turbine(ca.vertcat(ca.vec(value), frequency, damping))
        turn = self.label(f"{name}_half_turn", frequency * self.period / 2)
        first = self.state(f"{name}_band", ca.SX.zeros(ca.SX(value).shape), each)
        second = self.state(f"{name}_low", value if start is None else start, each)
        rate = (first + turn * (value - second)) / (1 + turn * (turn + 2 * damping))
        low = second + turn * self.label(f"{name}_rate", rate)
        self.update(f"{name}_band", 2 * rate - first)
        self.update(f"{name}_low", 2 * self.label(f"{name}_low_pass", low) - second)
        return low, 2 * damping * rate

    def notch(
        self, name: str, value: Value, frequency: Value, damping: Value = 0.3, depth: Value = 1
    ) -> ca.SX:
        """Takes the share `depth` out at `frequency` (rad/s). More `damping` makes it wider."""
        band = self.second_order(name, self.label(f"{name}_input", value), frequency, damping)[1]
        return self.named(name, value - depth * band)

    def pi(
        self,
        name: str,
        error: Value,
        gain: Value,
        integral_gain: Value,
        low: Value = -ca.inf,
        high: Value = ca.inf,
        start: Value = 0,
    ) -> ca.SX:
        """The integral is held within the output's limits, so it cannot wind up."""
        before = self.state(name, start, self.per_turbine(error))
        integral = self.update(name, clip(before + integral_gain * error * self.period, low, high))
        return self.named(f"{name}_output", clip(integral + gain * error, low, high))

    def rate_limit(
        self,
        name: str,
        value: Value,
        rise: Value,
        fall: Value | None = None,
        start: Value | None = None,
    ) -> ca.SX:
        """Follows `value` by at most `rise` per second, and `fall` if that differs."""
        last = self.state(name, value if start is None else start, self.per_turbine(value))
        least = last - (rise if fall is None else fall) * self.period
        return self.update(name, clip(value, least, last + rise * self.period))

    @staticmethod
    def dead_band(value: Value, width: Value) -> ca.SX:
        """What lies beyond `width`, to either side of zero."""
        return value - clip(value, -width, width)

    def latch(self, name: str, on: Value, off: Value, start: Value = 0) -> ca.SX:
        """1 from when `on` holds until `off` does. If both hold, it is 1."""
        before = self.state(name, start, self.per_turbine(ca.vertcat(on, off)))
        return self.update(name, ca.logic_or(on, ca.logic_and(before, ca.logic_not(off))))

    def timer(self, name: str, condition: Value) -> ca.SX:
        """For how long `condition` has held without a break, this step included, in s."""
        before = self.state(name, 0, self.per_turbine(condition))
        return self.update(name, ca.if_else(condition, before + self.period, 0), "s")

    def lasted(self, name: str, condition: Value, time: Value) -> ca.SX:
        """Whether `condition` has held for longer than `time`, in s."""
        return self.timer(name, condition) > time + ROUNDING * self.period

    def delay(self, name: str, value: Value, steps: int, start: Value | None = None) -> ca.SX:
        """What `value` was `steps` steps ago; until then `start`, or its first value."""
        if not isinstance(steps, int | np.integer) or not 1 <= steps <= MOST_DELAY:
            raise InputError(f"{name}: a delay is a whole number of 1 to {MOST_DELAY} steps")
        now = ca.vec(ca.SX(value))
        first = now if start is None else ca.vec(start) + ca.SX.zeros(now.numel())
        line = self.state(name, ca.repmat(first, 1, int(steps)), self.per_turbine(now))
        self.update(name, ca.horzcat(now, line[:, :-1]))
        return ca.reshape(line[:, -1], ca.SX(value).shape)

    def table(
        self, name: str, points: Array | Sequence[float], rows: Array | Sequence[float], at: Value
    ) -> ca.SX:
        """Linear between the `rows`, one for each of the rising `points`, and held beyond them."""
        points, rows = np.asarray(points, float), np.asarray(rows, float)
        gaps, last = np.diff(points), len(points) - 1
        if points.ndim != 1 or not last > 0 or len(rows) != len(points) or not (gaps > 0).all():
            raise InputError(f"table '{name}' needs two or more rising points, and a row for each")
        if np.allclose(gaps, gaps[0], rtol=1e-9, atol=0):
            place = clip((at - points[0]) / gaps[0], 0, last)
        else:
            place = sum(fade(at, *pair) for pair in zip(points, points[1:], strict=False))
        place, width = self.label(f"{name}_place", place), rows.size // len(points)
        below = self.label(f"{name}_row", ca.fmin(ca.floor(place), last - 1))
        pair = self.lookup(name, rows, width * below, 2 * width)
        return self.label(name, pair[:width] + (place - below) * (pair[width:] - pair[:width]))
