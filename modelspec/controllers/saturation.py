"""What the farm controllers add to their papers' laws, for wind that saturates some turbines."""

import casadi as ca

from modelspec import constants as c
from modelspec.cases.case import Case
from modelspec.modelling.block import Block, clip
from modelspec.modelling.graph import Expr


def boost(block: Block, responsive: Expr) -> Expr:
    """A factor on a loop's gain, since only the `responsive` share of the farm answers it."""
    about = "Most gain added for saturated turbines; 1 for none"
    most = block.parameter("saturation_boost", 5, "-", about, 1, 100, since=2)
    return block.named("boost", 1 / ca.fmax(responsive, 1 / most))


def quietened(block: Block, error: Expr, case: Case) -> Expr:
    """A farm's error in W. Near the meters' noise it counts for less, or a low reference drowns."""
    default = c.NOISE * case.turbine.rated_power * case.count**0.5
    band = block.parameter("noise_band", default, "W", "Less gain within it; 0 for none", since=2)
    gain = clip(ca.fabs(error) / ca.fmax(band, 1e-9), c.QUIET_GAIN, 1)
    return block.named("quiet_error", error * gain, "W")


def if_wanted(block: Block, demand: Expr) -> Expr:
    """Nothing at a reference of zero, where a loop would pass on half of its meters' noise."""
    return demand * (block.input("reference")[1] > 0)


def levelled(block: Block, reference: Expr, offset: Expr | float = 0) -> Expr:
    """What to add to an equal share so that, with no turbine rising, the farm gives `reference`.

    Each turbine is asked for its own `offset` too.
    """
    room = block.input("power") - offset
    total = reference - block.sum(offset)
    level = total / block.wiring.count
    for step in range(c.LEVELLING_STEPS):
        above = block.label(f"above_{step}", block.sum(room > level))
        lacking = total - block.label(f"given_{step}", block.sum(ca.fmin(room, level)))
        level = block.label(f"level_{step}", level + (above > 0) * lacking / ca.fmax(above, 1))
    return block.named("level", level - reference / block.wiring.count, "W")


def is_adrift(block: Block, free: Expr, error: Expr) -> Expr:
    """A lull is ending, with every demand still too high to hold a turbine back."""
    return (free < 0.5) * (error < 0) * (block.parameter("saturation_boost") > 1)


def can_rise(block: Block, case: Case) -> Expr:
    """Whether a turbine's last demand left room below its rating."""
    rated = block.own("rated_power", case.fleet.each("rated_power"))
    return block.previous("power_demand", block.input("power")) < rated


def undelivered(block: Block, case: Case) -> Expr:
    """By how much a turbine is short of its last demand, beyond its meter's noise, W."""
    power = block.input("power")
    asked = block.previous("power_demand", power)
    return ca.fmax(asked - power - c.NOISE / 2 * case.turbine.rated_power, 0)


def reach(block: Block, available: Expr, power: Expr) -> Expr:
    """What to plan with. A rotor's inertia lags the wind, and gives more than it in a lull."""
    about = "Low-pass on available power"
    lag = block.parameter("available_time", 4.0, "s", about, 0, 1e3, since=2)
    room = block.parameter("available_headroom", 1.15, "-", "Most demand over it", 1, 3, since=2)
    smooth = block.low_pass("available", available, lag)
    return block.named("reach", room * ca.fmax(smooth, (room > 1) * c.STILL_GIVEN * power))


def starts_afresh(block: Block, case: Case) -> Expr:
    """A lull ends with every demand too high to act, so an MPC plans from the powers."""
    free = block.sum(undelivered(block, case) == 0)
    excess = block.input("farm_power") > block.input("reference")[0]
    return block.named("afresh", (free == 0) * excess * (block.parameter("available_headroom") > 1))
