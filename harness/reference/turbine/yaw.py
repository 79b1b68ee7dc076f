"""The yaw loop."""

import math

from harness.compiled import Records, clip, compiled
from harness.reference.turbine.elements import (
    Call,
    before,
    wrapped,
)
from harness.reference.turbine.twin import CompiledTwin
from modelspec import constants as c


@compiled
def _yaw(turbines: Records, given: Records) -> None:
    p = given[0]
    sign = -1.0 if p.yaw_clockwise > 0.5 else 1.0
    for k in range(len(turbines)):
        t = turbines[k]
        call, nacelle = Call(t.first != 0, p.interval), sign * t.nacelle_angle
        wind = before(call, t.wind_angle, nacelle)
        share = p.interval / (p.vane_filter_time + p.interval)
        t.wind_angle = wrapped(wind + share * wrapped(nacelle + sign * t.yaw_error - wind))
        t.misalignment = wrapped(nacelle - t.wind_angle)
        error, twist = (
            wrapped(t.yaw_offset - t.misalignment),
            before(call, t.yaw_loop_unwinding, 0.0),
        )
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


class Yaw(CompiledTwin):
    blocks, law = ("yaw_loop",), _yaw
    reads, keeps = "nacelle_angle yaw_error yaw_offset", "moving"
    gives, commands = ("wind_angle", "misalignment", "yaw_loop_unwinding"), ("yaw_rate",)
