"""What every farm controller starts from: the farm's totals, and the reference as requested."""

import casadi as ca

from modelspec.modelling.block import Block, clip
from modelspec.modelling.controller import Controller
from modelspec.modelling.graph import Expr

BINS = 10  # of the moving average
UNREACHABLE_AFTER = 30.0  # s


def build(controller: Controller) -> None:
    _totals(controller.farm_block("totals"), controller)
    _requests(controller.farm_block("requests"), controller)
    block = controller.fallback
    available = block.input("available_power")
    share = available / ca.fmax(block.sum(available), 1.0)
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
    wanted, rated = controller.case.spec.reference, controller.case.rated_power
    limit = block.parameter(
        "power_limit", rated if wanted.limit is None else wanted.limit, "W", "On the reference"
    )
    delta = block.parameter("delta", wanted.delta or 0, "-", "Reserve; 0 for none", 0, 1)
    ramp = block.parameter("ramp_rate", wanted.ramp_rate or 0, "W/s", "0 for no limit")
    window = block.parameter("delta_averaging", wanted.averaging, "s", "For the reserve", 1, 3600)

    average = _moving_average(block, block.input("farm_available_power"), window)
    ceiling = ca.if_else(delta > 0, ca.fmin(limit, (1 - delta) * average), limit)
    greedy = not controller.case.has_reference
    if greedy:
        asked = ca.repmat(ceiling, controller.preview)
    else:
        asked = clip(block.input("reference"), 0, ceiling)

    # A ramp starts from no more than the wind gives, or the power would jump when it returns.
    most = ramp * block.period
    reach = ca.fmax(block.input("farm_available_power"), block.input("farm_power"))
    last = ca.fmin(block.state("ramp", block.input("farm_power")), reach + most)
    shaped = []
    for value in ca.vertsplit(asked):
        last = ca.if_else(ramp > 0, clip(value, last - most, last + most), value)
        shaped.append(last)
    block.update("ramp", shaped[0])
    block.output("reference", ca.vertcat(*shaped), "W")

    short = ca.logic_and(reach < 0.95 * shaped[0], not greedy)
    lasted = ca.if_else(short, block.state("short_for", 0) + block.period, 0)
    block.update("short_for", lasted)
    block.output("unreachable", lasted > UNREACHABLE_AFTER)


def _moving_average(block: Block, value: Expr, window: Expr) -> Expr:
    """Over the last `window` seconds, from bins: the window is a parameter, memory is fixed."""
    bins = block.state("bins", ca.repmat(value, BINS))
    age = block.state("bin_age", 0) + block.period
    area = block.state("bin_area", 0) + value * block.period
    width = window / BINS
    part = ca.fmin(age / width, 1)
    full = age > width - block.period / 2
    block.update("bins", ca.if_else(full, ca.vertcat(area / age, bins[:-1]), bins))
    block.update("bin_age", ca.if_else(full, 0, age))
    block.update("bin_area", ca.if_else(full, 0, area))
    return (ca.sum1(bins) + part * (area / age - bins[-1])) / BINS
