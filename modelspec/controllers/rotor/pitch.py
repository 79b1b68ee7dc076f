"""Collective pitch: a scheduled PI loop on generator speed, above a floor."""

import casadi as ca

from modelspec import constants as c
from modelspec.controllers.rotor.law import Law, without_3p
from modelspec.modelling.elements import clip, fade


def pitch_loop(law: Law) -> None:
    block, s, p, turbine, by_speed = law
    named, speed, rated = block.named, s.smooth_generator_speed, p.rated_speed

    block.section("The floor, so that the blades are back in time for the next gust")
    steady = block.table("steady_pitch", *turbine.strong_wind, s.wind_estimate)
    low = named("lowest", p.min_pitch + ca.fmax(s.least_pitch, p.pitch_floor_share * steady), "rad")

    block.section("The gains fall as the blades pitch, and ease off while torque is held")
    measured = named("measured_pitch", clip(s.pitch, p.min_pitch, p.max_pitch), "rad")
    last = block.previous("pitch_demand", measured)
    beta = named("beta", last - p.min_pitch, "rad")
    schedule = named("schedule", 1 / (1 + beta / p.pitch_gain_halving))
    kp = named("kp", p.pitch_gain * ca.fmax(schedule - p.pitch_gain_relief, 0), "s")
    rise = named("rise", p.pitch_integral_rise * fade(beta, *c.RISE_PITCH))
    ki = named("ki", s.pitch_loop_share * (p.pitch_integral_gain * schedule + rise))
    eased = named("eased", p.held_easing * s.torque_held * fade(beta, *c.EASING_PITCH))

    block.section("The error in speed, without 3P and the tower's mode")
    even, mode = without_3p(law, "speed_3p", speed), p.tower_notch_frequency
    even = block.notch("speed_tower", even, mode, c.NOTCH_DAMPING, p.tower_notch_depth)
    # A slower rotor answers less to pitch.
    error = (even - s.speed_reference) * (rated / s.speed_reference if by_speed else 1)
    error = named("error", s.pitch_loop_share * (1 - c.EASING * eased) * error, "rad/s")
    slight = named("overspeed", ca.fmax(speed - c.SLIGHT_OVERSPEED * rated, 0), "rad/s")
    grave = named("grave_overspeed", ca.fmax(speed - c.GRAVE_OVERSPEED * rated, 0), "rad/s")

    block.section("The integral, which may not outrun the pitch drive")
    most = named("most_in_a_step", p.max_pitch_rate * block.period, "rad")
    idle = named("idle_step", p.idle_pitch_rate * block.period, "rad")
    boosted = named("boosted_error", error + (1 - eased) * p.overspeed_boost * slight, "rad/s")
    growth = named("usual_growth", clip(ki * boosted * block.period, -most, most), "rad")
    starting = s.speed_ceiling < rated
    lagging = named("is_lagging", ca.logic_and(starting, speed < c.PICKED_UP * s.speed_reference))
    growth = ca.if_else(lagging, ca.fmin(growth, -idle), growth)
    coming = named(
        "coming_speed",
        speed + c.FORESIGHT * block.slope("past_speed", speed, c.TREND_TIME),
        "rad/s",
    )
    trips = coming > ca.fmax(p.overspeed_trip, c.LEAST_TRIP * rated)
    trips = named("heads_for_the_trip", ca.logic_and(p.braking_span > 0, trips))
    growth = named("growth", ca.if_else(trips, most, growth), "rad")
    waits = named("waits_while_feathered", ca.logic_or(s.safety_stop, s.normal_stop))
    held = ca.if_else(
        waits, last, ca.fmax(block.state("integral", measured), measured - c.FOLLOWING)
    )
    held = named("held", held, "rad")
    integral = block.update("integral", clip(held + growth, low, p.max_pitch), "rad")

    block.section("The proportional part and the damper, through the roll-off")
    quick = kp * error + s.damping_pitch + eased * c.CATCHING_UP * p.pitch_gain * grave
    quick = named("proportional", quick, "rad")
    smooth = block.second_order("quick", quick, p.pitch_roll_off, c.FILTER_DAMPING)[0]

    block.section("Their sum, within the limits; a normal stop feathers slowly")
    pitch = named("pi_pitch", integral + ca.if_else(p.pitch_roll_off > 0, smooth, quick), "rad")
    pitch = named("wanted", ca.if_else(s.normal_stop, ca.fmax(pitch, last + idle), pitch), "rad")
    pitch = block.output(
        "pitch_demand", clip(clip(pitch, low, p.max_pitch), last - most, last + most)
    )
    if by_speed:
        unpitched = named("is_unpitched", ca.logic_or(pitch < low + c.PITCHING, starting))
        block.output("saturated", ca.logic_or(s.saturated * unpitched, s.capped))
