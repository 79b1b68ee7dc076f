"""Collective pitch: a scheduled PI loop on generator speed, above a floor."""

import casadi as ca

from modelspec.controllers.rotor.design import WITH_GAINS, Design
from modelspec.controllers.rotor.estimator import by_wind
from modelspec.controllers.rotor.filtering import notched, second_order, without_3p
from modelspec.controllers.rotor.torque import TREND_TIME
from modelspec.modelling.block import Block, clip
from modelspec.modelling.controller import OVERSPEED
from modelspec.modelling.graph import Expr
from modelspec.tuning.gains import FILTER_DAMPING, RISE_PITCH, roll_off

PITCHING = 0.005  # rad above the floor
FOLLOWING = 0.25  # rad by which blades may stand beyond the integral
OVERSPEEDS = (1.025, 1.1)  # of rated; an eased loop heeds only the second
CATCHING_UP = 0.5  # of pitch_gain; in the integral, that overspeed would shake the tower
FORESIGHT = 1.5  # s, of the speed
IDLE_RATE = 0.035  # rad/s
PICKED_UP = 0.7  # of the reference
EASING, EASING_PITCH = 0.3, (0.1, 0.3)  # of the gains; rad above fine pitch, where that comes in


def pitch_loop(block: Block, design: Design) -> None:
    gains, fine = design.gains, block.parameter("min_pitch")
    about = "Pitch per generator speed error"
    proportional = block.parameter("pitch_gain", gains.pitch_gain, "s", about)
    integral = block.parameter(
        "pitch_integral_gain", gains.pitch_integral_gain, "-", "Its integral"
    )
    about = "Pitch that halves both"
    halving = block.parameter("pitch_gain_halving", gains.pitch_gain_halving, "rad", about, 1e-3)
    about = "Of pitch_gain, taken off it at any pitch"
    relief = block.parameter(
        "pitch_gain_relief", gains.pitch_gain_relief, "-", about, 0, 1, **WITH_GAINS
    )
    default, about = gains.pitch_integral_rise, "Added to the integral gain, as the blades pitch"
    rise = block.parameter("pitch_integral_rise", default, "-", about, **WITH_GAINS)
    low, high = _floor(block, design), block.parameter("max_pitch")
    most = block.parameter("max_pitch_rate") * block.period

    start = clip(block.input("pitch"), fine, high)
    last, held = block.previous("pitch_demand", start), block.state("integral", start)
    stop = block.input("normal_stop")
    # While something else feathers the blades, the loop waits where they are.
    waits = ca.logic_or(block.input("safety_stop"), stop)
    held = ca.if_else(waits, last, ca.fmax(held, start - FOLLOWING))
    share = block.input("pitch_loop_share")
    eased = _eased(block, last - fine)
    error = share * (1 - EASING * eased) * _speed_error(block, design)
    schedule = 1 / (1 + (last - fine) / halving)
    # The integral may not outrun the actuator.
    risen = clip((last - fine - RISE_PITCH[0]) / (RISE_PITCH[1] - RISE_PITCH[0]), 0, 1)
    integral = share * (schedule * integral + rise * risen)
    about = "Counts an overspeed this many more times in the integral"
    boost = block.parameter(
        "overspeed_boost", design.unless_plain(3), "-", about, 0, 100, **WITH_GAINS
    )
    speed, reference = block.input("smooth_generator_speed"), block.input("speed_reference")
    starting = block.input("speed_ceiling") < block.parameter("rated_speed")
    slight, grave = (ca.fmax(speed - x * block.parameter("rated_speed"), 0) for x in OVERSPEEDS)
    growth = clip(integral * (error + (1 - eased) * boost * slight) * block.period, -most, most)
    about = "In a normal stop, and in a start until the rotor picks up"
    rate = block.parameter("idle_pitch_rate", IDLE_RATE, "rad/s", about, 1e-3, since=2)
    lagging = speed < PICKED_UP * reference
    growth = ca.if_else(starting * lagging, ca.fmin(growth, -rate * block.period), growth)
    growth = ca.if_else(_heads_for_the_trip(block, speed), most, growth)
    held = clip(held + growth, low, high)
    # Summed before the floor, so that a rotor well below its reference is not pitched at all.
    quick = ca.fmax(schedule - relief, 0) * proportional * error + block.input("damping_pitch")
    quick += eased * CATCHING_UP * proportional * grave
    default = design.unless_plain(roll_off(design.turbine))
    about = "Low-pass on all of the pitch but the integral; 0 for none"
    corner = block.parameter("pitch_roll_off", default, "rad/s", about, **WITH_GAINS)
    smooth = second_order(block, "quick", quick, corner, FILTER_DAMPING, quick)[0]
    pitch = held + ca.if_else(corner > 0, smooth, quick)
    pitch = ca.if_else(stop, ca.fmax(pitch, last + rate * block.period), pitch)
    pitch = clip(clip(pitch, low, high), last - most, last + most)
    block.update("integral", held)
    block.output("pitch_demand", pitch)
    if design.by_speed:
        unpitched = ca.logic_or(pitch < low + PITCHING, starting)
        saturated = block.input("saturated") * unpitched
        block.output("saturated", ca.logic_or(saturated, block.input("capped")))


def _heads_for_the_trip(block: Block, speed: Expr) -> Expr:
    """A gust can outrun the loop, whose gains are small in strong wind, but not the pitch drive."""
    acceleration = (speed - block.low_pass("past_speed", speed, TREND_TIME)) / TREND_TIME
    coming = speed + FORESIGHT * acceleration
    # A lower trip lies within normal running, where the blades would hunt.
    trip = ca.fmax(block.parameter("overspeed_trip"), OVERSPEED * block.parameter("rated_speed"))
    return (block.parameter("braking_span") > 0) * (coming > trip)


def _eased(block: Block, pitched: Expr) -> Expr:
    """The gains are tuned to hold the power. Under a held torque, strong wind damps the rotor."""
    about = "1 slows the loop in strong wind, while torque is held; 0 does not"
    easing = block.parameter("held_easing", 1, "-", about, 0, 1, since=2)
    strong = clip((pitched - EASING_PITCH[0]) / (EASING_PITCH[1] - EASING_PITCH[0]), 0, 1)
    return easing * block.input("torque_held") * strong


def _floor(block: Block, design: Design) -> Expr:
    """Blades that went to fine pitch in a storm's lull could not be back for the next gust."""
    about = "Of the wind's steady pitch, below which it never goes"
    share = block.parameter("pitch_floor_share", 0.7, "-", about, 0, 0.95, since=2)
    wind = block.input("wind_estimate")
    steady = by_wind(block, "steady_pitch", *design.turbine.strong_wind, wind)
    return block.parameter("min_pitch") + ca.fmax(block.input("least_pitch"), share * steady)


def _speed_error(block: Block, design: Design) -> Expr:
    default, about = design.gains.tower_notch_depth, "Keeps the tower's mode out of the pitch loop"
    depth = block.parameter("tower_notch_depth", default, "-", about, 0, 1, **WITH_GAINS)
    speed, target = block.input("smooth_generator_speed"), block.input("speed_reference")
    speed = without_3p(block, "speed_3p", speed, design.turbine.gear_ratio)
    speed = notched(block, "speed_tower", speed, block.parameter("tower_notch_frequency"), depth)
    # A slower rotor answers less to pitch.
    return (speed - target) * (block.parameter("rated_speed") / target if design.by_speed else 1)
