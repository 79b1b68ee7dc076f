"""The wake model that blocks and MPCs call: smooth, with delay and deflection, in any wind.

Lengths are in the first type's diameters. A heading is where the wind blows to, and like a yaw
it runs anticlockwise.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from scipy.spatial import KDTree

from modelspec.arrays import Array
from modelspec.cases.case import Case
from modelspec.controllers.steering import farm_wind_direction
from modelspec.errors import InputError
from modelspec.modelling.block import Block, clip
from modelspec.modelling.graph import Expr
from modelspec.modelling.mpc import Mpc
from modelspec.physics.wake_settings import WAKE_SETTINGS, yaw_power_exponents
from modelspec.physics.wakes import section

SECTORS, SOURCES = 72, 4
REMEMBERED, MOST_SLOTS = 300.0, 64  # s; and the steps that this may take
TRANSPORT_SPEED = 0.8  # of the free wind
MEANDER = 0.54  # a wake's sideways spread, for each diameter downwind and unit of intensity
ROTOR_VARIANCE = 1 / 24  # of the points over which a rotor averages, in its diameters
CT_RANGE, MOST_YAW = (1e-3, 0.96), 1.0
_CANDIDATES = 64  # nearest turbines, among which the sources are sought
_RATES = (
    "least_mixing",
    "near_per_intensity",
    "near_per_deficit",
    "least_growth",
    "growth_per_intensity",
)
_FELT = 0.01  # the deficit at which a wake stirs most of a rotor


@dataclass(frozen=True)
class Shed:
    """What a turbine leaves in the wind."""

    place: Expr  # east, north, height and diameter; all zero for no turbine
    ct: Expr  # as if it were aligned
    yaw: Expr
    cross_flow: Expr  # that it met
    stirring: Expr  # the intensity that wakes had added there, over the ambient one to the 0.1

    def packed(self) -> Expr:
        return ca.vertcat(self.place, self.ct, self.yaw, self.cross_flow, self.stirring)

    @classmethod
    def unpacked(cls, values: Expr) -> "Shed":
        return cls(values[:4], *ca.vertsplit(values[4:8]))


class Air(NamedTuple):
    recovery: Any  # multiplies the rates at which wakes mix and widen
    spread: Any = 0.0  # rad; the standard deviation of an uncertain heading


class Shelter(NamedTuple):
    """What all wakes do at a rotor."""

    squares: Expr  # of the deficits
    cross_flow: Expr
    stirring: Expr

    @property
    def share(self) -> Expr:
        return share_left(self.squares)


Arrival = tuple[Shed, Expr]  # and the wind's mean heading on the way, as a unit vector


def share_left(squares: Expr) -> Expr:
    return 1 - ca.sqrt(squares + 1e-8)


def heading_of(direction: Expr) -> Expr:
    """A unit vector, from the compass direction that the wind comes from."""
    return -ca.vertcat(ca.sin(direction), ca.cos(direction))


def tents(place: Expr, count: int) -> Expr:
    """Weights that interpolate linearly at `place` among positions 0 to count - 1."""
    return ca.fmax(1 - ca.fabs(clip(place, 0, count - 1) - ca.DM(range(count))), 0)


class Wakes:
    """The wakes of a case's farm, as `controller.design_wakes` and `design_turbulence` have them.

    Each turbine feels the four others whose wakes matter most in the present wind.
    """

    def __init__(self, case: Case) -> None:
        self._case, self.setting = case, WAKE_SETTINGS[case.spec.controller.design_wakes]
        level = case.layout / case.turbine.diameter
        self._places = np.column_stack([level, case.fleet.heights, case.fleet.sizes]).round(4)
        self._sources = _strongest_sources(level)
        self._kept: Block | None = None

    def direction(self, block: Block) -> Expr:
        """The compass direction that the wind comes from, rad, as the mean of all vanes."""
        return farm_wind_direction(block)

    def in_block(
        self,
        block: Block,
        ct: Expr,
        yaw: Expr,
        wind: Expr,
        direction: Expr,
        recovery: Expr | float = 1.0,
    ) -> Expr:
        """The share of the free wind that reaches this turbine now.

        `ct` and `yaw` (rad) are what it sheds now, and the block remembers them. `wind` (m/s) and
        `direction` (compass, rad) are the free wind's. A `recovery` above 1 makes wakes mix faster.
        """
        arrivals = self.arrivals(block, "wakes", ct, yaw, wind, direction)
        shelter = self.shelter(self.place(block), arrivals, Air(recovery))
        self.keep(block, "wakes", shelter)
        if not self._kept:
            self._kept = block
            block.output("wake_air", ca.vertcat(wind, direction, recovery))
            block.output("wake_place", self.place(block))
        return shelter.share

    def in_mpc(
        self, mpc: Mpc, ct: Expr, yaw: Expr, directions: tuple[float, float] = (0, 360)
    ) -> Expr:
        """The same at each stage, where `ct` and `yaw` may be decisions.

        It starts from what the first `in_block` remembers, whose wind it holds. Turbines are tied
        only where they wake each other within `directions`, from one compass degree to the other.
        """
        kept, case = self._kept, self._case
        if not kept or kept.every != mpc.every:
            raise InputError(
                f"{mpc.name}: call `in_block` first, in a farm block with the same `every`"
            )
        sources = self._sources_within(*directions)
        wind, direction, recovery = ca.vertsplit(mpc.input("wake_air"))
        apart = np.linalg.norm(case.layout[:, None] - case.layout[sources], axis=2)
        stride = TRANSPORT_SPEED * case.spec.controller.design_wind * self._period(kept)
        slots = min(math.ceil(apart[sources >= 0].max(initial=0) / stride) + 2, self._slots(kept))
        lines = []
        for name, value in (("ct", ct), ("yaw", yaw)):
            past = mpc.state(f"wake_{name}", mpc.input(f"{kept.name}_wakes_{name}")[1:slots])
            lines.append(ca.vertcat(value, past))
            mpc.advance(past, lines[-1][:-1])
        here, heading = mpc.input("wake_place"), heading_of(direction)
        met = mpc.input(f"{kept.name}_wakes_met")
        steady = ca.horzsplit(mpc.neighbours(sources, ca.vertcat(here, 0, 0, met)))
        cts, yaws = (ca.horzsplit(mpc.neighbours(sources, line)) for line in lines)
        arrivals = []
        for values, its_ct, its_yaw in zip(steady, cts, yaws, strict=True):
            shed = Shed.unpacked(values)
            ago = tents(self.delay(shed.place, here, wind) / mpc.period, slots)
            shed = replace(shed, ct=ca.dot(ago, its_ct), yaw=ca.dot(ago, its_yaw))
            arrivals.append((shed, heading))
        return self.shelter(here, arrivals, Air(recovery)).share

    def yaw_power_exponent(self, block: Block) -> Expr | float:
        spec = self._case.spec
        exponents = yaw_power_exponents(spec, self._case.fleet, spec.controller.design_wakes)
        return block.own("yaw_power_exponent", exponents)

    def place(self, block: Block) -> Expr:
        return block.constant("wake_places", self._places)

    def upwind(self, block: Block, direction: Expr, count: int = SOURCES) -> list[Expr]:
        """The turbines whose wakes this one feels most; -1 for none."""
        nearest = ca.floor(direction * (SECTORS / (2 * np.pi)) + 0.5)
        row = block.index * SECTORS + nearest - SECTORS * ca.floor(nearest / SECTORS)
        return list(ca.vertsplit(block.lookup("wake_sources", self._sources, row * SOURCES, count)))

    def delay(self, source: Expr, target: Expr, wind: Expr) -> Expr:
        """s, from one place to another."""
        metres = self._case.turbine.diameter * ca.norm_2(target[:2] - source[:2])
        return metres / (TRANSPORT_SPEED * ca.fmax(wind, 1))

    def arrivals(
        self, block: Block, name: str, ct: Expr, yaw: Expr, wind: Expr, direction: Expr
    ) -> list[Arrival]:
        """Remembers what this turbine sheds, and gives what reaches it now. `keep` must follow."""
        slots, here = self._slots(block), self.place(block)
        cts, yaws = (
            _line(block, f"{name}_{what}", value, slots, per_turbine=True)
            for what, value in (("ct", ct), ("yaw", yaw))
        )
        headings = ca.horzcat(
            *(
                _line(block, f"{name}_{what}", value, slots, per_turbine=False)
                for what, value in zip("xy", ca.vertsplit(heading_of(direction)), strict=True)
            )
        )
        track = ca.cumsum(headings, 0).T
        usual = track[:, min(math.ceil(60 / self._period(block)), slots - 1)]
        met = block.state(f"{name}_met", ca.SX.zeros(2), per_turbine=True)
        told, arrivals = ca.vertcat(here, 0, 0, met, cts, yaws), []
        for source in self.upwind(block, ca.atan2(-usual[0], -usual[1])):
            values = block.at_turbine(source, told)
            shed, (its_ct, its_yaw) = Shed.unpacked(values), ca.vertsplit(values[8:], slots)
            ago = tents(self.delay(shed.place, here, wind) / block.period, slots)
            shed, way = replace(shed, ct=ca.dot(ago, its_ct), yaw=ca.dot(ago, its_yaw)), track @ ago
            arrivals.append((shed, way / ca.sqrt(ca.sumsqr(way) + 1e-12)))
        return arrivals

    def keep(self, block: Block, name: str, shelter: Shelter) -> None:
        block.update(f"{name}_met", ca.vertcat(shelter.cross_flow, shelter.stirring))

    def shelter(self, here: Expr, arrivals: Iterable[Arrival], air: Air) -> Shelter:
        squares = cross_flow = stirring = ca.SX(0)
        for shed, heading in arrivals:
            deficit, downwind = self.deficit(shed, here, heading, air)
            squares += deficit**2
            cross_flow += deficit * ca.sin(shed.yaw)
            # Crespo and Hernandez (1996). The fourth powers are a smooth maximum.
            induction = (1 - ca.sqrt(1 - clip(shed.ct, *CT_RANGE))) / 2
            added = self.setting.added_turbulence * induction**0.8 * (downwind**2 + 1) ** -0.16
            stirring += (added * (1 - ca.exp(-deficit / _FELT))) ** 4
        return Shelter(squares, cross_flow, (stirring + 1e-16) ** 0.25)

    def deficit(self, shed: Shed, target: Expr, heading: Expr, air: Air) -> tuple[Expr, Expr]:
        """Its mean over a rotor, and how far downwind that is, in the source's diameters."""
        faster = {name: air.recovery * getattr(self.setting, name) for name in _RATES}
        setting, exists = self.setting._replace(**faster), (shed.place[3] > 0) * (target[3] > 0)
        turbulence = self._case.spec.controller.design_turbulence
        size = ca.if_else(shed.place[3] > 0, shed.place[3], 1)
        east, north, above = ca.vertsplit((target[:3] - shed.place[:3]) / size)
        downwind = east * heading[0] + north * heading[1]
        leftward = north * heading[0] - east * heading[1]
        yaw = clip(shed.yaw, -MOST_YAW, MOST_YAW)
        steer = yaw + setting.secondary_steering * shed.cross_flow
        intensity = ca.sqrt(turbulence**2 + (shed.stirring * turbulence**0.1) ** 2)
        cut = section(setting, downwind, clip(shed.ct, *CT_RANGE), yaw, steer, intensity)

        # The mean of a Gaussian over a Gaussian is a wider and lower one.
        rotor = ROTOR_VARIANCE * (target[3] / size) ** 2
        wander = ((MEANDER * setting.meandering * turbulence) ** 2 + air.spread**2) * downwind**2
        across, upward = cut.width**2 + rotor + wander, cut.height**2 + rotor
        bell = ca.exp(-0.5 * ((leftward - cut.centre) ** 2 / across + above**2 / upward))
        behind = clip(downwind, 0, 1)
        begun = exists * behind**2 * (3 - 2 * behind)
        return begun * cut.depth * cut.width * cut.height / ca.sqrt(
            across * upward
        ) * bell, downwind

    def _period(self, block: Block) -> float:
        return block.every * self._case.spec.controller.period

    def _slots(self, block: Block) -> int:
        slots = max(math.ceil(REMEMBERED / self._period(block) - 1e-9), 2)
        if slots > MOST_SLOTS:
            least = math.ceil(REMEMBERED / MOST_SLOTS / self._case.spec.controller.period)
            raise InputError(
                f"{block.name}: the wake model remembers {REMEMBERED:g} s in at most {MOST_SLOTS} "
                f"steps; give its block an `every` of {least} or more"
            )
        return slots

    def _sources_within(self, first: float, last: float) -> Array:
        if not first <= last:
            raise InputError("`directions` must rise; across north, write it as (-10, 10)")
        ends = (round(each * SECTORS / 360) for each in (first, min(last, first + 360)))
        sectors = np.arange(next(ends), next(ends) + 1) % SECTORS
        rows = [np.setdiff1d(each[sectors], [-1]) for each in self._sources]
        width = max(*map(len, rows), 1)
        return np.array([np.pad(row, (0, width - len(row)), constant_values=-1) for row in rows])


def turned(arrivals: Sequence[Arrival], angle: Expr) -> list[Arrival]:
    """Had the wind been that much further anticlockwise all along, and the nacelles the same."""
    cos, sin = ca.cos(angle), ca.sin(angle)
    rotation = ca.blockcat([[cos, -sin], [sin, cos]])
    return [(replace(shed, yaw=shed.yaw - angle), rotation @ way) for shed, way in arrivals]


def _line(block: Block, name: str, value: Expr, slots: int, per_turbine: bool) -> Expr:
    """Newest first."""
    line = ca.vertcat(value, block.state(name, ca.repmat(value, slots), per_turbine)[:-1])
    block.update(name, line)
    return line


def _strongest_sources(level: Array) -> Array:
    """(turbines, SECTORS, SOURCES), for the wind from 360 k / SECTORS degrees; -1 for none."""
    near = KDTree(level).query(level, k=range(1, min(_CANDIDATES, len(level)) + 1))[1]
    near = np.sort(near, axis=1)[:, None, :]
    points, angles = level @ [1, 1j], 1.5 * np.pi - np.arange(SECTORS) * 2 * np.pi / SECTORS
    apart = (points[:, None, None] - points[near]) * np.exp(-1j * angles)[:, None]
    # Wider than any wake, since it may be steered, and the wind may have turned on the way.
    bell = np.exp(-0.5 * (apart.imag / (0.6 + 0.12 * np.abs(apart.real))) ** 2)
    strength = (apart.real > 0.5) * (bell > 0.002) * bell / (np.abs(apart.real) + 2) ** 1.5
    strength = np.pad(strength.round(9), ((0, 0), (0, 0), (0, SOURCES)))
    order = np.argsort(-strength, axis=2, kind="stable")[..., :SOURCES]
    chosen = np.take_along_axis(np.pad(near, ((0, 0), (0, 0), (0, SOURCES))), order, axis=2)
    return np.where(np.take_along_axis(strength, order, axis=2) > 0, chosen, -1)
