"""Filters that the turbine's blocks share. They are stable at any step."""

import casadi as ca

from modelspec.modelling.block import Block
from modelspec.modelling.graph import Expr
from modelspec.tuning.gains import NOTCH_DAMPING


def second_order(
    block: Block, name: str, value: Expr, frequency: Expr, damping: float, start: Expr | float
) -> tuple[Expr, Expr]:
    """Low-pass, and a band-pass with a gain of 1 at `frequency` (rad/s), which may vary.

    Its two integrators use the trapezoidal rule.
    """
    half_turn = frequency * block.period / 2
    first, second = block.state(f"{name}_band", 0), block.state(f"{name}_low", start)
    band = (first + half_turn * (value - second)) / (1 + half_turn * (half_turn + 2 * damping))
    low = second + half_turn * band
    block.update(f"{name}_band", 2 * band - first)
    block.update(f"{name}_low", 2 * low - second)
    return low, 2 * damping * band


def notched(
    block: Block,
    name: str,
    value: Expr,
    frequency: Expr,
    depth: Expr,
    damping: float = NOTCH_DAMPING,
) -> Expr:
    return value - depth * second_order(block, name, value, frequency, damping, value)[1]


def without_3p(block: Block, name: str, value: Expr, gear_ratio: float) -> Expr:
    """The notch stays above half of rated speed, or it would slow the loop of a starting rotor."""
    speed = ca.fmax(block.input("smooth_generator_speed"), block.parameter("rated_speed") / 2)
    return notched(block, name, value, 3 / gear_ratio * speed, block.parameter("notch_3p_depth"))


def is_alive(block: Block, name: str, readings: list[Expr]) -> Expr:
    """A lost reading is held, so one that stays the same for `frozen_time` is lost or frozen."""
    moved = 1
    for k, reading in enumerate(readings):
        moved *= reading != block.state(f"{name}_{k}", 0)
        block.update(f"{name}_{k}", reading)
    still = ca.if_else(moved, 0, block.state(f"{name}_still", 0) + block.period)
    block.update(f"{name}_still", still)
    return still < block.parameter("frozen_time") + 0.3 * block.period
