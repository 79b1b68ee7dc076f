"""A yaw-rate loop with a dead band (Smits 2023, algorithm 3)."""

import casadi as ca
import numpy as np

from modelspec import constants as c
from modelspec.limits import CABLE_TURNS
from modelspec.modelling.block import Block
from modelspec.modelling.controller import Controller
from modelspec.modelling.elements import clip, wrap
from modelspec.modelling.graph import Expr

MAX_OFFSET = float(np.pi / 4)


def build(controller: Controller) -> None:
    controller.setpoint("yaw_offset", 0.0, -MAX_OFFSET, MAX_OFFSET, "rad")
    block = controller.turbine_block("yaw_loop")
    lag = block.parameter("vane_filter_time", 30.0, "s", "Low-pass on the wind's direction", 0, 1e3)
    # A farm step that steers has its own estimate of the direction, and its own price on travel.
    band, patience = (
        (0.035, 0.0) if controller.case.spec.controller.traits.steers else (0.07, 300.0)
    )
    band = block.parameter("yaw_dead_band", band, "rad", "Error that starts a yaw", 1e-4, 0.5)
    about = "1 if the host counts yaw clockwise from above, else 0"
    clockwise = block.parameter("yaw_clockwise", 0, "-", about, 0, 1, since=2)
    default, about = 2 * np.pi * CABLE_TURNS, "Nacelle angle at which it stops and unwinds"
    limit = block.parameter("cable_twist_limit", default, "rad", about, 6, 90, since=3)

    block.section("The wind's direction, filtered the short way round")
    sign = block.label("sign", ca.if_else(clockwise > 0.5, -1, 1))
    nacelle = block.named("nacelle", sign * block.input("nacelle_angle"), "rad")
    last = block.previous("wind_angle", nacelle, "rad")
    vane = block.label("vane", nacelle + sign * block.input("yaw_error"))
    swing = wrap(block.label("vane_less_last", vane - last))
    moved = last + block.period / (lag + block.period) * block.label("swing", swing)
    direction = block.output("wind_angle", wrap(block.label("moved", moved)))
    misalignment = block.output("misalignment", wrap(nacelle - direction), "rad")
    believed = block.named(
        "believed", misalignment + _chance(block, vane, direction, patience), "rad"
    )
    error = wrap(block.label("gap", block.input("yaw_offset") - believed))
    error = block.named("error", error, "rad")

    block.section("From its limit, the cable unwinds until the nacelle meets the wind in one turn")
    twist = block.state("unwinding", 0)
    unwound = block.label(
        "unwound", ca.logic_and(twist * nacelle < np.pi + c.FACING, ca.fabs(error) < c.FACING)
    )
    twist = block.update(
        "unwinding", ca.if_else(ca.fabs(nacelle) > limit, ca.sign(nacelle), (1 - unwound) * twist)
    )
    error = block.named("to_turn", ca.if_else(twist, -np.pi * twist, error), "rad")

    block.section("It starts beyond the dead band, and stops well inside it")
    moving = block.latch("moving", ca.fabs(error) > band, ca.fabs(error) <= c.YAW_ARRIVED * band)
    fastest = block.parameter("max_yaw_rate")
    block.output("yaw_rate", sign * moving * clip(error / c.YAW_APPROACH_TIME, -fastest, fastest))


def _chance(block: Block, vane: Expr, direction: Expr, patience: float) -> Expr:
    about = "Over which a turn that gusts could explain is followed; 0 for at once"
    lag = block.parameter(
        "yaw_patience", patience, "s", about, 0, 1e4, since=3, needs_tuned_gains=True
    )
    block.section("As much of the direction as gusts could explain is believed only slowly")
    recent = block.state("recent", vane)
    gust = block.named("gust", wrap(block.label("vane_less_recent", vane - recent)), "rad")
    block.update("recent", recent + block.period / (c.GUST_TIME + block.period) * gust, "rad")
    age = ca.fmin(block.state("age", c.FIRST_CALM) + block.period, c.SCATTER_TIME)
    age = block.update("age", age, "s")
    is_calm = block.label("is_calm", ca.fabs(wrap(recent - direction)) < c.TURNING)
    variance = block.state("variance", c.CALM_VANE**2)
    counted = block.label("counted", ca.fmin(gust**2, c.WILDEST**2 * variance))
    variance += is_calm * block.period / age * (counted - variance)
    variance = block.update("variance", ca.fmax(variance, c.CALM_VANE**2), "rad2")
    scatter = block.named("scatter", ca.sqrt(variance), "rad")
    doubt = block.named("doubt", c.DOUBT * (scatter - c.CALM_VANE), "rad")
    news = wrap(block.label("news", direction - block.state("steady", direction)))
    chance = block.named("chance", clip(news * lag / (lag + block.period), -doubt, doubt), "rad")
    block.update("steady", direction - chance, "rad")
    return chance
