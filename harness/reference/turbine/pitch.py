"""A rotor's pitch loop, which runs with its torque law."""

from harness.compiled import Record, Records, clip, compiled, inner
from harness.reference.turbine.elements import (
    Call,
    before,
    look_up,
    notch,
    oscillate,
    ramp,
    slew,
    smooth,
    without_3p,
)
from harness.reference.turbine.torque import set_torque
from harness.reference.turbine.twin import CompiledTwin
from modelspec import constants as c


@compiled
def _control(turbines: Records, given: Records) -> None:
    p = given[0]
    for k in range(len(turbines)):
        t = turbines[k]
        call = Call(t.first != 0, p.interval)
        t.past_speed = smooth(call, t.past_speed, t.smooth_generator_speed, c.TREND_TIME)
        held, is_short = set_torque(call, t, p)
        steady = look_up(t.wind_estimate, p.turbine.strong_wind)
        low = p.min_pitch + max(t.least_pitch, p.pitch_floor_share * steady)
        t.pitch_demand = _pitch(call, t, p, low, held)
        has_wind_in_hand = t.pitch_demand >= low + c.PITCHING and t.speed_ceiling >= p.rated_speed
        is_short = (is_short or t.safety_stop != 0) and not (p.by_speed and has_wind_in_hand)
        t.saturated = is_short or t.capped != 0


@inner
def _pitch(call: Call, t: Record, p: Record, low: float, held: float) -> float:
    speed, target, share = t.smooth_generator_speed, t.speed_reference, t.pitch_loop_share
    most, slowly = p.max_pitch_rate * p.interval, p.idle_pitch_rate * p.interval
    measured = clip(t.pitch, p.min_pitch, p.max_pitch)
    last = before(call, t.pitch_demand, measured)
    pitched = last - p.min_pitch
    fall = p.pitch_gain_halving / (p.pitch_gain_halving + pitched)
    calm = held * p.held_easing * ramp(pitched, *c.EASING_PITCH)

    even = without_3p(call, t.at_3p, speed, speed, p)
    even = notch(
        call, t.at_tower, even, p.tower_notch_frequency, c.NOTCH_DAMPING, p.tower_notch_depth
    )
    error = share * (even - target) * (1 - c.EASING * calm)
    if p.by_speed:
        error *= p.rated_speed / target

    slope = share * (
        p.pitch_integral_rise * ramp(pitched, *c.RISE_PITCH) + p.pitch_integral_gain * fall
    )
    too_fast = (1 - calm) * max(speed - c.SLIGHT_OVERSPEED * p.rated_speed, 0.0)
    growth = clip(slope * (error + p.overspeed_boost * too_fast) * p.interval, -most, most)
    if t.speed_ceiling < p.rated_speed and speed < c.PICKED_UP * target:
        growth = min(growth, -slowly)
    coming = speed + c.FORESIGHT * (speed - t.past_speed) / c.TREND_TIME
    if p.braking_span and coming > max(p.overspeed_trip, c.LEAST_TRIP * p.rated_speed):
        growth = most
    integral = max(before(call, t.integral, measured), measured - c.FOLLOWING)
    t.integral = clip(
        (last if t.safety_stop or t.normal_stop else integral) + growth, low, p.max_pitch
    )

    urgent = calm * c.CATCHING_UP * max(speed - c.GRAVE_OVERSPEED * p.rated_speed, 0.0)
    quick = p.pitch_gain * (max(fall - p.pitch_gain_relief, 0.0) * error + urgent) + t.damping_pitch
    if p.pitch_roll_off:
        quick = oscillate(call, t.rolled_off, quick, p.pitch_roll_off, c.FILTER_DAMPING, quick)[0]
    if t.normal_stop:
        low = max(low, last + slowly)
    return slew(clip(t.integral + quick, low, p.max_pitch), last, most)


class Rotor(CompiledTwin):
    blocks, law = ("torque_loop", "pitch_loop"), _control
    reads = """generator_speed pitch safety_stop smooth_generator_speed smooth_pitch wind_estimate
        available_power least_pitch followed_demand speed_ceiling normal_stop capped
        damping_torque damping_pitch pitch_loop_share"""
    keeps = "past_speed quick usual kept band_wind above in_band integral"
    oscillators = "side at_3p at_tower rolled_off"
    gives, commands = ("saturated", "speed_reference"), ("torque_demand", "pitch_demand")
