"""What every kind of turbine has: limits on its commands, and a yaw drive."""

import math

import numpy as np

from harness.compiled import Record, Records, clip, inner, record, records
from modelspec.arrays import Array
from modelspec.cases.case import Case

YAW_LAG = 0.25  # s, of the rate
MOVING = 0.05  # of its greatest rate; slower than this, a nacelle stands

_NACELLE = record("angle", "rate", "fastest", "kept", "vane_bias", "travel", "starts")


@inner
def taken(demand: float, low: float, high: float, held: float) -> float:
    """A demand that is not finite is ignored."""
    return clip(demand, low, high) if math.isfinite(demand) else held


def make_nacelles(case: Case, angle: Array) -> Records:
    kept = math.exp(-case.spec.scenario.step / YAW_LAG)
    fastest = case.fleet.each("max_yaw_rate")
    bias = np.radians(case.spec.scenario.vane_bias)
    return records(case.count, _NACELLE, angle=angle, fastest=fastest, kept=kept, vane_bias=bias)


@inner
def turn(nacelle: Record, demand: float, step: float) -> None:
    # Without a usable demand it is the angle that is held: a held rate would never stop.
    demand = taken(demand, -nacelle.fastest, nacelle.fastest, 0.0)
    lagging, least = nacelle.rate - demand, MOVING * nacelle.fastest
    move = demand * step + lagging * YAW_LAG * (1 - nacelle.kept)
    rate = demand + lagging * nacelle.kept
    nacelle.starts += rate > least >= nacelle.rate or rate < -least <= nacelle.rate
    nacelle.angle += move
    nacelle.travel += abs(move)
    nacelle.rate = rate
