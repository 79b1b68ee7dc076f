"""MPC for tracking, smoothness, reserve and cable losses (Siniscalchi-Minna et al. 2018)."""

import casadi as ca
import numpy as np

from modelspec import constants as c
from modelspec.arrays import Array
from modelspec.cases.case import Case
from modelspec.controllers import saturation
from modelspec.controllers.steering import farm_wind_direction
from modelspec.modelling.block import Block, clip
from modelspec.modelling.controller import Controller
from modelspec.modelling.mpc import Mpc
from modelspec.physics.wakes import wind_frame

HORIZON = 4
SECTORS = 72
_WAKE_DECAY = 0.05


def build(controller: Controller) -> None:
    case = controller.case
    _model(controller.farm_block("power_model"), case)
    _problem(controller.mpc("power_mpc", case.spec.controller.horizon or HORIZON), case)
    block = controller.farm_block("dispatch")
    command = saturation.if_wanted(block, block.input("power_command"))
    block.output("power_demand", case.turbine.rated_power * command)


def wake_weights(case: Case) -> Array:
    """(turbines, SECTORS + 1): how much each shades the rest (eq. 3), the worst being 1."""
    columns = []
    for direction in np.linspace(0, 360, SECTORS + 1):
        along, across = wind_frame(case.layout / case.turbine.diameter, direction)
        downwind, leftward = along - along[:, None], across - across[:, None]
        width = 1 + 2 * _WAKE_DECAY * np.abs(downwind)
        columns.append(np.sum((downwind > 0.1) * np.exp(-((leftward / width) ** 2)) / width**2, 1))
    shading = np.column_stack(columns)
    return np.round(shading / max(shading.max(), 1e-3), 3)


def _model(block: Block, case: Case) -> None:
    """Everything in turbine ratings."""
    assert case.cables
    rated = case.turbine.rated_power
    place = farm_wind_direction(block) * (SECTORS / (2 * np.pi))
    sector = ca.fmin(ca.floor(place), SECTORS - 1)
    pair = block.lookup("wake_weights", wake_weights(case), block.index * (SECTORS + 1) + sector, 2)
    block.output("wake_weight", pair[0] + (place - sector) * (pair[1] - pair[0]))
    loss_at_rated = case.cables.loss(np.full(case.count, rated))
    factor = block.constant("cable_loss_factor", case.cables.loss_factor)
    block.output("cable_weight", factor * (rated**2 * case.count / loss_at_rated))

    reference, power = block.input("reference") / rated, block.input("power") / rated
    available = block.input("available_power") / rated
    least = block.parameter("min_power", 0.2, "-", "Of rated, to avoid a shutdown", 0, 1)
    own = block.own("rated_power", case.fleet.each("rated_power")) / rated
    floor = ca.fmin(least * own, c.FLOOR_SHARE * ca.fmin(available, reference[1] / case.count))
    ceiling = ca.fmin(saturation.reach(block, available, power), own) * (available > 0)
    block.output("power_floor", floor)
    block.output("power_ceiling", ca.fmax(ceiling, floor + c.POWER_ROOM))
    block.output("power_now", power)
    afresh, last = saturation.starts_afresh(block, case), block.previous("power_command", power)
    block.output("last_power_command", ca.if_else(afresh, power, last))
    about = "Of undelivered power, which is asked of the rest"
    passed_on = block.parameter("shortfall_gain", 1 - case.slow_turbines, "-", about, 0, 1, since=2)
    lacking = (1 - afresh) * passed_on * block.sum(saturation.undelivered(block, case))
    block.output("power_target", reference + (block.input("cable_loss") + lacking) / rated)

    # The integral leaks away while the wind cannot give the reference.
    small, most = c.SUMMED_ERROR * case.count, c.MOST_SUM * case.count
    error = clip(reference[0] - block.input("farm_power") / rated, -small, small)
    before = block.previous("error_integral", 0)
    summed = clip(before + ca.if_else(block.first, 0, error), -most, most)
    short = block.input("farm_available_power") < block.input("reference")[0]
    block.output("error_integral", ca.if_else(short, c.LEAK * before, summed))


def _problem(mpc: Mpc, case: Case) -> None:
    assert case.cables
    default = 5.0 if case.slow_turbines else 0.08
    lag = mpc.parameter("power_lag", default, "s", "Of a turbine's power, tau", 1e-3, 100)
    command = mpc.control(
        "power_command",
        mpc.input("power_floor"),
        mpc.input("power_ceiling"),
        previous=mpc.input("last_power_command"),
    )
    power = mpc.state("power", mpc.input("power_now"))
    kept = ca.exp(-mpc.period / lag)
    power = mpc.advance(power, kept * power + (1 - kept) * command)
    error = mpc.preview("power_target", 1) - mpc.sum(power)
    integral = mpc.state("integral", mpc.input("error_integral"))
    integral = mpc.advance(integral, integral + error)
    carried = power + ca.sum2(mpc.neighbours(case.cables.beyond, power))

    def weight(name: str, default: float, on: str) -> ca.SX:
        return mpc.parameter(f"{name}_weight", default, "-", f"On {on}, per-unit", 0, 1e9)

    tracking = mpc.parameter("tracking_weight", 1e4, "-", "Per-unit", 1e-6, 1e9)
    integral_weight = mpc.parameter("integral_weight", 1e3, "-", "On summed error", 1e-6, 1e9)
    moves = mpc.parameter("move_weight", 2000, "-", "Per-unit", 1e-3)
    shading = weight("reserve", 1.0, "power that shades") * mpc.input("wake_weight")
    mpc.penalise("tracking", error, tracking)
    mpc.penalise("integral action", integral, integral_weight)
    mpc.penalise("moves", mpc.move(command), moves)
    mpc.charge("wakes", shading * power)
    mpc.penalise("cable losses", carried, weight("loss", 1.0, "losses") * mpc.input("cable_weight"))
