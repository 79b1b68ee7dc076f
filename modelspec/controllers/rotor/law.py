"""What each of the turbine's laws is written with."""

from collections.abc import Callable
from typing import NamedTuple

import casadi as ca

from modelspec import constants as c
from modelspec.cases.case import Case
from modelspec.modelling.block import Block
from modelspec.modelling.graph import Expr
from modelspec.physics.turbine import Turbine


class ByName:
    def __init__(self, find: Callable[[str], Expr]) -> None:
        self._find = find

    def __getattr__(self, name: str) -> Expr:
        return self._find(name)


class Law(NamedTuple):
    block: Block
    s: ByName  # s.pitch is block.input("pitch")
    p: ByName  # p.min_pitch is block.parameter("min_pitch")
    turbine: Turbine
    by_speed: bool  # how it derates

    @classmethod
    def of(cls, block: Block, case: Case) -> "Law":
        by_speed = case.spec.controller.derates_by_speed
        return cls(block, ByName(block.input), ByName(block.parameter), case.turbine, by_speed)


def without_3p(law: Law, name: str, value: Expr) -> Expr:
    block, s, p, turbine, _ = law
    passing = 3 / turbine.gear_ratio * ca.fmax(s.smooth_generator_speed, c.LEAST_3P * p.rated_speed)
    return block.notch(name, value, passing, c.NOTCH_DAMPING, p.notch_3p_depth)
