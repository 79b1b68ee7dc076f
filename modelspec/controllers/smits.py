"""An equal split, with what saturated turbines lack spread over the rest (Smits 2023, 5-2-2)."""

import casadi as ca

from modelspec import constants as c
from modelspec.controllers import saturation
from modelspec.modelling.block import clip
from modelspec.modelling.controller import Controller


def build(controller: Controller) -> None:
    case = controller.case
    block = controller.farm_block("dispatch")
    lag = block.parameter("redistribution_time", 2.0, "s", "Filter on the shortfall", 0, 1e3)
    trim_time = block.parameter("trim_time", 30.0, "s", "Integral of the remaining error", 1, 1e6)
    rated, saturated = case.turbine.rated_power, block.input("saturated")
    reference = block.input("reference") / case.count
    power = block.input("power")

    lacking = saturated * ca.fmax(block.previous("power_demand", power) - power, 0)
    error = block.named("error", reference[0] - block.input("farm_power") / case.count, "W")
    stuck = ca.logic_and(block.sum(saturated) > case.count - 0.5, error > 0)
    level = saturation.levelled(block, block.input("reference")[1])
    spread = block.state("spread", level)
    pull = block.period / (lag + block.period) * (block.sum(lacking) / case.count - spread)
    # Torque sheds power at once, so an excess need not wait for the filter.
    haste = block.parameter("excess_gain", 1.0, "-", "Per step; 0 for none", 0, 2, since=2)
    quiet = saturation.quietened(block, case.count * error, case) / case.count
    # A shortfall is made up from the rotors' speed, so more gently.
    gentle = block.parameter("shortfall_gain", 0.5, "-", "Per step; 0 for none", 0, 2, since=2)
    pull += ca.if_else(quiet < 0, haste, gentle) * quiet
    pull *= saturation.boost(block, 1 - block.sum(saturated) / case.count)
    pull = block.named("pull", ca.if_else(block.first, 0, pull), "W")
    spread += ca.if_else(stuck, ca.fmin(pull, 0), pull)
    adrift = saturation.is_adrift(block, case.count - block.sum(saturated), error)
    spread = ca.if_else(adrift, ca.fmin(spread, level), spread)
    # No turbine takes more than its rating, so asking for more is wind-up.
    spread = block.update("spread", ca.fmax(ca.fmin(spread, rated - reference[1]), 0), "W")
    small, most = c.TRIMMED_ERROR * rated, c.MOST_TRIM * rated
    in_a_lull = ca.logic_or(stuck, ca.logic_and(block.sum(saturated) > 0.5, error > small))
    lasting = ca.if_else(in_a_lull, 0, clip(error, -small, small))
    trim = block.pi("trim", lasting, 0, 1 / trim_time, -most, most)
    block.output("power_demand", reference[1] + spread + trim)
