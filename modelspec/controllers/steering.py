"""Where the yaw offsets come from: a timetable, or Boersma's supervisor (2019, section 4.2)."""

import casadi as ca
import numpy as np

from modelspec.cases.reference import OUTLOOK
from modelspec.controllers.yaw_table import SECTORS, YawTable, optimise_yaw_table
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
        farm = SteadyFarm(case.spec, case.fleet, case.layout, wanted.design_turbulence)
        table = optimise_yaw_table(farm, case.turbine.rated_wind)
        points = round(OUTLOOK / OUTLOOK_SPACING) + 1
        outlook = FarmInput("reference_outlook", "reference", points, OUTLOOK_SPACING)
        controller.wiring.add_input(outlook, "W")
        _free_wind(controller.farm_block("free_stream"), farm, table)
        every = max(round(OUTLOOK / wanted.period), 1)
        _supervisor(controller.farm_block("yaw_supervisor", every=every), farm, table)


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


def _supervisor(block: Block, farm: SteadyFarm, table: YawTable) -> None:
    wind = block.input("free_wind")
    inflow = block.input("exposure") * wind * block.own("wind_share", farm.wind_shares)
    cubic = block.own("power_per_wind_cubed", farm.power_per_wind_cubed)
    aligned = block.sum(ca.fmin(cubic * inflow**3, block.own("greatest_power", farm.rated_power)))
    trusted = block.parameter("aligned_margin", 1.0, "-", "Yaw above this of aligned power", 0, 10)
    peak = ca.fmin(ca.mmax(block.input("reference_outlook")), block.parameter("power_limit"))

    last = len(table.speeds) - 1
    lowest, second = ca.vertsplit(block.lookup("yaw_table_speeds", table.speeds, 0, 2))
    place = clip((wind - lowest) / (second - lowest), 0, last)
    below = ca.fmin(ca.floor(place), last - 1)
    row = block.index * SECTORS + block.input("wind_sector")
    pair = block.lookup("yaw_table", table.angles, row * (last + 1) + below, 2)
    angle = pair[0] + (place - below) * (pair[1] - pair[0])
    block.output("yaw_offset", ca.if_else(peak > trusted * aligned, angle, 0))
