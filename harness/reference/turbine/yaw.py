"""The yaw loop."""

import math

from harness.compiled import Record, Records, clip, compiled, inner
from harness.reference.turbine.elements import Call, before, slew, smooth_from, wrapped
from harness.reference.turbine.twin import CompiledTwin
from modelspec import constants as c


@compiled
def _yaw(turbines: Records, given: Records) -> None:
    p = given[0]
    sign = -1.0 if p.yaw_clockwise > 0.5 else 1.0
    for k in range(len(turbines)):
        t = turbines[k]
        call, nacelle = Call(t.first != 0, p.interval), sign * t.nacelle_angle
        vane = nacelle + sign * t.yaw_error
        wind = before(call, t.wind_angle, nacelle)
        share = p.interval / (p.vane_filter_time + p.interval)
        t.wind_angle = wrapped(wind + share * wrapped(vane - wind))
        t.misalignment = wrapped(nacelle - t.wind_angle)
        error = wrapped(t.yaw_offset - nacelle + _believed(call, t, p, vane))
        twist = before(call, t.yaw_loop_unwinding, 0.0)
        if abs(nacelle) > p.cable_twist_limit:
            twist = math.copysign(1.0, nacelle)
        elif twist * nacelle < math.pi + c.FACING and abs(error) < c.FACING:
            twist = 0.0
        if twist:
            error = -math.pi * twist
        band = p.yaw_dead_band * (c.YAW_ARRIVED if before(call, t.moving, 0.0) else 1.0)
        t.moving, t.yaw_loop_unwinding = abs(error) > band, twist
        rate = sign * t.moving * error / c.YAW_APPROACH_TIME
        t.yaw_rate = clip(rate, -p.max_yaw_rate, p.max_yaw_rate)


@inner
def _believed(call: Call, t: Record, p: Record, vane: float) -> float:
    """A slow mean of the wind's angle, which stays as near to it as the gusts allow."""
    recent = before(call, t.recent, vane)
    gust = wrapped(vane - recent)
    t.recent = smooth_from(call, recent, recent + gust, c.GUST_TIME, recent)
    t.age = min(before(call, t.age, c.FIRST_CALM) + p.interval, c.SCATTER_TIME)
    least = c.CALM_VANE**2
    t.variance = before(call, t.variance, least)
    if abs(wrapped(recent - t.wind_angle)) < c.TURNING:
        counted = min(gust * gust / t.variance, c.WILDEST**2)
        t.variance = max(t.variance * (1 + (counted - 1) * p.interval / t.age), least)
    behind = wrapped(before(call, t.steady, t.wind_angle) - t.wind_angle)
    slow = smooth_from(call, behind, 0.0, p.yaw_patience, behind)
    t.steady = t.wind_angle + slew(slow, 0.0, c.DOUBT * (math.sqrt(t.variance) - c.CALM_VANE))
    return t.steady


class Yaw(CompiledTwin):
    blocks, law = ("yaw_loop",), _yaw
    reads, keeps = "nacelle_angle yaw_error yaw_offset", "moving recent age variance steady"
    gives, commands = ("wind_angle", "misalignment", "yaw_loop_unwinding"), ("yaw_rate",)
