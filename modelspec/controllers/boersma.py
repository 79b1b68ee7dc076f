"""Thrust-coefficient MPC (Boersma et al. 2019, eq. 2 to 20)."""

import casadi as ca

from modelspec import constants as c
from modelspec.controllers import saturation
from modelspec.controllers.disk import BETZ_THRUST, MIN_WIND
from modelspec.modelling.block import Block, clip
from modelspec.modelling.controller import DEFAULT_HORIZON, Controller
from modelspec.modelling.graph import Expr
from modelspec.modelling.mpc import Mpc

# The cost is divided through so that tracking, in turbine ratings, always weighs this much.
TRACKING_SCALE = 1e6


def build(controller: Controller) -> None:
    on_disks = not controller.case.turbine.has_rotor
    _model(controller.farm_block("disk_model"), controller, on_disks)
    horizon = controller.case.spec.controller.horizon or DEFAULT_HORIZON
    _problem(controller.mpc("thrust_mpc", horizon), controller.case.turbine.rated_power)
    _demand(controller.farm_block("dispatch"), on_disks)


def _model(block: Block, controller: Controller, on_disks: bool) -> None:
    """Power and thrust per unit of C'_T, and where the horizon starts."""
    half_rho_area, rated_wind, cubic, rated = (
        block.own(name, controller.case.fleet.each(name))
        for name in ("half_rho_area", "rated_wind", "power_per_wind_cubed", "rated_power")
    )
    block.parameter("thrust_lag", 5.0, "s", "Filter on C'_T, tau", 0.01, 100)
    low = block.parameter("min_thrust", 0.1, "-", "Least C'_T", 0.01, 0.9)
    high = block.parameter("max_thrust", BETZ_THRUST, "-", "Greatest C'_T", 1, BETZ_THRUST)
    power = block.input("power")
    if on_disks:
        ceiling, afresh = high, 0
        measured = power / (half_rho_area * block.input("disk_wind") ** 3)
        filtered = clip(block.previous("planned_thrust", measured), low, high)
        wind = ca.fmax(power / (half_rho_area * filtered), MIN_WIND**3) ** (1 / 3)
        power_gain = half_rho_area * wind**3
        trend = _wind_trend(block, wind * (4 + filtered) / 4)
        shortfall = block.input("cable_loss")
        drift = 2 * trend * half_rho_area * wind**2 * filtered
    else:
        # The disk at Betz's induction whose C'_T of 2 gives this rotor's greedy power.
        free = block.named("free_wind", ca.fmin(block.input("wind_estimate"), rated_wind), "m/s")
        wind = 2 / 3 * free
        greedy = saturation.reach(block, cubic * free**3, power)
        power_gain = clip(greedy, c.LEAST_POWER * rated, rated) / BETZ_THRUST
        ceiling = ca.if_else(block.input("available_power") > 0, high, low + c.THRUST_ROOM)
        afresh = saturation.starts_afresh(block, controller.case)
        planned = block.previous("planned_thrust", power / power_gain)
        filtered = clip(ca.if_else(afresh, power / power_gain, planned), low, ceiling)
        # What the turbines and cables fail to deliver is asked for in addition.
        lag = block.parameter("shortfall_time", 1.0, "s", "Filter on undelivered power", 0, 1e3)
        missing = block.sum(block.previous("power_demand", power)) - block.input("farm_power")
        shortfall, drift = block.state("shortfall", missing), ca.SX(0)
        change = saturation.quietened(block, missing - shortfall, controller.case)
        shortfall += block.period / (lag + block.period) * change
        shortfall = block.update(
            "shortfall", ca.if_else(afresh, block.input("cable_loss"), shortfall), "W"
        )
    last = ca.if_else(afresh, filtered, block.previous("thrust_command", filtered))
    block.output("power_gain", power_gain, "W")
    block.output("thrust_gain", half_rho_area * wind**2, "N")
    block.output("thrust_drift", ca.vertcat(drift, 0), "N")
    block.output("thrust_ceiling", ceiling)
    block.output("filtered_thrust", filtered)
    block.output("last_thrust_command", clip(last, low, ceiling))
    block.output("power_target", block.input("reference") + shortfall, "W")


def _wind_trend(block: Block, free: Expr) -> Expr:
    """The relative change of wind to expect in the coming step, whose thrust the MPC can offset."""
    lasting = block.parameter("wind_trend", 0.4, "-", "Share of the last change that goes on", 0, 1)
    change = clip(free / block.state("free_wind", free) - 1, -c.MOST_TREND, c.MOST_TREND)
    block.update("free_wind", free)
    return lasting * change


def _problem(mpc: Mpc, rated_power: float) -> None:
    q = mpc.parameter("tracking_weight", 1e4, "1/W2", "On farm power error, q", 1e-12)
    s = mpc.parameter("thrust_weight", 25.0, "1/N2", "On changes of thrust, s")
    r = mpc.parameter("move_weight", 0.1, "-", "On moves of C'_T; tracking weighs 1e6", 1e-4, 1e6)
    command = mpc.control(
        "thrust_command",
        mpc.parameter("min_thrust"),
        mpc.parameter("max_thrust"),
        previous=mpc.input("last_thrust_command"),
        rate=mpc.parameter("max_thrust_move", 0.2, "-", "Of C'_T per farm step", 1e-3, 2),
    )
    filtered = mpc.state("filtered", mpc.input("filtered_thrust"))
    kept = ca.exp(-mpc.period / mpc.parameter("thrust_lag"))
    following = mpc.advance(filtered, kept * filtered + (1 - kept) * command)

    power = mpc.sum(mpc.input("power_gain") / rated_power * following)
    thrust_change = mpc.input("thrust_gain") * (following - filtered) + mpc.preview("thrust_drift")
    mpc.bound("available power", following, low=-1, high=mpc.input("thrust_ceiling"))
    mpc.penalise("tracking", mpc.preview("power_target", 1) / rated_power - power, TRACKING_SCALE)
    mpc.penalise("thrust variation", thrust_change / rated_power, TRACKING_SCALE * s / q)
    mpc.penalise("moves", mpc.move(command), r)


def _demand(block: Block, on_disks: bool) -> None:
    kept = ca.exp(-block.period / block.parameter("thrust_lag"))
    planned = kept * block.input("filtered_thrust") + (1 - kept) * block.input("thrust_command")
    # The MPC cannot go below `min_thrust`, so a lower reference is met by scaling its plan.
    least = block.sum(block.input("power_gain")) * block.parameter("min_thrust")
    scale = block.named("scale", clip(block.input("reference")[1] / least, 0, 1))
    block.output("power_demand", scale * block.input("power_gain") * planned)
    block.output("planned_thrust", planned)
    if on_disks:
        block.output("thrust_command", scale * block.input("thrust_command"))
