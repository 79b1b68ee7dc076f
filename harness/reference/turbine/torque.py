"""A rotor's torque, and the speed that its pitch is to hold."""

import math

from harness.compiled import Record, clip, inner
from harness.reference.turbine.elements import (
    Call,
    before,
    notch,
    ramp,
    slew,
    smooth,
    smooth_from,
)
from modelspec import constants as c
from modelspec.physics.turbine import CLEARANCE, LEAST_TSR


@inner
def set_torque(call: Call, t: Record, p: Record) -> tuple[float, bool]:
    """Returns how far the torque is held, and whether the wind gives less than the demand."""
    turbine, speed = p.turbine, t.smooth_generator_speed
    needed = t.least_pitch * (1 - ramp(t.wind_estimate / turbine.rated_wind, *c.AMPLE_WINDS))
    in_hand = p.pitched_speed_bias * (t.smooth_pitch - p.min_pitch - needed)
    greedy = _greedy_torque(speed + clip(in_hand, 0.0, c.MOST_BIAS) * speed, p)
    if p.speed_band_high:
        greedy *= _in_band(call, t, p)
    if p.min_speed:
        greedy *= _share_kept(call, t, p, greedy)

    t.quick = smooth(call, t.quick, t.generator_speed, p.power_filter_time)
    quick = notch(call, t.side, t.quick, p.side_notch_frequency, c.SIDE_DAMPING, p.side_notch_depth)
    quick = max(quick, c.LEAST_SPEED * turbine.rated_generator_speed)
    held = p.torque_holding * ramp(t.followed_demand / turbine.rated_power, c.NEARLY_FULL, 1.0)
    seen = p.rated_speed * clip(quick / p.rated_speed, *c.USUAL_SPEEDS)
    t.usual = smooth_from(call, t.usual, seen, c.MEAN_TIME, p.rated_speed)
    usual = clip(t.usual, c.LEAST_MEAN * p.rated_speed, p.rated_speed)
    tracking = (
        t.followed_demand / turbine.generator_efficiency / (held * usual + (1 - held) * quick)
    )
    brake, trip = 0.0, p.overspeed_trip
    if p.braking_span:
        brake = ramp(quick, trip - p.braking_span * trip, trip) * _full_power(p) / quick

    steady = min(greedy, max(tracking, brake))
    wanted = clip(steady * (1 + t.damping_torque / turbine.rated_torque), 0.0, p.max_torque)
    last = before(call, t.torque_demand, wanted)
    t.torque_demand = slew(wanted, last, p.max_torque_rate * p.interval)
    t.speed_reference = min(
        t.speed_ceiling, _slowed(call, t, p) if p.by_speed else _lowered(call, t, p)
    )
    return held, greedy < tracking


@inner
def _full_power(p: Record) -> float:
    return p.turbine.rated_power / p.turbine.generator_efficiency


@inner
def _lines(p: Record) -> tuple[float, float, float, float]:
    """Of the greedy curve, below and above k w^2: where each starts, and its slope."""
    start, end = c.STEEP[0] * p.rated_speed, c.STEEP[1] * p.rated_speed
    gentle = p.torque_gain * p.cut_in_speed / (1 - c.RAMP_START)
    return c.RAMP_START * p.cut_in_speed, gentle, start, _full_power(p) / end / (end - start)


@inner
def _greedy_torque(speed: float, p: Record) -> float:
    low, gentle, high, steep = _lines(p)
    usual = min(gentle * (speed - low), p.torque_gain * speed * speed)
    return max(max(usual, steep * (speed - high)), 0.0)


@inner
def _share_kept(call: Call, t: Record, p: Record, greedy: float) -> float:
    speed, in_the_wind = t.smooth_generator_speed, 1.0
    ahead = (speed / p.min_speed - 1) / c.HOLDING
    if ahead < c.AT_LEAST_SPEED:
        in_the_wind = t.available_power / max(p.turbine.generator_efficiency * greedy * speed, 1.0)
    t.kept = clip(before(call, t.kept, in_the_wind) + p.interval * ahead / c.HOLDING_TIME, 0.0, 1.0)
    return clip(t.kept + ahead, 0.0, 1.0)


@inner
def _in_band(call: Call, t: Record, p: Record) -> float:
    """The factor on the greedy torque."""
    turbine, low, high = p.turbine, p.speed_band_low, p.speed_band_high
    speed, middle = t.smooth_generator_speed, (low + high) / 2
    t.band_wind = smooth(call, t.band_wind, t.wind_estimate, c.BAND_TIME)
    turning_point = middle / turbine.gear_ratio * turbine.radius / turbine.best_tsr
    side = -1.0 if before(call, t.above, 1.0 * (speed > middle)) else 1.0
    t.above = t.band_wind > turning_point * (1 + side * c.BAND_HYSTERESIS)
    if t.above:
        wanted = -clip((1 - speed / (high + high * c.EDGE / 2)) / c.EDGE, 0.0, 1.0)
    else:
        wanted = clip((speed / max(low - low * c.EDGE / 2, 1e-3) - 1) / c.EDGE, 0.0, 1.0)
    t.in_band = smooth_from(call, t.in_band, wanted, c.PASSING_TIME, 0.0)
    return 1 + c.PASSING * t.in_band


@inner
def _lowered(call: Call, t: Record, p: Record) -> float:
    """Rated speed, less what a derated rotor would gain before its blades could brake it."""
    seconds = max(p.braking_pitch - (t.smooth_pitch - p.min_pitch), 0.0) / p.max_pitch_rate
    rise = (t.smooth_generator_speed - t.past_speed) / c.TREND_TIME * seconds / p.rated_speed
    spare = ramp((t.available_power - t.followed_demand) / p.turbine.rated_power, 0.0, c.DERATED)
    return p.rated_speed * (1 - spare * clip(rise - c.HARMLESS, 0.0, c.MOST_BIAS))


@inner
def _slowed(call: Call, t: Record, p: Record) -> float:
    """The speed at which the greedy curve gives the demand."""
    turbine, demand = p.turbine, t.followed_demand / p.turbine.generator_efficiency
    low, gentle, high, steep = _lines(p)
    low = (low + math.sqrt(low * low + 4 * demand / gentle)) / 2
    high = (high + math.sqrt(high * high + 4 * demand / steep)) / 2
    target = min(max(low, (demand / p.torque_gain) ** (1 / 3)), high)
    target += ramp(demand / _full_power(p), c.LAST_POWER, 1.0) * (p.rated_speed - target)
    target = max(target, LEAST_TSR * t.wind_estimate / turbine.radius * turbine.gear_ratio)
    target = max(
        target, max(CLEARANCE * p.min_speed, (CLEARANCE + p.band_room) * p.speed_band_high)
    )
    last = before(call, t.speed_reference, t.smooth_generator_speed)
    return max(target, last - p.speed_reference_fall * p.interval)
