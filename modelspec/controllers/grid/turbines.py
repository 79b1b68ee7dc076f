"""What runs in each turbine's step: the response, the battery's demand, and the turbine's part."""

import casadi as ca

from modelspec import constants as c
from modelspec.cases.case import Case
from modelspec.controllers.rotor.law import Law
from modelspec.modelling.block import Block
from modelspec.modelling.controller import Controller
from modelspec.modelling.elements import clip, fade
from modelspec.modelling.graph import Expr
from modelspec.services import Support
from modelspec.spec.grid import BatterySpec


def build(controller: Controller) -> None:
    case, support, battery = controller.case, controller.case.support, controller.case.spec.battery
    if not (support or battery):
        return

    def law(name: str, before: str = "mode_dampers") -> Law:
        return Law.of(controller.turbine_block(name, before), case)

    controller.setpoint("export_room", case.most_power, -case.most_power, case.most_power, "W")
    if support:
        controller.setpoint("local_frequency", support.nominal, 0, 2 * support.nominal, "Hz")
        controller.setpoint("share_up", 0, 0, 1)
        controller.setpoint("share_down", 0, 0, 1)
        _respond(law("grid_response").block, support)
    if battery:
        controller.setpoint("battery_power", 0, -battery.power, battery.power, "W")
        controller.setpoint("known_charge", -1, -1, 1)
        _drive(law("battery_drive"), battery, bool(support))
    if support:
        _take_part(law("turbine_response"), bool(battery))
    if support and support.service.trigger:
        _lend_speed(law("stored_speed", "torque_loop"))
        _spend_stored_energy(law("stored_energy", "individual_pitch"), case)


def _respond(block: Block, support: Support) -> None:
    service = support.service

    def declare(name: str, default: float, unit: str, about: str, *limits: float) -> Expr:
        return block.parameter(f"frequency_{name}", default, unit, about, *limits, since=3)

    declare(
        "record", 0, "-", "Of the swap array, in which the host gives it; 0 for the table", 0, 164
    )
    capacity = declare("capacity", support.capacity, "W", "The whole response")
    gain = declare("gain", 1.12 if service.trigger else 1.03, "-", "A margin on the response", 0, 2)
    lag = declare("lag", service.lag, "s", "Low-pass on the response", 0, 600)

    block.section("How far the frequency is below nominal, if it can be believed")
    below = support.nominal - block.input("local_frequency")
    lost = block.output("frequency_lost", ca.fabs(below) > c.ABSURD_FREQUENCY * support.nominal)
    below = block.named("below", ca.if_else(lost, 0, below), "Hz")

    block.section("The share of the capacity that the service asks")
    if trigger := service.trigger:
        since = ca.fmin(block.state("since", trigger.rest) + block.period, trigger.rest)
        fires = ca.logic_and(below >= trigger.threshold, since >= trigger.rest)
        since = block.update("since", ca.if_else(fires, 0, since), "s")
        share = clip(1 - (since - trigger.hold) * trigger.release, 0, 1)
    elif service.droop:
        droop = declare("droop", service.droop, "-", "Change of frequency for rated power", 1e-3, 1)
        beyond = block.dead_band(below, declare("deadband", service.deadband, "Hz", "", 0, 2))
        asked = support.rated_power * beyond / (droop * support.nominal)
        share = clip(asked / ca.fmax(capacity, 1), -1, 1)
    else:
        hertz, shares = support.curve
        share = ca.sign(below) * block.table("service_curve", hertz, shares, ca.fabs(below))
    share = clip(share, -(-1 in support.signs), 1 in support.signs)
    share = block.low_pass("share", ca.if_else(lost, 0, share), lag, start=0)
    block.output("frequency_response", gain * capacity * share, "W")


def _drive(law: Law, battery: BatterySpec, responds: bool) -> None:
    block, s, *_ = law
    about = "From which it counts, unless the charge is measured"
    start = block.parameter("battery_start", battery.charge, "-", about, 0, 1, since=3)
    block.section("Every turbine works out the battery's demand, and the first one's is obeyed")
    charge = ca.if_else(s.known_charge < 0, block.previous("battery_charge", start), s.known_charge)
    out = battery.power * fade(charge, battery.min_charge, battery.min_charge + c.CHARGE_SPAN)
    into = battery.power * fade(charge, battery.max_charge, battery.max_charge - c.CHARGE_SPAN)
    wanted = ca.fmin(s.battery_power + (s.frequency_response if responds else 0), s.export_room)
    demand = block.output("battery_demand", clip(wanted, -into, out), "W")
    drawn = demand * ca.if_else(demand > 0, 1 / battery.efficiency, battery.efficiency)
    block.output("battery_charge", charge - drawn * block.period / battery.energy)
    block.output("beyond_battery", wanted - demand, "W")


def _take_part(law: Law, has_battery: bool) -> None:
    block, s, _, turbine, _ = law
    block.section("Its share of the response that the battery and the export limit leave")
    whole = s.frequency_response
    rest = s.beyond_battery if has_battery else ca.fmin(whole, s.export_room)
    rest = block.named("rest", clip(rest, ca.fmin(whole, 0), ca.fmax(whole, 0)), "W")
    own = block.output("support_power", rest * ca.if_else(rest > 0, s.share_up, s.share_down), "W")
    # A saturated turbine's demand may lie far above what it gives.
    usual = block.low_pass("available", s.available_power, c.BASELINE_TIME)
    base = ca.if_else(own < 0, ca.fmin(s.followed_demand, usual), s.followed_demand)
    most = ca.if_else(s.turbine_state, s.followed_demand, turbine.rated_power)
    block.output("followed_demand", clip(base + own, 0, most))


def _lend_speed(law: Law) -> None:
    block, s, _, turbine, _ = law
    block.section("The loops see the speed, and the torque, of a rotor that has spent nothing")
    owed, inertia = block.previous("owed_energy", 0, "J"), turbine.inertia / turbine.gear_ratio**2
    speed = s.smooth_generator_speed
    lent = ca.if_else(owed > 0, ca.sqrt(speed**2 + 2 * owed / inertia) - speed, 0)
    block.output("smooth_generator_speed", speed + block.output("lent_speed", lent, "rad/s"))
    usual = block.previous("usual_torque", 0, "N m")
    block.output("torque_demand", ca.if_else(owed > 0, usual, block.previous("torque_demand", 0)))


def _spend_stored_energy(law: Law, case: Case) -> None:
    block, s, p, turbine, _ = law
    assert case.support and case.support.service.trigger
    about = "Of the capacity, given up while rotors regain their speed"
    repaying = block.parameter("frequency_recovery", 0.1, "-", about, 0.01, 1, since=3)
    efficiency, own = turbine.generator_efficiency, s.support_power
    block.output("smooth_generator_speed", s.smooth_generator_speed - s.lent_speed)
    block.output("usual_torque", s.torque_demand)

    block.section("A saturated rotor answers from its stored energy, unless it has slowed too far")
    speed = ca.fmax(block.low_pass("speed", s.generator_speed, p.power_filter_time), 1e-3)
    owed, was_saturated = block.previous("owed_energy", 0), block.state("saturated", 0)
    block.update("saturated", ca.if_else(own > 0, was_saturated, s.saturated))
    room = block.named(
        "room", fade(speed / (speed + s.lent_speed), c.SLOWEST, c.SLOWEST + c.GUARD_SPAN)
    )
    spends = ca.logic_or(owed > 0, was_saturated * own > 0) * (s.turbine_state == 0) * (room > 0)

    block.section("It gives that much on top of its usual power, and later repays it")
    usual = ca.fmin(efficiency * s.torque_demand * (speed + s.lent_speed), s.followed_demand - own)
    recovers = s.grid_response_since > case.support.service.trigger.pause
    extra = block.named(
        "extra", room * own - recovers * repaying * p.frequency_capacity * s.share_up, "W"
    )
    owed = ca.fmax(owed + extra / efficiency * block.period, 0)
    block.output("owed_energy", block.named("spends", spends) * owed)
    torque = (block.named("usual_power", usual, "W") + extra) / (efficiency * speed)
    block.output("torque_demand", ca.if_else(spends, torque, s.torque_demand))
    block.output("support_power", ca.if_else(spends, extra, own))
