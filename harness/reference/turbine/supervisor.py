"""A turbine's starts, stops and storm limit."""

from harness.compiled import Record, Records, clip, compiled, inner
from harness.reference.turbine.elements import (
    Call,
    before,
    counted,
    has_lasted,
    ramp,
    smooth_from,
)
from harness.reference.turbine.twin import CompiledTwin
from modelspec import constants as c
from modelspec.signals import TurbineState

_PRODUCTION, _STORM, _IDLE, _START_UP, _STOPPING, _EMERGENCY = map(float, TurbineState)


@compiled
def _supervise(turbines: Records, given: Records) -> None:
    p = given[0]
    onset, rated = p.storm_wind if p.storm_wind else 1e3, p.turbine.rated_power
    for k in range(len(turbines)):
        t = turbines[k]
        call, wind, idle = Call(t.first != 0, p.interval), t.wind_estimate, t.pitch > c.IDLING_PITCH
        start = wind if idle or wind < onset else onset
        t.mean_wind = smooth_from(call, t.mean_wind, wind, p.storm_filter_time, start)
        edge = p.storm_restart_factor if before(call, t.stormy, 0.0) else p.storm_stop_factor
        t.stormy = t.mean_wind > onset * edge
        share = ramp(t.mean_wind, onset * p.storm_stop_factor, onset)
        halted = t.stormy != 0 or t.yaw_loop_unwinding != 0
        most = 0.0 if halted else rated * share
        t.unwanted = counted(call, t.unwanted, t.power_demand < c.NO_DEMAND * rated)
        t.normal_stop = halted or (p.stop_delay > 0 and has_lasted(call, t.unwanted, p.stop_delay))
        t.capped, t.available_power = most < t.power_demand, min(t.available_power, most)
        t.followed_demand = min(_ramped(call, t, p), most)

        ceiling = before(call, t.speed_ceiling, p.rated_speed) + p.start_up_rate * p.interval
        if t.normal_stop or t.safety_stop or idle:
            ceiling = max(t.smooth_generator_speed, c.START_SPEED * p.rated_speed)
        t.speed_ceiling = min(ceiling, p.rated_speed)
        if t.safety_stop:
            t.turbine_state = _EMERGENCY
        elif t.pitch > p.max_pitch - c.FEATHERED:
            t.turbine_state = _IDLE
        elif t.normal_stop:
            t.turbine_state = _STOPPING
        elif ceiling < p.rated_speed:
            t.turbine_state = _START_UP
        else:
            t.turbine_state = _STORM if share < 1 else _PRODUCTION


@inner
def _ramped(call: Call, t: Record, p: Record) -> float:
    asked, time = t.power_demand, min(p.demand_ramp_time, c.RAMP_SHARE * p.farm_period)
    here, stride = before(call, t.followed, asked), before(call, t.stride, 0.0)
    if asked != before(call, t.asked, asked):
        if t.saturated and asked < here:
            here = clip(t.power, asked, here)
        stride = max(stride, abs(asked - here) / max(time / p.interval, 1.0))
    t.asked, t.followed = asked, here + clip(asked - here, -stride, stride)
    t.stride = stride if abs(asked - t.followed) > 1e-6 else 0.0
    return t.followed


class Supervisor(CompiledTwin):
    blocks, law = ("turbine_supervisor",), _supervise
    reads = """pitch power power_demand safety_stop wind_estimate smooth_generator_speed
        yaw_loop_unwinding"""
    recalls = ("saturated",)
    keeps = "mean_wind stormy unwanted asked followed stride"
    gives = (
        *("normal_stop", "capped", "followed_demand", "speed_ceiling"),
        *("available_power", "turbine_state"),
    )
