"""Generator torque, and the speed reference (Silva 2021, II; Smits 2023, section 5-2-2)."""

import math
from dataclasses import dataclass

import casadi as ca

from modelspec.controllers.rotor.design import Design
from modelspec.controllers.rotor.filtering import notched
from modelspec.modelling.block import Block, clip
from modelspec.modelling.graph import Expr
from modelspec.physics.turbine import CLEARANCE, LEAST_TSR
from modelspec.tuning.gains import POWER_FILTER_TIME

# Of rated speed. Full torque comes just below it, so that no law switches on the pitch angle.
STEEP_START, STEEP_END = 0.9, 0.99
RAMP_START = 0.8  # of the cut-in speed
# The shortfall in speed that takes all torque away, and the integral's time, s. A stiffer loop
# would ring with the filter on the speed.
HOLDING, HOLDING_TIME = 0.15, 10.0
MOST_BIAS = 0.25
AMPLE_WINDS = (1.0, 1.1)  # of rated; beyond these, blades on their floor have wind in hand too
SIDE_NOTCH_DAMPING = 0.15
# Of rated power. Were torque to be held from any nearer, a farm's loop would meet a steep gain.
NEARLY_FULL = 0.9
MEAN_TIME, LEAST_MEAN = 30.0, 0.97  # s, beyond a platform's mode; of rated speed
BRAKING_PITCH, BRAKING_PITCH_AFLOAT = 0.3, 1.0  # rad; a slow loop must look further ahead
TREND_TIME = 0.5  # s, over which the rise in speed is taken
HARMLESS, DERATED = 0.05, 0.1  # an overshoot, of rated speed; power held back, of rated
PASSING, PASSING_TIME = 0.5, 5.0  # of the greedy torque, taken off or added in the band; its lag, s
EDGE = 0.07  # of the speed at an edge of the band, over which that comes in
BAND_HYSTERESIS, BAND_TIME = 0.04, 10.0  # of the band's middle; s, of the low-pass on the wind


@dataclass(frozen=True)
class _GreedyCurve:
    """Torque over generator speed: a ramp from cut-in, then k w^2, then a steep line to rated."""

    gain: Expr
    cut_in: Expr
    rated: Expr
    rated_shaft_power: float

    @property
    def _lines(self) -> list[tuple[Expr, Expr]]:
        """Where each leaves zero torque, and its slope."""
        full_torque = self.rated_shaft_power / (STEEP_END * self.rated)
        return [
            (RAMP_START * self.cut_in, self.gain * self.cut_in / (1 - RAMP_START)),
            (STEEP_START * self.rated, full_torque / ((STEEP_END - STEEP_START) * self.rated)),
        ]

    def torque(self, speed: Expr) -> Expr:
        ramp, steep = (slope * (speed - start) for start, slope in self._lines)
        return ca.fmax(ca.fmax(ca.fmin(ramp, self.gain * speed**2), steep), 0)

    def speed(self, shaft_power: Expr) -> Expr:
        ramp, steep = (
            start / 2 + ca.sqrt(start**2 / 4 + shaft_power / slope) for start, slope in self._lines
        )
        return ca.fmin(ca.fmax(ramp, (shaft_power / self.gain) ** (1 / 3)), steep)


def torque_loop(block: Block, design: Design) -> None:
    turbine = design.turbine
    ratio, efficiency = turbine.gear_ratio, turbine.generator_efficiency
    best = turbine.half_rho_area * turbine.max_cp * (turbine.radius / turbine.best_tsr / ratio) ** 3
    cut_in = turbine.cut_in_rotor_speed * ratio
    curve = _GreedyCurve(
        block.parameter(
            "torque_gain", best, "N m s2/rad2", "Greedy torque over speed squared", 1e-6
        ),
        block.parameter("cut_in_speed", cut_in, "rad/s", "Where the greedy curve starts", 1e-3),
        block.parameter("rated_speed"),
        turbine.rated_power / efficiency,
    )
    # Faster than the other filters, so that power is exact, but deaf to the shaft's mode.
    about = "Low-pass on speed, to track power"
    lag = block.parameter("power_filter_time", POWER_FILTER_TIME, "s", about, 0, 10)
    speed = block.low_pass("speed", block.input("generator_speed"), lag)
    speed = ca.fmax(_without_side_sway(block, design, speed), 0.01 * turbine.rated_generator_speed)
    demand = block.input("followed_demand") / efficiency

    brake = _braking(block, design, speed) * curve.rated_shaft_power / speed
    holding = _torque_holding(block, design, demand / curve.rated_shaft_power)
    block.output("torque_held", holding)
    speed += holding * (_mean_speed(block, curve, speed) - speed)
    greedy, tracking = _greedy(block, design, curve), demand / speed
    wanted = ca.fmin(greedy, ca.fmax(tracking, brake))
    wanted += wanted / turbine.rated_torque * block.input("damping_torque")
    wanted = clip(wanted, 0, block.parameter("max_torque"))
    last = block.previous("torque_demand", wanted)
    most = block.parameter("max_torque_rate") * block.period
    block.output("torque_demand", clip(wanted, last - most, last + most))

    if design.by_speed:
        target = _slowed(block, design, curve, demand)
    else:
        target = curve.rated - _head_start(block, design, curve)
    block.output("speed_reference", ca.fmin(target, block.input("speed_ceiling")), "rad/s")
    held_back = ca.logic_or(block.input("safety_stop"), block.input("capped"))
    block.output("saturated", ca.logic_or(greedy < tracking, held_back))


def _torque_holding(block: Block, design: Design, demand_share: Expr) -> Expr:
    """Holding the power takes damping from the rotor. A derated turbine must do so all the same."""
    default = design.unless_plain(design.turbine.torque_holding)
    about = "At full power: 0 holds the power, and 1 the torque"
    holding = block.parameter("torque_holding", default, "-", about, 0, 1, since=2)
    return holding * clip((demand_share - NEARLY_FULL) / (1 - NEARLY_FULL), 0, 1)


def _mean_speed(block: Block, curve: _GreedyCurve, speed: Expr) -> Expr:
    """Lulls keep the mean below rated, so rated torque would fall short of the power."""
    mean = block.state("mean_speed", curve.rated)
    near = clip(speed, 0.9 * curve.rated, 1.1 * curve.rated)
    mean += block.period / (MEAN_TIME + block.period) * (near - mean)
    block.update("mean_speed", mean)
    return clip(mean, LEAST_MEAN * curve.rated, curve.rated)


def _braking(block: Block, design: Design, speed: Expr) -> Expr:
    """The share of rated power that is taken, whatever the demand, to stave off the safety stop."""
    about = "Of overspeed_trip: the last span, in which torque brakes a derated rotor; 0 for none"
    span = block.parameter("braking_span", design.unless_plain(0.05), "-", about, 0, 0.15, since=2)
    left = 1 - speed / block.parameter("overspeed_trip")
    return (span > 0) * clip(1 - left / ca.fmax(span, 1e-6), 0, 1)


def _without_side_sway(block: Block, design: Design, speed: Expr) -> Expr:
    """The nacelle's roll shows in the speed, and a torque that held the power would feed it."""
    default, about = 2 * math.pi * design.turbine.tower_side_frequency, "Of the side-side mode"
    mode = block.parameter("side_notch_frequency", default, "rad/s", about, 1e-3, 100, since=2)
    about = "Keeps that mode out of the torque"
    depth = block.parameter("side_notch_depth", design.unless_plain(1), "-", about, 0, 1, since=2)
    return notched(block, "side", speed, mode, depth, SIDE_NOTCH_DAMPING)


def _greedy(block: Block, design: Design, curve: _GreedyCurve) -> Expr:
    speed = block.input("smooth_generator_speed")
    # Pitched blades have wind in hand, so a dip in speed need not cost torque.
    # A farm that follows a reference must make up for each such dip, so there it counts more.
    default, about = 4.0 if design.follows_reference else 1.5, "On the greedy curve"
    bias = block.parameter("pitched_speed_bias", default, "1/rad", about, 0, 100, since=2)
    wind = block.input("wind_estimate") / design.turbine.rated_wind
    scant = clip((AMPLE_WINDS[1] - wind) / (AMPLE_WINDS[1] - AMPLE_WINDS[0]), 0, 1)
    pitched = block.input("smooth_pitch") - block.parameter("min_pitch")
    pitched -= scant * block.input("least_pitch")
    greedy = curve.torque((1 + clip(bias * pitched, 0, MOST_BIAS)) * speed)
    return _above_least_speed(block, design, _around_band(block, design, greedy))


def _above_least_speed(block: Block, design: Design, greedy: Expr) -> Expr:
    """A PI law on the share of the torque that is taken away."""
    turbine, speed = design.turbine, block.input("smooth_generator_speed")
    default, about = turbine.min_generator_speed, "Of the generator; 0 for none"
    least = block.parameter("min_speed", default, "rad/s", about, since=2)
    lacking = (1 - speed / ca.fmax(least, 1e-6)) / HOLDING
    greedy_power = ca.fmax(turbine.generator_efficiency * greedy * speed, 1)
    at_first = (lacking > -0.1) * (1 - block.input("available_power") / greedy_power)
    relief = clip(block.state("relief", at_first) + lacking * block.period / HOLDING_TIME, 0, 1)
    block.update("relief", relief)
    return greedy * (1 - (least > 0) * clip(relief + lacking, 0, 1))


def _around_band(block: Block, design: Design, greedy: Expr) -> Expr:
    """The wind picks an edge of the band. Torque holds the rotor there, or hurries it across."""
    turbine = design.turbine
    low, high = (design.unless_plain(turbine.gear_ratio * each) for each in turbine.speed_band)
    about = "Generator speeds between this and the next are passed quickly"
    low = block.parameter("speed_band_low", low, "rad/s", about, since=2)
    high = block.parameter("speed_band_high", high, "rad/s", "0 for no band", since=2)
    wind = block.low_pass("band_wind", block.input("wind_estimate"), BAND_TIME)
    best, middle = turbine.best_tsr * turbine.gear_ratio / turbine.radius * wind, (low + high) / 2
    speed = block.input("smooth_generator_speed")
    was_above = block.state("above_band", speed > middle)
    above = best > middle * (1 + BAND_HYSTERESIS * (1 - 2 * was_above))
    block.update("above_band", above)
    inward = speed / ca.fmax(ca.if_else(above, high * (1 + EDGE / 2), low * (1 - EDGE / 2)), 1e-3)
    change = PASSING * clip((inward - 1) / EDGE, -above, 1 - above)
    # Slowly, so that the other turbines of a farm can make up for it.
    lagged = block.state("band_change", 0)
    lagged += block.period / (PASSING_TIME + block.period) * (change - lagged)
    block.update("band_change", lagged)
    return greedy * (1 + (high > 0) * lagged)


def _head_start(block: Block, design: Design, curve: _GreedyCurve) -> Expr:
    """After a deep cut in torque, slow blades must set off before the rotor is at rated speed."""
    about = "Which a derated rotor's blades set off early to reach; 0 for no head start"
    early = design.unless_plain(BRAKING_PITCH_AFLOAT if design.turbine.floating else BRAKING_PITCH)
    braking = block.parameter("braking_pitch", early, "rad", about, 0, 1.5, since=2)
    to_go = ca.fmax(braking + block.parameter("min_pitch") - block.input("smooth_pitch"), 0)
    speed = block.input("smooth_generator_speed")
    acceleration = (speed - block.low_pass("past_speed", speed, TREND_TIME)) / TREND_TIME
    gained = acceleration * to_go / block.parameter("max_pitch_rate")
    spare = block.input("available_power") - block.input("followed_demand")
    derated = clip(spare / (DERATED * design.turbine.rated_power), 0, 1)
    return derated * clip(gained - HARMLESS * curve.rated, 0, MOST_BIAS * curve.rated)


def _slowed(block: Block, design: Design, curve: _GreedyCurve, demand: Expr) -> Expr:
    """The speed at which the greedy curve gives the demand."""
    turbine = design.turbine
    # The last per cent of power takes the rotor up to rated speed, where torque is flat.
    nearly_full = clip(100 * (demand / curve.rated_shaft_power - 0.99), 0, 1)
    target = curve.speed(demand)
    target += nearly_full * (curve.rated - target)
    unstalled = LEAST_TSR * block.input("wind_estimate") * turbine.gear_ratio / turbine.radius
    held = ca.fmax(block.parameter("min_speed"), block.parameter("speed_band_high"))
    target = ca.fmax(ca.fmax(target, unstalled), CLEARANCE * held)
    # Torque sheds the power at once, so pitch need not brake hard and reverse the thrust.
    default = 0.01 * turbine.rated_generator_speed
    fall = block.parameter("speed_reference_fall", default, "rad/s2", "At most", 1e-6)
    last = block.previous("speed_reference", block.input("smooth_generator_speed"), "rad/s")
    return ca.fmin(ca.fmax(target, last - fall * block.period), curve.rated)
