"""A PI loop with static, proportional or optimised dispatch (Kazda and Cutululis 2020)."""

import casadi as ca

from modelspec.cases.case import Case
from modelspec.controllers import flow_predictor, saturation
from modelspec.controllers.flow_predictor import DISPATCH_PERIOD, WakePaths
from modelspec.modelling.block import Block, clip
from modelspec.modelling.controller import Controller
from modelspec.modelling.graph import Expr
from modelspec.modelling.mpc import Mpc

HORIZON = 7
SHORTAGE_WEIGHT = 1e4
SHORT = 0.03  # of its power; a turbine that lacks more is saturated
LEAST_RESPONSIVE = 0.05  # of the shares
LEAST_AVAILABLE = 0.01  # of rated


def build(controller: Controller) -> None:
    case, wanted = controller.case, controller.case.spec.controller
    every = max(round(DISPATCH_PERIOD / wanted.period), 1)
    rated = case.turbine.rated_power
    if wanted.dispatch == "mpo":
        horizon = wanted.horizon or HORIZON
        paths = flow_predictor.build(controller, horizon, every)
        _problem(controller.mpc("dispatch_mpc", horizon, every=every), case, paths)
    elif wanted.dispatch == "proportional":
        persistence = controller.farm_block("persistence", every=every)
        for name in ("predicted_power", "planned_power"):
            persistence.output(name, persistence.input("available_power") / rated)
    block = controller.farm_block("dispatch")
    weight = ca.SX(1) if wanted.dispatch == "static" else _weight(block, rated)
    share = weight / ca.fmax(block.sum(weight), 1e-9)
    block.output(
        "power_demand", share * saturation.if_wanted(block, _total_demand(block, case, share))
    )


def _weight(block: Block, rated_power: float) -> Expr:
    """The plan (eq. 10), corrected by how far the wind has strayed from what it assumed."""
    follow = block.parameter("share_following", 0.6, "-", "Of the wind; 0 holds the plan", 0, 1)
    available = block.input("available_power") / rated_power
    predicted = ca.fmax(block.input("predicted_power")[0], LEAST_AVAILABLE)
    planned = ca.fmax(block.input("planned_power"), LEAST_AVAILABLE)
    return planned * (1 + follow * (available / predicted - 1))


def _total_demand(block: Block, case: Case, share: Expr) -> Expr:
    """Tustin's PI (eq. 8), whose integrator is reset to what the wind allows."""
    period = case.spec.controller.period
    slow = case.slow_turbines
    gain = block.parameter("farm_gain", 0.5 if slow else 0.35, "-", "Proportional, k_p", 0, 10)
    default = max(3.0, period) if slow else period / 2
    integral_time = block.parameter("farm_integral_time", default, "s", "T_i", 1e-3, 1e4)
    # Saturated turbines give less than their share, most of all under an equal split.
    default = 3.0 if case.spec.controller.dispatch == "static" else 1.4
    headroom = block.parameter("headroom", default, "-", "Most demand over available power", 0.5, 9)
    error = block.input("reference")[1] - block.input("farm_power")
    delivers = saturation.undelivered(block, case) <= SHORT * block.input("power")
    error = saturation.quietened(block, error, case)
    answers = delivers * saturation.can_rise(block, case)
    responsive = block.sum(share * answers)
    error *= saturation.boost(block, responsive)
    error = ca.if_else(block.first, 0, error)
    last_error = block.state("error", error)
    area = (error + last_error) * block.period / 2
    ceiling = headroom * block.input("farm_available_power")
    # As a lull ends it drops at once to the total under which the farm gives the reference.
    wanted, power = block.input("reference")[1], block.input("power")
    held = share * wanted < power
    level = (wanted - block.sum((1 - held) * power)) / ca.fmax(block.sum(held * share), 1e-9)
    adrift = saturation.is_adrift(block, responsive > LEAST_RESPONSIVE, error)
    ceiling = ca.if_else(adrift, clip(level, 0, ceiling), ceiling)
    # It starts at the reference, which a loop that had to find it would overshoot.
    integral = block.state("integral", 0)
    # New shares would pass what saturated turbines were asked in vain to those that can give it.
    given = block.sum(answers * block.previous("power_demand", block.input("power")))
    keeps = ca.logic_and(responsive > LEAST_RESPONSIVE, block.parameter("saturation_boost") > 1)
    # Those whose new demand falls below their power are no longer saturated, and count too.
    freed = ca.logic_and(1 - answers, share * given < responsive * block.input("power"))
    steady = (given + block.sum(freed * block.input("power"))) / (
        responsive + block.sum(freed * share)
    )
    integral = ca.if_else(keeps, steady - gain * last_error, integral)
    integral += gain / integral_time * area
    integral = ca.if_else(block.first, block.input("reference")[1], integral)
    total = clip(gain * error + integral, 0, ceiling)
    block.update("error", error)
    block.update("integral", total - gain * error)
    return total


def _problem(mpc: Mpc, case: Case, paths: WakePaths) -> None:
    """Eq. 9 and 11, in turbine ratings."""
    now = mpc.input("mean_power")
    power = mpc.control("planned_power", 0, 1, previous=now)
    available = mpc.preview("predicted_power")
    slopes = ca.reshape(mpc.input("wake_slopes"), paths.source.shape[1], -1)
    change = power - now
    felt = [lag for lag in range(1, slopes.size2() + 1) if (paths.at_lag(lag) >= 0).any()]
    for lag in range(1, max(felt, default=0) + 1):
        delayed = mpc.state(f"change_{lag}", 0, per_turbine=True)
        mpc.advance(delayed, change)
        change = delayed
        if lag in felt:
            available += mpc.neighbours(paths.at_lag(lag), delayed) @ slopes[:, lag - 1]
    target = mpc.input("reference")[1] / case.turbine.rated_power
    rate = mpc.parameter("rate_weight", 10.0, "-", "On changes of power, rho_rate", 1e-3, 1e6)
    mpc.bound("available power", power - available, low=-10, high=0, weight=SHORTAGE_WEIGHT)
    mpc.penalise("tracking", mpc.sum(power) - target, 1)
    mpc.penalise("power variation", mpc.move(power), rate)
