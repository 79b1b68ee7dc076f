"""Where the yaw offsets come from: a timetable, or a table of the best ones.

Boersma's supervisor (2019, section 4.2) reads the table every 15 minutes, and `continuous` always.
"""

import casadi as ca
import numpy as np

from modelspec.cases.reference import OUTLOOK
from modelspec.controllers.yaw_table import SECTORS, YawTable, kept_yaw_table
from modelspec.errors import InputError
from modelspec.modelling.block import Block, clip, wrap
from modelspec.modelling.controller import Controller
from modelspec.modelling.graph import Expr
from modelspec.modelling.wiring import FarmInput
from modelspec.physics.wakes import SteadyFarm

OUTLOOK_SPACING = 10.0  # s
UNWAKED = 0.98  # of the free wind
_NEVER = 1e30  # s


def build(controller: Controller) -> None:
    case = controller.case
    wanted = case.spec.controller
    if wanted.wake_steering and wanted.yaw_steps:
        raise InputError("controller: give `wake_steering` or `yaw_steps`, not both")
    if wanted.yaw_steps:
        _timetable(controller.farm_block("yaw_timetable"), controller)
    if wanted.wake_steering:
        farm = SteadyFarm(case.spec, case.fleet, case.layout, as_designed=True)
        continuous = wanted.wake_steering == "continuous"
        spread = continuous * np.radians(wanted.design_spread)
        table = kept_yaw_table(farm, case.turbine.rated_wind, spread)
        add_outlook(controller)
        _free_wind(controller.farm_block("free_stream"), farm, table)
        every = 1 if continuous else max(round(OUTLOOK / wanted.period), 1)
        block = controller.farm_block("yaw_supervisor", every=every)
        if continuous:
            angle = _between_sectors(block, table, _held_direction(block))
        else:
            angle = _tabled(block, table, block.input("wind_sector"))
        block.output("yaw_offset", ca.if_else(_is_needed(block, farm), angle, 0))


def add_outlook(controller: Controller) -> None:
    points = round(OUTLOOK / OUTLOOK_SPACING) + 1
    outlook = FarmInput("reference_outlook", "reference", points, OUTLOOK_SPACING)
    controller.wiring.add_input(outlook, "W")


def farm_wind_direction(block: Block) -> Expr:
    """The compass direction that the wind comes from, 0 to 2 pi."""
    known = "zero_yaw_bearing" in block.wiring.parameters
    bearing = block.parameter(
        "zero_yaw_bearing",
        None if known else 1.5 * np.pi,
        "rad",
        "Compass direction that a nacelle at angle 0 faces",
        high=7,
    )
    angle = block.input("wind_angle")
    mean = ca.atan2(block.sum(ca.sin(angle)), block.sum(ca.cos(angle)))
    return np.pi + wrap(bearing - mean - np.pi)


def _timetable(block: Block, controller: Controller) -> None:
    steps = sorted(controller.case.spec.controller.yaw_steps, key=lambda step: step.time)
    longest = np.bincount([step.turbine for step in steps]).max()
    table = np.tile([_NEVER, 0.0], (controller.case.count, longest, 1))
    for step in steps:
        rows = table[step.turbine - 1]
        rows[np.argmax(rows[:, 0] == _NEVER)] = step.time, np.radians(step.degrees)
    offset = ca.SX(0)
    own = block.constant("yaw_steps", table.reshape(len(table), -1))
    for start, angle in map(ca.vertsplit, ca.vertsplit(own, 2)):
        offset = ca.if_else(block.input("time") >= start, angle, offset)
    block.output("yaw_offset", offset)


def _free_wind(block: Block, farm: SteadyFarm, table: YawTable) -> None:
    """The wind at the turbines that no wake reaches."""
    nearest = ca.floor(farm_wind_direction(block) * (SECTORS / (2 * np.pi)) + 0.5)
    sector = ca.if_else(nearest < SECTORS, nearest, 0)
    exposure = block.lookup("exposure", table.exposure, block.index * SECTORS + sector)
    exponent = block.own("yaw_power_exponent", farm.yaw_power_exponent)
    facing = ca.fmax(ca.cos(block.input("misalignment")), 0.5) ** (exponent / 3)
    facing *= block.own("wind_share", farm.wind_shares)
    unwaked = exposure > UNWAKED
    wind = block.sum(unwaked * block.input("wind_estimate") / facing) / block.sum(unwaked)
    lag = block.parameter("free_wind_time", 120.0, "s", "Low-pass on the free wind", 0, 1e4)
    block.output("free_wind", block.low_pass("wind", wind, lag), "m/s")
    block.output("wind_sector", sector)
    block.output("exposure", exposure)


def _is_needed(block: Block, farm: SteadyFarm) -> Expr:
    wind = block.input("free_wind")
    inflow = block.input("exposure") * wind * block.own("wind_share", farm.wind_shares)
    cubic = block.own("power_per_wind_cubed", farm.power_per_wind_cubed)
    aligned = block.sum(ca.fmin(cubic * inflow**3, block.own("greatest_power", farm.rated_power)))
    trusted = block.parameter("aligned_margin", 1.0, "-", "Yaw above this of aligned power", 0, 10)
    peak = ca.fmin(ca.mmax(block.input("reference_outlook")), block.parameter("power_limit"))
    return peak > trusted * aligned


def _held_direction(block: Block) -> Expr:
    """It jumps to the filtered direction when that has left it by more than the hysteresis."""
    about = "Low-pass on the table's direction, after the vanes' own"
    lag = block.parameter("table_direction_time", 0.0, "s", about, 0, 1e4, since=3)
    about = "Turn of the wind that changes the offsets"
    band = block.parameter("table_hysteresis", 0.03, "rad", about, 0, 0.5, since=3)
    direction = farm_wind_direction(block)
    smooth = block.state("smooth", direction)
    smooth = wrap(smooth + block.period / (lag + block.period) * wrap(direction - smooth))
    held = block.state("held", smooth)
    held = ca.if_else(ca.fabs(wrap(smooth - held)) > band, smooth, held)
    block.update("smooth", smooth)
    block.update("held", held)
    return held


def _between_sectors(block: Block, table: YawTable, direction: Expr) -> Expr:
    place = direction * (SECTORS / (2 * np.pi))
    below = ca.floor(place)
    low, high = (
        _tabled(block, table, each - SECTORS * ca.floor(each / SECTORS))
        for each in (below, below + 1)
    )
    share = block.parameter("table_share", 1.0, "-", "Of the table's offsets", 0, 1.5, since=3)
    return share * (low + (place - below) * (high - low))


def _tabled(block: Block, table: YawTable, sector: Expr) -> Expr:
    wind, last = block.input("free_wind"), len(table.speeds) - 1
    lowest, second = ca.vertsplit(block.lookup("yaw_table_speeds", table.speeds, 0, 2))
    place = clip((wind - lowest) / (second - lowest), 0, last)
    below = ca.fmin(ca.floor(place), last - 1)
    row = block.index * SECTORS + sector
    pair = block.lookup("yaw_table", table.angles, row * (last + 1) + below, 2)
    return pair[0] + (place - below) * (pair[1] - pair[0])
