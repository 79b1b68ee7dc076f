"""A yaw-rate loop with a dead band (Smits 2023, algorithm 3)."""

import casadi as ca
import numpy as np

from modelspec.limits import CABLE_TURNS
from modelspec.modelling.block import Block, clip, wrap
from modelspec.modelling.controller import Controller
from modelspec.modelling.graph import Expr

MAX_OFFSET = float(np.pi / 4)
APPROACH_TIME = 1.0  # s
ARRIVED = 0.1  # of the dead band
FACING = 0.3  # rad from the wind, where an unwound turbine may start again


def build(controller: Controller) -> None:
    controller.setpoint("yaw_offset", 0.0, -MAX_OFFSET, MAX_OFFSET, "rad")
    block = controller.turbine_block("yaw_loop")
    lag = block.parameter("vane_filter_time", 30.0, "s", "Low-pass on the wind's direction", 0, 1e3)
    band = block.parameter("yaw_dead_band", 0.07, "rad", "Error that starts a yaw", 1e-4, 0.5)
    fastest = block.parameter("max_yaw_rate")

    about = "1 if the host counts yaw clockwise from above, else 0"
    sign = ca.if_else(block.parameter("yaw_clockwise", 0, "-", about, 0, 1, since=2) > 0.5, -1, 1)

    nacelle = sign * block.input("nacelle_angle")
    direction = block.previous("wind_angle", nacelle, "rad")
    swing = wrap(nacelle + sign * block.input("yaw_error") - direction)
    direction = wrap(direction + block.period / (lag + block.period) * swing)
    misalignment = wrap(nacelle - direction)

    error = wrap(block.input("yaw_offset") - misalignment)
    unwinding = _unwinding(block, nacelle, error)
    error = ca.if_else(unwinding, -np.pi * unwinding, error)
    moving = ca.fabs(error) > band * ca.if_else(block.state("moving", 0), ARRIVED, 1)
    block.update("moving", moving)
    block.output("wind_angle", direction)
    block.output("misalignment", misalignment, "rad")
    block.output("yaw_rate", sign * moving * clip(error / APPROACH_TIME, -fastest, fastest))


def _unwinding(block: Block, nacelle: Expr, error: Expr) -> Expr:
    """The sign of the twist, from its limit until the nacelle meets the wind in its last turn."""
    default, about = 2 * np.pi * CABLE_TURNS, "Nacelle angle at which it stops and unwinds"
    limit = block.parameter("cable_twist_limit", default, "rad", about, 6, 90, since=3)
    twist = block.state("unwinding", 0)
    unwound = ca.logic_and(twist * nacelle < np.pi + FACING, ca.fabs(error) < FACING)
    twist = ca.if_else(ca.fabs(nacelle) > limit, ca.sign(nacelle), (1 - unwound) * twist)
    block.update("unwinding", twist)
    return twist
