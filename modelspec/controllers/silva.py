"""Saturation compensation (CCL) and thrust balance (TCL), after Silva et al. (2021)."""

import casadi as ca

from modelspec import constants as c
from modelspec.cases.case import Case
from modelspec.controllers import saturation
from modelspec.modelling.block import Block, clip
from modelspec.modelling.controller import Controller
from modelspec.modelling.graph import Expr

SLOW_RESPONSE = 8.0  # s that power takes to follow when a rotor must change its speed


def build(controller: Controller) -> None:
    case = controller.case
    block = controller.farm_block("dispatch")
    shift = block.state("balance", 0, per_turbine=True)
    common = compensated_share(block, case, shift)
    block.output("power_demand", common + _thrust_balance(block, case, common, shift))


def build_greedy(controller: Controller) -> None:
    """Rated power is asked of all, unless the operator's requests lower the reference."""
    case = controller.case
    block = controller.farm_block("dispatch")
    free = block.input("reference")[1] >= case.rated_power * (1 - 1e-6)
    rated = case.turbine.rated_power
    block.output("power_demand", ca.if_else(free, rated, compensated_share(block, case)))


def compensated_share(block: Block, case: Case, shift: Expr | float = 0) -> Expr:
    """An equal share of the reference, plus the integral of the farm's error (eq. 10)."""
    turbine, period = case.turbine, case.spec.controller.period
    default = min(period / SLOW_RESPONSE, 0.5) if case.slow_turbines else 0.8
    gain = block.parameter("compensation_gain", default, "-", "Per step; 1 is dead-beat", 0, 2)
    reference = block.input("reference") / case.count
    error = block.named("error", reference[0] - block.input("farm_power") / case.count, "W")
    # More than the generators can follow in one step would only wind up.
    most = block.parameter("max_torque_rate") * turbine.rated_generator_speed * block.period / 2
    free = block.named("free", block.sum(1 - block.input("saturated")))
    stuck = ca.logic_and(free < 0.5, error > 0)
    error = saturation.quietened(block, case.count * error, case) / case.count
    responsive = (1 - block.input("saturated")) * saturation.can_rise(block, case)
    error *= saturation.boost(block, block.sum(responsive) / case.count)
    step = ca.if_else(ca.logic_or(stuck, block.first), 0, gain * clip(error, -most, most))
    level = saturation.levelled(block, block.input("reference")[1], shift)
    added = block.state("compensation", level) + step
    added = ca.if_else(saturation.is_adrift(block, free, error), ca.fmin(added, level), added)
    added = clip(added, -reference[1], turbine.rated_power)
    # No turbine takes more than its rating, so asking for more is wind-up too.
    room = (
        ca.fmax(turbine.rated_power - reference[1], 0)
        + case.has_reference * turbine.rated_power / 2
    )
    added = block.update("compensation", ca.fmin(added, room), "W")
    return saturation.if_wanted(block, reference[1] + added)


def _thrust_balance(block: Block, case: Case, common: Expr, shift: Expr) -> Expr:
    """Moves power from the turbines with most thrust to those with least (eq. 6 to 8)."""
    gain = block.parameter("thrust_gain", 0.5, "W/(N s)", "Of the thrust balancer; 0 for none")
    free, thrust = 1 - block.input("saturated"), block.input("thrust_estimate")
    thrust /= block.own("area", case.fleet.sizes**2)
    count = ca.fmax(block.sum(free), 1)
    mean = block.named("mean_thrust", block.sum(free * thrust) / count, "N")
    rated = case.turbine.rated_power
    step = gain * free * (mean - thrust) * block.period
    at_limit = ca.if_else(step > 0, common + shift >= rated, common + shift <= 0)
    # In weak wind a derated rotor speeds up and its thrust grows, so no balance may exist.
    share = block.parameter("balance_limit", 0.4, "-", "Of the common demand", 0, 1e6, since=2)
    most = ca.fmin(share * common * ca.fmin(common / (c.LIGHT_LOAD * rated), 1), rated / 2)
    step = clip(shift + ca.if_else(at_limit, 0, step), -most, most) - shift
    # What a limit takes from one turbine's step is taken from all, so the farm's power stays.
    return block.update("balance", shift + step - free * block.sum(step) / count, "W")
