"""What every farm controller starts from: the farm's totals, and the reference as requested."""

import casadi as ca

from modelspec import constants as c
from modelspec.modelling.block import Block, clip
from modelspec.modelling.controller import Controller
from modelspec.modelling.graph import Expr


def build(controller: Controller) -> None:
    _totals(controller.farm_block("totals"), controller)
    _requests(controller.farm_block("requests"), controller)
    block = controller.fallback
    available = block.input("available_power")
    share = available / ca.fmax(block.label("available", block.sum(available)), 1.0)
    block.output("power_demand", share * block.input("reference")[0])


def _totals(block: Block, controller: Controller) -> None:
    power, cables = block.input("power"), controller.case.cables
    loss = ca.SX(0)
    if cables:
        carried = power + ca.sum2(block.neighbours(cables.beyond, power))
        loss = block.sum(block.constant("cable_loss_factor", cables.loss_factor) * carried**2)
    block.output("cable_loss", loss, "W")
    block.output("farm_power", block.sum(power) - loss, "W")
    block.output("farm_available_power", block.sum(block.input("available_power")), "W")


def _requests(block: Block, controller: Controller) -> None:
    wanted, rated = controller.case.spec.reference, controller.case.most_power
    limit = block.parameter(
        "power_limit", rated if wanted.limit is None else wanted.limit, "W", "On the reference"
    )
    delta = block.parameter("delta", wanted.delta or 0, "-", "Reserve; 0 for none", 0, 1)
    ramp = block.parameter("ramp_rate", wanted.ramp_rate or 0, "W/s", "0 for no limit")
    window = block.parameter("delta_averaging", wanted.averaging, "s", "For the reserve", 1, 3600)

    block.section("The operator's limit and reserve")
    available, power = block.input("farm_available_power"), block.input("farm_power")
    reserved = ca.fmin(limit, (1 - delta) * _moving_average(block, available, window))
    ceiling = block.named("ceiling", ca.if_else(delta > 0, reserved, limit), "W")
    follows = controller.case.has_reference
    asked = block.input("reference") if follows else ca.repmat(ceiling, controller.preview)

    block.section("A ramp starts from what the wind gives, or power would jump when that returns")
    most, reach = ramp * block.period, block.named("reach", ca.fmax(available, power), "W")
    shaped = [block.label("start", ca.fmin(block.state("ramp", power), reach + most))]
    for value in ca.vertsplit(block.label("asked", clip(asked, 0, ceiling))):
        shaped.append(
            ca.if_else(ramp > 0, clip(value, shaped[-1] - most, shaped[-1] + most), value)
        )
    block.output("reference", ca.vertcat(*shaped[1:]), "W")
    now = block.update("ramp", shaped[1], "W")
    short = reach < c.REACHED * now if follows else 0
    block.output("unreachable", block.timer("short_for", short) > c.UNREACHABLE_AFTER)


def _moving_average(block: Block, value: Expr, window: Expr) -> Expr:
    """Over the last `window` seconds, from bins: the window is a parameter, memory is fixed."""
    bins, width = block.state("bins", ca.repmat(value, c.AVERAGE_BINS)), window / c.AVERAGE_BINS
    age = block.label("age", block.state("bin_age", 0) + block.period)
    area = block.label("area", block.state("bin_area", 0) + value * block.period)
    full = block.label("is_full", age > width - block.period / 2)
    block.update("bins", ca.if_else(full, ca.vertcat(area / age, bins[:-1]), bins), "W")
    block.update("bin_age", ca.if_else(full, 0, age), "s")
    block.update("bin_area", ca.if_else(full, 0, area), "J")
    total = ca.sum1(bins) + ca.fmin(age / width, 1) * (area / age - bins[-1])
    return block.named("average", total / c.AVERAGE_BINS, "W")
