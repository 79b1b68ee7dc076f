"""What runs in the farm step: who answers, the baseline, and the battery's slow work."""

import casadi as ca

from modelspec import constants as c
from modelspec.cases.case import Case
from modelspec.modelling.block import Block
from modelspec.modelling.controller import Controller
from modelspec.modelling.elements import clip, fade
from modelspec.modelling.graph import Expr
from modelspec.services import CHARGE, FREQUENCY


def build(controller: Controller) -> None:
    case = controller.case
    if case.support:
        _share_out(controller.farm_block("response_shares", before="totals"), case)
    if case.support or case.spec.battery:
        _baseline(controller.farm_block("baseline"), case)


def _on_turbines(block: Block, case: Case) -> Expr:
    """The capacity that the battery cannot give, W."""
    battery = case.spec.battery.power if case.spec.battery else 0
    return ca.fmax(block.parameter("frequency_capacity") - battery, 0)


def _share_out(block: Block, case: Case) -> None:
    block.section("The farm controller is shown the power without the response")
    power = block.output("power", block.input("power") - block.input("support_power"))
    block.output("local_frequency", block.input(FREQUENCY))

    block.section("Those with room answer upward, as far as it goes; else all by their power")
    smooth = block.low_pass("power", ca.fmax(power, 0), c.HANDING_TIME)
    by_power = block.output("share_down", smooth / ca.fmax(block.sum(smooth), 1))
    room = block.input("available_power") - block.previous("power_demand", power)
    room = block.low_pass("room", ca.fmax(room, 0), c.HANDING_TIME)
    by_room = room / ca.fmax(ca.fmax(block.sum(room), _on_turbines(block, case)), 1)
    block.output("share_up", by_room + (1 - block.sum(by_room)) * by_power)


def _baseline(block: Block, case: Case) -> None:
    support, reference, limit = (
        case.support,
        block.input("reference"),
        block.parameter("power_limit"),
    )
    block.section("The reference leaves room for the response, in the wind and under the limit")
    available = block.low_pass("available", block.input("farm_available_power"), c.BASELINE_TIME)
    if support and 1 in support.signs:
        about = "Held back, over the capacity that no battery gives"
        factor = block.parameter("frequency_reserve", support.service.reserve, "-", about, since=3)
        reserve = block.named("reserve", factor * _on_turbines(block, case), "W")
        most = limit - support.service.is_firm * block.parameter("frequency_capacity")
        most = ca.if_else(reserve > 0, ca.fmin(most, available - reserve), most)
        reference = clip(reference, 0, ca.fmax(most, 0))
    if case.spec.battery:
        reference = ca.fmax(reference + _use_battery(block, case, reference[0]), 0)
    block.output("reference", reference)
    usual = ca.fmin(reference[0], ca.fmax(available, block.input("farm_power")))
    block.output("export_room", limit - usual)


def _use_battery(block: Block, case: Case, target: Expr) -> Expr:
    """Returns what the turbines are to add for its charge, W."""
    battery, support = case.spec.battery, case.support
    assert battery
    aim = block.parameter("battery_aim", battery.charge, "-", "Charge to return to", 0, 1, since=3)
    block.section("The battery returns to its charge, and keeps what the service needs")
    block.input("battery_demand")  # so that hosts find it among the samples
    block.output("known_charge", block.input(CHARGE))
    charge = block.named("charge", block.sum((block.index == 0) * block.input("battery_charge")))
    most = c.MOST_RECHARGE * battery.power
    recharge = clip((aim - charge) * battery.energy / c.RECHARGE_TIME, -most, most)
    out = into = ca.SX(battery.power)
    if support:
        capacity = block.parameter("frequency_capacity")
        busy = (
            ca.fabs(block.sum(block.input("frequency_response"))) > c.BUSY * case.count * capacity
        )
        recharge = block.update("recharge", ca.if_else(busy, block.state("recharge", 0), recharge))
        power = ca.fmin(capacity, battery.power)
        kept = power * support.service.endurance / (battery.efficiency * battery.energy)
        low, high = battery.min_charge + kept, battery.max_charge - kept
        if 1 in support.signs:
            out = (out - power) * fade(charge, low, low + c.CHARGE_SPAN)
        if -1 in support.signs:
            into = (into - power) * fade(charge, high, high - c.CHARGE_SPAN)

    block.section("It makes up what the turbines miss of a reference")
    missed = target - block.input("farm_power") if case.has_reference else -recharge
    # Its way back to its charge is always open.
    missed = clip(missed, -ca.fmax(into, recharge), ca.fmax(out, -recharge))
    block.output("battery_power", missed)
    return recharge
