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

_FAR = 1e12  # W, for no limit


def build(controller: Controller) -> None:
    case, support, battery = controller.case, controller.case.support, controller.case.spec.battery
    if not (support or battery):
        return

    def law(name: str, before: str = "mode_dampers") -> Law:
        return Law.of(controller.turbine_block(name, before), case)

    controller.setpoint("export_room", _FAR, -_FAR, _FAR, "W")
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


def _spend_stored_energy(law: Law, case: Case) -> None:
    block, s, p, turbine, _ = law
    assert case.support and case.support.service.trigger
    about = "Of the capacity, given up while rotors regain their speed"
    repaying = block.parameter("frequency_recovery", 0.1, "-", about, 0.01, 1, since=3)
    inertia, efficiency = turbine.inertia / turbine.gear_ratio**2, turbine.generator_efficiency

    block.section("A saturated rotor answers from its stored energy, and owes it until repaid")
    speed, own = block.low_pass("speed", s.generator_speed, p.power_filter_time), s.support_power
    owed, was_saturated = block.state("owed", 0), block.state("saturated", 0)
    active = ca.logic_and(ca.logic_or(owed > 0, was_saturated * own > 0), s.turbine_state == 0)
    block.update("saturated", ca.if_else(own > 0, was_saturated, s.saturated))
    at_start = []
    for name, value in (
        ("first_power", efficiency * s.torque_demand * speed),
        ("first_speed", speed),
    ):
        last = block.state(name, value)
        moved = last + block.period / (c.STORED_TIME + block.period) * (value - last)
        at_start.append(block.update(name, ca.if_else(active, last, moved)))
    first_power, first_speed = at_start[0], ca.fmax(at_start[1], 1e-3)

    block.section("The power that it would give with that energy back, and the speed's guard")
    whole = block.named("whole_speed", ca.sqrt(speed**2 + 2 * owed / inertia), "rad/s")
    usual = ca.fmin(first_power * (whole / first_speed) ** 3, s.followed_demand - own)
    room = block.named("room", fade(speed / first_speed, c.SLOWEST, c.SLOWEST + c.GUARD_SPAN))
    recovers = s.grid_response_since > case.support.service.trigger.pause
    repaid = recovers * repaying * p.frequency_capacity * s.share_up
    extra = block.named("extra", room * own - repaid, "W")
    active = block.named("is_active", ca.logic_and(active, room > 0))
    block.update("owed", active * ca.fmax(owed + extra / efficiency * block.period, 0), "J")
    torque = (block.named("usual_power", usual, "W") + extra) / (efficiency * ca.fmax(speed, 1e-3))
    block.output("torque_demand", ca.if_else(active, torque, s.torque_demand))
    block.output("support_power", ca.if_else(active, extra, own))
