"""When the turbine runs, how much it may give, and how it starts and stops."""

import casadi as ca

from modelspec import constants as c
from modelspec.controllers.rotor.law import Law
from modelspec.modelling.elements import clip, fade
from modelspec.modelling.graph import Expr
from modelspec.signals import TurbineState


def supervise(law: Law) -> None:
    block, s, p, turbine, _ = law
    named, wind = block.named, s.wind_estimate

    block.section("In a storm, power falls with the mean wind, and then the turbine stops")
    onset, end = (
        named("onset", ca.if_else(p.storm_wind > 0, p.storm_wind, 1e3), "m/s"),
        p.storm_stop_factor,
    )
    idle = named("is_idle", s.pitch > c.IDLING_PITCH)
    # One gust at the start must not stop a running turbine, nor a storm let an idle one start.
    start = ca.if_else(idle, wind, ca.fmin(wind, onset))
    mean = block.low_pass("mean_wind", wind, p.storm_filter_time, start)
    stormy = block.latch("storm_stop", mean > end * onset, mean <= p.storm_restart_factor * onset)
    share = named("storm_share", fade(mean / onset, end, 1))

    block.section("It also stops to unwind its cable, or when nothing is asked for long")
    halted = named("must_stop", ca.logic_or(stormy, s.yaw_loop_unwinding))
    unwanted = block.lasted(
        "unwanted_for", s.power_demand < c.NO_DEMAND * turbine.rated_power, p.stop_delay
    )
    stop = block.output(
        "normal_stop", ca.logic_or(halted, ca.logic_and(p.stop_delay > 0, unwanted))
    )
    most = named("most_power", (1 - halted) * share * turbine.rated_power, "W")
    block.output("capped", most < s.power_demand)  # also by its rating, among larger turbines
    block.output("available_power", ca.fmin(s.available_power, most), "W")

    block.section("After a stop the speed reference rises slowly, or the rotor would overshoot it")
    rising = (
        block.previous("speed_ceiling", p.rated_speed, "rad/s") + p.start_up_rate * block.period
    )
    here = named(
        "start_speed", ca.fmax(s.smooth_generator_speed, c.START_SPEED * p.rated_speed), "rad/s"
    )
    waits = named("waits", ca.logic_or(ca.logic_or(idle, s.safety_stop), stop))
    ceiling = block.output("speed_ceiling", ca.fmin(ca.if_else(waits, here, rising), p.rated_speed))
    state = ca.SX(int(TurbineState.PRODUCTION))
    for other, applies in (  # the last that applies counts
        (TurbineState.STORM, share < 1),
        (TurbineState.START_UP, ceiling < p.rated_speed),
        (TurbineState.STOPPING, stop),
        (TurbineState.IDLE, s.pitch > p.max_pitch - c.FEATHERED),
        (TurbineState.EMERGENCY, s.safety_stop),
    ):
        state = block.label(
            f"state_if_{other.name.lower()}", ca.if_else(applies, int(other), state)
        )
    block.output("turbine_state", state)
    block.output("followed_demand", ca.fmin(_followed_demand(law), most), "W")


def _followed_demand(law: Law) -> Expr:
    block, s, p, _, _ = law
    block.section("Each new power demand is reached along a straight line")
    time = ca.fmax(ca.fmin(p.demand_ramp_time, c.RAMP_SHARE * p.farm_period), block.period)
    time, demand = block.named("ramp_time", time, "s"), s.power_demand
    is_new = block.label("is_new", demand != block.state("demand", demand))
    # A saturated turbine's last demand may be far above its power, where a fall would not act.
    last = block.state("followed", demand)
    from_power = block.label("from_power", ca.fmin(last, ca.fmax(demand, s.power)))
    start = block.named(
        "ramp_start", ca.if_else(is_new * block.previous("saturated", 0), from_power, last), "W"
    )
    rate = block.label(
        "ramp_rate", ca.fmax(is_new * ca.fabs(demand - start) / time, block.state("rate", 0))
    )
    after = block.update(
        "followed", clip(demand, start - rate * block.period, start + rate * block.period), "W"
    )
    block.update("demand", demand, "W")
    block.update("rate", ca.if_else(ca.fabs(demand - after) > 1e-6, rate, 0), "W/s")
    return after
