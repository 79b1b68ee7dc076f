"""The spec's reference under the operator's limit, reserve and ramp rate."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from harness.yardstick.shaping import Shaping
from modelspec.arrays import Array
from modelspec.cases.case import Case


@dataclass(frozen=True)
class Requests:
    case: Case
    time: Array  # s
    available: Array | None  # W, steady, of aligned turbines in their true winds
    power: Array  # W, that the farm gave

    def reserve_ceiling(self) -> Array:
        wanted, time = self.case.spec.reference, self.time
        if not wanted.delta or self.available is None:
            return np.full_like(time, np.inf)
        # Before the run, the wind was as at its start.
        energy = cumulative_trapezoid(self.available - self.available[0], time, initial=0)
        recent = energy - np.interp(time - wanted.averaging, time, energy)
        return (1 - wanted.delta) * (self.available[0] + recent / wanted.averaging)

    def ramped(self, asked: Array) -> Array:
        """A rise starts from no more than the wind gives, or power would jump when it returns."""
        rate = self.case.spec.reference.ramp_rate
        if not rate:
            return asked
        reach = np.maximum(self.power, np.inf if self.available is None else self.available)
        strides = rate * np.diff(self.time, prepend=self.time[0])
        ahead = rate * self.case.spec.controller.period
        # OpenFAST's first sample has no power yet.
        last, shaped = float(self.power[0] or self.power[1:2].sum()), []
        for wanted, stride, most in zip(asked.tolist(), strides, reach + ahead, strict=True):
            last = min(last, most)
            shaped.append(last := min(max(wanted, last - stride), last + stride))
        return np.array(shaped)


def with_operators_requests(
    requests: Requests, shaping: Shaping | None
) -> tuple[Array, Array | None, Array]:
    """The target; the most that the requests allow, if any; and that where the reserve sets it."""
    case, time = requests.case, requests.time
    wanted, asked = case.spec.reference, case.signals["reference"](time)
    if shaping and shaping.first:
        asked = shaping.shaped(shaping.first, case.signals["reference"], time)
    if not case.has_reference:
        asked = np.full_like(time, np.inf)
    limit, reserve = math.inf if wanted.limit is None else wanted.limit, requests.reserve_ceiling()
    most = np.minimum(limit, reserve)
    target = requested = requests.ramped(np.clip(asked, 0, np.minimum(most, case.rated_power)))
    if shaping and shaping.last:
        target = shaping.shaped(shaping.last, lambda now: np.interp(now, time, requested), time)
    by_reserve = np.where(reserve < np.minimum(asked, limit), reserve, 0.0)
    if wanted.limit is None and not wanted.delta and not wanted.ramp_rate:
        return target, None, by_reserve
    # While the ramp comes down to a limit, the ramp is what was asked for.
    target = np.minimum(target, np.maximum(most, requested))
    return target, np.maximum(requested, target) if wanted.ramp_rate else most, by_reserve
