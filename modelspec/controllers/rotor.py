"""A rotor's torque and pitch loops (Silva 2021, section II; Smits 2023, section 5-2-2)."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from modelspec.block import Block, clip
from modelspec.controller import Controller
from modelspec.controllers import estimator
from modelspec.graph import Expr
from modelspec.turbine import Turbine

# Of rated speed. Full torque comes just below it, so that no law switches on the pitch angle.
STEEP_START, STEEP_END = 0.9, 0.99
RAMP_START = 0.8  # of the cut-in speed
PITCHING = 0.005  # rad above fine pitch
LEAST_TSR = 4.0  # slower than this, the blades stall and the wind cannot be estimated
START_SPEED, START_RATE = 0.5, 0.025  # of rated speed; the rate is per time constant of the loop
HOLDING = 0.015  # of the least speed, each way, over which the torque comes in
CLEARANCE = 1.2  # of the least speed, so that an undershoot of a lowered reference keeps its torque
MOST_BIAS = 0.25
FOLLOWING = 0.25  # rad by which blades may stand beyond the integral
_DAMPING = 0.8


def build(controller: Controller) -> None:
    turbine = controller.case.turbine
    estimator.build(controller)
    by_speed = controller.case.spec.controller.derates_by_speed
    _torque(controller.turbine_block("torque_loop"), turbine, by_speed)
    _pitch(controller.turbine_block("pitch_loop"), turbine, by_speed)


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


def _torque(block: Block, turbine: Turbine, by_speed: bool) -> None:
    ratio, efficiency = turbine.gear_ratio, turbine.generator_efficiency
    best = turbine.half_rho_area * turbine.max_cp * (turbine.radius / turbine.best_tsr / ratio) ** 3
    rated, cut_in = turbine.rated_generator_speed, turbine.cut_in_rotor_speed * ratio
    curve = _GreedyCurve(
        block.parameter(
            "torque_gain", best, "N m s2/rad2", "Greedy torque over speed squared", 1e-6
        ),
        block.parameter("cut_in_speed", cut_in, "rad/s", "Where the greedy curve starts", 1e-3),
        block.parameter("rated_speed", rated, "rad/s", "Generator speed that pitch holds", 1e-3),
        turbine.rated_power / efficiency,
    )
    # Faster than the other filters, so that power is exact, but deaf to the shaft's mode.
    lag = block.parameter("power_filter_time", 0.2, "s", "Low-pass on speed, to track power", 0, 10)
    speed = ca.fmax(block.low_pass("speed", block.input("generator_speed"), lag), 0.01 * rated)
    demand = block.input("power_demand") / efficiency

    # Pitched blades have wind in hand, so a dip in speed need not cost torque.
    bias = block.parameter(
        "pitched_speed_bias", 1.5, "1/rad", "On the greedy curve", 0, 100, since=2
    )
    pitched = block.input("smooth_pitch") - _least_pitch(block)
    faster = 1 + clip(bias * pitched, 0, MOST_BIAS)
    greedy = curve.torque(faster * block.input("smooth_generator_speed"))
    least = block.parameter(
        "min_speed", turbine.min_generator_speed, "rad/s", "Of the generator; 0 for none", since=2
    )
    above = block.input("smooth_generator_speed") - (1 - HOLDING) * least
    holding = curve.gain * least * ca.fmax(above, 0) / (2 * HOLDING)
    greedy = ca.if_else(least > 0, ca.fmin(greedy, holding), greedy)
    tracking = demand / speed
    wanted = ca.fmin(ca.fmin(greedy, tracking), block.parameter("max_torque"))
    last = block.previous("torque_demand", wanted)
    most = block.parameter("max_torque_rate") * block.period
    block.output("torque_demand", clip(wanted, last - most, last + most))

    target = curve.rated
    if by_speed:
        # The last per cent of power takes the rotor up to rated speed, where torque is flat.
        nearly_full = clip(100 * (demand / curve.rated_shaft_power - 0.99), 0, 1)
        target = curve.speed(demand)
        target += nearly_full * (curve.rated - target)
        unstalled = LEAST_TSR * block.input("wind_estimate") * ratio / turbine.radius
        target = ca.fmax(ca.fmax(target, unstalled), CLEARANCE * least)
        # Torque sheds the power at once, so pitch need not brake hard and reverse the thrust.
        fall = block.parameter("speed_reference_fall", 0.01 * rated, "rad/s2", "At most", 1e-6)
        last = block.previous("speed_reference", block.input("smooth_generator_speed"), "rad/s")
        target = ca.fmin(ca.fmax(target, last - fall * block.period), curve.rated)
    ceiling = _start_ramp(block, turbine)
    block.output("saturated", ca.logic_or(greedy < tracking, block.input("safety_stop")))
    block.output("speed_reference", ca.fmin(target, ceiling), "rad/s")


def _least_pitch(block: Block) -> Expr:
    return block.parameter("min_pitch") + block.input("light_wind_pitch")


def _start_ramp(block: Block, turbine: Turbine) -> Expr:
    """After idling or a stop the speed reference rises slowly, or the rotor would overshoot it."""
    rated = block.parameter("rated_speed")
    default = START_RATE * turbine.pitch_bandwidth * turbine.rated_generator_speed
    rise = block.parameter("start_up_rate", default, "rad/s2", "Of the speed", 1e-6, since=2)
    idle = ca.logic_or(block.input("pitch") > estimator.IDLING_PITCH, block.input("safety_stop"))
    from_here = ca.fmax(block.input("smooth_generator_speed"), START_SPEED * rated)
    ceiling = block.state("start_ramp", rated) + rise * block.period
    ceiling = ca.fmin(ca.if_else(idle, from_here, ceiling), rated)
    block.update("start_ramp", ceiling)
    return ceiling


def _pitch(block: Block, turbine: Turbine, by_speed: bool) -> None:
    gain, integral_gain, doubling = _pitch_gains(turbine)
    proportional = block.parameter("pitch_gain", gain, "s", "Pitch per generator speed error")
    integral = block.parameter("pitch_integral_gain", integral_gain, "-", "Its integral")
    halving = block.parameter("pitch_gain_halving", doubling, "rad", "Pitch that halves both", 1e-3)
    # Blades that went to fine pitch in a storm's lull could not be back in time for the next gust.
    about = "Of the wind's steady pitch, below which it never goes"
    share = block.parameter("pitch_floor_share", 0.7, "-", about, 0, 0.95, since=2)
    steady = estimator.by_wind(
        block, "steady_pitch", *turbine.strong_wind, block.input("wind_estimate")
    )
    low, high = _least_pitch(block) + share * steady, block.parameter("max_pitch")
    most = block.parameter("max_pitch_rate") * block.period

    start = clip(block.input("pitch"), block.parameter("min_pitch"), high)
    last, held = block.previous("pitch_demand", start), block.state("integral", start)
    # While something else feathers the blades, the loop waits where they are.
    held = ca.if_else(block.input("safety_stop"), last, ca.fmax(held, start - FOLLOWING))
    target = block.input("speed_reference")
    error = block.input("smooth_generator_speed") - target
    schedule = 1 / (1 + (last - block.parameter("min_pitch")) / halving)
    if by_speed:
        # A slower rotor answers less to pitch.
        schedule *= block.parameter("rated_speed") / target
    # The integral may not outrun the actuator.
    held = clip(held + clip(schedule * integral * error * block.period, -most, most), low, high)
    pitch = clip(clip(held + schedule * proportional * error, low, high), last - most, last + most)
    block.update("integral", held)
    block.output("pitch_demand", pitch)
    if by_speed:
        starting = block.input("torque_loop_start_ramp") < block.parameter("rated_speed")
        unpitched = ca.logic_or(pitch < low + PITCHING, starting)
        block.output("saturated", block.input("saturated") * unpitched)


def _pitch_gains(turbine: Turbine) -> tuple[float, float, float]:
    """PI gains at fine pitch, and the pitch at which the rotor is twice as sensitive."""
    wind = np.linspace(1.05 * turbine.rated_wind, turbine.cut_out_wind, 20)
    speed, pitch = turbine.rated_rotor_speed, turbine.steady(wind).pitch
    step = 0.01
    below, above = (turbine.aerodynamic_torque(wind, speed, pitch + d) for d in (-step, step))
    sensitivity = (below - above) / (2 * step)
    slope, at_fine = np.polyfit(pitch - turbine.fine_pitch, sensitivity, 1)
    # The surface is flat at its peak, where no finite gain would place the poles.
    at_fine = max(at_fine, 0.15 * sensitivity.max())
    per_error = turbine.inertia / (turbine.gear_ratio * at_fine)
    bandwidth = turbine.pitch_bandwidth
    doubling = at_fine / max(slope, 0.1 * at_fine)
    return 2 * _DAMPING * bandwidth * per_error, bandwidth**2 * per_error, doubling
