"""Generator torque, and the speed reference (Silva 2021, II; Smits 2023, section 5-2-2)."""

import casadi as ca

from modelspec import constants as c
from modelspec.controllers.rotor.law import Law
from modelspec.modelling.elements import clip, fade
from modelspec.modelling.graph import Expr
from modelspec.physics.turbine import CLEARANCE, LEAST_TSR


def torque_loop(law: Law) -> None:
    block, s, p, turbine, by_speed = law
    named, rated, full = (
        block.named,
        p.rated_speed,
        turbine.rated_power / turbine.generator_efficiency,
    )
    greedy = _above_least_speed(law, _around_band(law, _greedy(law)))

    block.section("The torque that gives the demand, deaf to the shaft's and the side-side mode")
    speed, mode = (
        block.low_pass("speed", s.generator_speed, p.power_filter_time),
        p.side_notch_frequency,
    )
    speed = block.notch("side", speed, mode, c.SIDE_DAMPING, p.side_notch_depth)
    speed = named(
        "quick_speed", ca.fmax(speed, c.LEAST_SPEED * turbine.rated_generator_speed), "rad/s"
    )
    demand = named("shaft_demand", s.followed_demand / turbine.generator_efficiency, "W")
    # A held torque follows the mean speed, since lulls keep that below rated.
    held = block.output("torque_held", p.torque_holding * fade(demand / full, c.NEARLY_FULL, 1))
    usual = named("usual_speed", clip(speed, *(x * rated for x in c.USUAL_SPEEDS)), "rad/s")
    mean = clip(
        block.low_pass("mean_speed", usual, c.MEAN_TIME, rated), c.LEAST_MEAN * rated, rated
    )
    tracking = named(
        "tracking", demand / (speed + held * (block.label("held_speed", mean) - speed)), "N m"
    )

    block.section("Near the trip it brakes, whatever the demand; then the damper and the limits")
    left = named("span_left", (1 - speed / p.overspeed_trip) / ca.fmax(p.braking_span, 1e-6))
    brake = named("brake", (p.braking_span > 0) * clip(1 - left, 0, 1) * full / speed, "N m")
    steady = named("steady", ca.fmin(greedy, ca.fmax(tracking, brake)), "N m")
    wanted = steady + steady / turbine.rated_torque * s.damping_torque
    wanted = named("wanted", clip(wanted, 0, p.max_torque), "N m")
    last, most = block.previous("torque_demand", wanted), p.max_torque_rate * block.period
    block.output("torque_demand", clip(wanted, last - most, last + most))
    block.output("saturated", ca.logic_or(greedy < tracking, ca.logic_or(s.safety_stop, s.capped)))

    target = _slowed(law, demand, full) if by_speed else rated - _head_start(law)
    block.output("speed_reference", ca.fmin(target, s.speed_ceiling), "rad/s")


def _lines(law: Law) -> list[tuple[Expr, Expr]]:
    """Of the greedy curve, below and above k w^2: where each leaves zero torque, and its slope."""
    p, (start, end) = law.p, c.STEEP
    full_torque = law.turbine.rated_power / law.turbine.generator_efficiency / (end * p.rated_speed)
    ramp = law.block.label("ramp_slope", p.torque_gain * p.cut_in_speed / (1 - c.RAMP_START))
    steep = law.block.label("steep_slope", full_torque / ((end - start) * p.rated_speed))
    return [(c.RAMP_START * p.cut_in_speed, ramp), (start * p.rated_speed, steep)]


def _greedy(law: Law) -> Expr:
    block, s, p, turbine, _ = law
    block.section("The greedy curve. Pitched blades have wind in hand, so it is read further up")
    scant = block.named("scant", 1 - fade(s.wind_estimate / turbine.rated_wind, *c.AMPLE_WINDS))
    pitched = block.named("in_hand", s.smooth_pitch - p.min_pitch - scant * s.least_pitch, "rad")
    speed = (1 + clip(p.pitched_speed_bias * pitched, 0, c.MOST_BIAS)) * s.smooth_generator_speed
    speed = block.named("biased_speed", speed, "rad/s")
    ramp, steep = (slope * (speed - start) for start, slope in _lines(law))
    low = block.label("below_steep", ca.fmin(ramp, p.torque_gain * speed**2))
    return block.named("curve", ca.fmax(ca.fmax(low, steep), 0), "N m")


def _around_band(law: Law, greedy: Expr) -> Expr:
    block, s, p, turbine, _ = law
    block.section("The wind picks an edge of the band. Torque holds the rotor there, or hurries it")
    low, high, speed = p.speed_band_low, p.speed_band_high, s.smooth_generator_speed
    wind = block.low_pass("band_wind", s.wind_estimate, c.BAND_TIME)
    best = turbine.best_tsr * turbine.gear_ratio / turbine.radius * wind
    middle = block.named("band_middle", (low + high) / 2, "rad/s")
    up, down = best > middle * (1 + c.BAND_HYSTERESIS), best <= middle * (1 - c.BAND_HYSTERESIS)
    above = block.latch("above_band", up, down, speed > middle)
    edge = ca.if_else(above, high * (1 + c.EDGE / 2), low * (1 - c.EDGE / 2))
    inward = speed / ca.fmax(block.named("edge", edge, "rad/s"), 1e-3)
    change = block.named("push", c.PASSING * clip((inward - 1) / c.EDGE, -above, 1 - above))
    # Slowly, so that the other turbines of a farm can make up for it.
    lagged = block.low_pass("band_change", change, c.PASSING_TIME, start=0)
    return block.named("banded", greedy * (1 + (high > 0) * lagged), "N m")


def _above_least_speed(law: Law, greedy: Expr) -> Expr:
    block, s, p, turbine, _ = law
    block.section("The least speed, by a PI law on the share of the torque that is taken away")
    speed = s.smooth_generator_speed
    lacking = block.named("lacking", (1 - speed / ca.fmax(p.min_speed, 1e-6)) / c.HOLDING)
    power = block.label("greedy_power", ca.fmax(turbine.generator_efficiency * greedy * speed, 1))
    at_first = block.label(
        "first_relief", (lacking > -c.AT_LEAST_SPEED) * (1 - s.available_power / power)
    )
    relief = block.pi("relief", lacking, 1, 1 / c.HOLDING_TIME, 0, 1, at_first)
    return block.named("greedy", greedy * (1 - (p.min_speed > 0) * relief), "N m")


def _head_start(law: Law) -> Expr:
    block, s, p, turbine, _ = law
    block.section("After a deep cut, slow blades must set off before the rotor is at rated speed")
    to_go = block.named("to_go", ca.fmax(p.braking_pitch + p.min_pitch - s.smooth_pitch, 0), "rad")
    rise = block.slope("past_speed", s.smooth_generator_speed, c.TREND_TIME)
    gained = block.named(
        "gained", rise * to_go / p.max_pitch_rate - c.HARMLESS * p.rated_speed, "rad/s"
    )
    spare = fade(s.available_power - s.followed_demand, 0, c.DERATED * turbine.rated_power)
    early = block.named("derated", spare) * clip(gained, 0, c.MOST_BIAS * p.rated_speed)
    return block.named("head_start", early, "rad/s")


def _slowed(law: Law, demand: Expr, full: float) -> Expr:
    block, s, p, turbine, _ = law
    block.section("The speed at which the greedy curve gives the demand")
    ramp, steep = (
        block.label(name, x / 2 + ca.sqrt(x**2 / 4 + demand / slope))
        for name, (x, slope) in zip(("on_ramp", "on_steep"), _lines(law), strict=True)
    )
    target = block.named(
        "on_curve", ca.fmin(ca.fmax(ramp, (demand / p.torque_gain) ** (1 / 3)), steep), "rad/s"
    )
    target += block.label("nearly_full", fade(demand / full, c.LAST_POWER, 1)) * (
        p.rated_speed - target
    )
    unstalled = LEAST_TSR * s.wind_estimate * turbine.gear_ratio / turbine.radius
    clear = block.label(
        "clear", ca.fmax(CLEARANCE * p.min_speed, (CLEARANCE + p.band_room) * p.speed_band_high)
    )
    target = block.named(
        "target", ca.fmax(ca.fmax(block.label("aim", target), unstalled), clear), "rad/s"
    )
    # Torque sheds the power at once, so pitch need not brake hard and reverse the thrust.
    last = block.previous("speed_reference", s.smooth_generator_speed, "rad/s")
    return ca.fmin(ca.fmax(target, last - p.speed_reference_fall * block.period), p.rated_speed)
