"""When the turbine runs, how much it may give, and how it starts and stops."""

import casadi as ca

from modelspec.controllers.rotor.design import Design
from modelspec.controllers.rotor.estimator import IDLING_PITCH
from modelspec.modelling.block import Block, clip
from modelspec.modelling.graph import Expr
from modelspec.physics.turbine import STORM_FILTER_TIME, STORM_RESTART, STORM_STOP
from modelspec.signals import TurbineState

START_SPEED, START_RATE = 0.5, 0.025  # of rated speed; the rate is per time constant of the loop
FEATHERED = 0.1  # rad from max_pitch
RAMP_SHARE = 0.8  # of the farm period, so that the next farm step sees the whole move
NO_DEMAND = 5e-4  # of rated power; clear of the 1e-3 that a dispatch may ask of an idle turbine


def supervise(block: Block, design: Design) -> None:
    rated_power, default = design.turbine.rated_power, design.turbine.rated_generator_speed
    block.parameter("rated_speed", default, "rad/s", "Generator speed that pitch holds", 1e-3)
    share, storm_stop = _storm(block, design)
    must_stop = ca.logic_or(storm_stop, block.input("yaw_loop_unwinding") != 0)
    stop = ca.logic_or(must_stop, _unwanted(block, rated_power))
    most = (1 - must_stop) * share * rated_power
    starting = _start_ramp(block, design, stop)
    block.output("normal_stop", stop)
    # By a storm, or by the rating of a turbine that stands among larger ones.
    block.output("capped", most < block.input("power_demand"))
    block.output("followed_demand", ca.fmin(_followed_demand(block, design), most), "W")
    block.output("available_power", ca.fmin(block.input("available_power"), most), "W")
    state = ca.SX(int(TurbineState.PRODUCTION))
    for other, applies in (  # the last that applies counts
        (TurbineState.STORM, share < 1),
        (TurbineState.START_UP, starting),
        (TurbineState.STOPPING, stop),
        (TurbineState.IDLE, block.input("pitch") > block.parameter("max_pitch") - FEATHERED),
        (TurbineState.EMERGENCY, block.input("safety_stop")),
    ):
        state = ca.if_else(applies, int(other), state)
    block.output("turbine_state", state)


def _storm(block: Block, design: Design) -> tuple[Expr, Expr]:
    """The share of rated power that the mean wind allows, and whether it stops the turbine."""
    cut_out, about = design.turbine.cut_out_wind, "Mean wind above which power falls; 0 for never"
    onset = block.parameter("storm_wind", design.unless_plain(cut_out), "m/s", about, since=2)
    about = "Of storm_wind: where power reaches 0 and the turbine stops"
    end = block.parameter("storm_stop_factor", STORM_STOP, "-", about, 1.01, 3, since=2)
    about = "Of storm_wind: below which it starts again"
    calm = block.parameter("storm_restart_factor", STORM_RESTART, "-", about, 0.1, 1, since=2)
    about = "Low-pass that gives the mean wind"
    lag = block.parameter("storm_filter_time", STORM_FILTER_TIME, "s", about, 0, 3600, since=2)

    onset, wind = ca.if_else(onset > 0, onset, 1e3), block.input("wind_estimate")
    # One gust at the start must not stop a running turbine, nor a storm let an idle one start.
    idle = block.input("pitch") > IDLING_PITCH
    mean = block.state("mean_wind", ca.if_else(idle, wind, ca.fmin(wind, onset)))
    mean += block.period / (lag + block.period) * (wind - mean)
    stop = ca.logic_or(mean > end * onset, block.state("storm_stop", 0) * (mean > calm * onset))
    block.update("mean_wind", mean)
    block.update("storm_stop", stop)
    return clip((end - mean / onset) / (end - 1), 0, 1), stop


def _unwanted(block: Block, rated_power: float) -> Expr:
    about = "Of no demand, after which the turbine stops; 0 for never"
    delay = block.parameter("stop_delay", 0, "s", about, since=2)
    unwanted = block.input("power_demand") < NO_DEMAND * rated_power
    lasted = unwanted * (block.state("unwanted_for", 0) + block.period)
    block.update("unwanted_for", lasted)
    return ca.logic_and(delay > 0, lasted > delay + 0.3 * block.period)


def _followed_demand(block: Block, design: Design) -> Expr:
    """Each new set-point is reached along a straight line."""
    about = "To reach a new power demand, if the farm period allows"
    longest = block.parameter("demand_ramp_time", design.unless_plain(2.0), "s", about, since=2)
    time = ca.fmax(ca.fmin(longest, RAMP_SHARE * block.parameter("farm_period")), block.period)
    demand = block.input("power_demand")
    followed = block.state("followed", demand)
    is_new = demand != block.state("demand", demand)
    # A saturated turbine's last demand may be far above its power, where a fall would not act.
    from_power = ca.fmin(followed, ca.fmax(demand, block.input("power")))
    followed = ca.if_else(is_new * block.previous("saturated", 0), from_power, followed)
    rate = ca.fmax(is_new * ca.fabs(demand - followed) / time, block.state("rate", 0))
    after = clip(demand, followed - rate * block.period, followed + rate * block.period)
    block.update("demand", demand)
    block.update("followed", after)
    block.update("rate", ca.if_else(ca.fabs(demand - after) > 1e-6, rate, 0))
    return after


def _start_ramp(block: Block, design: Design, stop: Expr) -> Expr:
    """After idling or a stop the speed reference rises slowly, or the rotor would overshoot it."""
    turbine, rated = design.turbine, block.parameter("rated_speed")
    default = START_RATE * turbine.pitch_bandwidth * turbine.rated_generator_speed
    rise = block.parameter("start_up_rate", default, "rad/s2", "Of the speed", 1e-6, since=2)
    idle = ca.logic_or(block.input("pitch") > IDLING_PITCH, block.input("safety_stop"))
    from_here = ca.fmax(block.input("smooth_generator_speed"), START_SPEED * rated)
    ceiling = block.previous("speed_ceiling", rated, "rad/s") + rise * block.period
    ceiling = ca.fmin(ca.if_else(ca.logic_or(idle, stop), from_here, ceiling), rated)
    block.output("speed_ceiling", ceiling, "rad/s")
    return ceiling < rated
