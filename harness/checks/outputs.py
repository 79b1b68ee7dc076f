"""Everything that leaves a library: its range, and how closely it must match the reference."""

import math
from collections.abc import Mapping

import numpy as np

from harness.hosts.swap import AT_REST, BLADES, LOGGED_NAME
from modelspec.arrays import Array
from modelspec.modelling.controller import Controller, signals_read, signals_written
from modelspec.signals import MOST_OFFSET, PITCH_OFFSETS, rated_values

FEEDBACK_TOLERANCE, MPC_TOLERANCE = 1e-5, 1e-4


def command_limits(controller: Controller) -> dict[str, tuple[float, float]]:
    """The range of every command and set-point that the controller gives."""
    p = controller.values
    limits = {
        "pitch_demand": (p["min_pitch"], p["max_pitch"]),
        "torque_demand": (0.0, p["max_torque"]),
        "yaw_rate": (-p["max_yaw_rate"], p["max_yaw_rate"]),
        "disk_thrust_demand": (0.0, 2.0),
        **dict.fromkeys(PITCH_OFFSETS, (-MOST_OFFSET, MOST_OFFSET)),
    }
    setpoints = {name: (each.low, each.high) for name, each in controller.wiring.setpoints.items()}
    return {name: limits[name] for name in controller.commands} | setpoints


def compared_ranges(controller: Controller) -> dict[str, float]:
    spans = {name: high - low or 1.0 for name, (low, high) in command_limits(controller).items()}
    return spans | {"farm_reference": controller.case.rated_power}


def output_ranges(controller: Controller) -> dict[str, float]:
    """Zero for a user's own sample, whose range is not known beforehand."""
    turbine, ranges = controller.case.turbine, compared_ranges(controller)
    rated = rated_values(turbine)
    known = rated | {
        "available_power": turbine.rated_power,
        "thrust_estimate": rated["shaft_force"],
        **dict.fromkeys(("wind_estimate", "disk_wind"), turbine.cut_out_wind),
        **dict.fromkeys(("wind_angle", "misalignment"), 2 * math.pi),
        **dict.fromkeys(("saturated", "battery_charge"), 1.0),
        **dict.fromkeys(
            ("support_power", "battery_demand", "frequency_response"), turbine.rated_power
        ),
    }
    pitch = controller.values["max_pitch"] - controller.values["min_pitch"]
    unused = dict.fromkeys(("pitch_demand", "torque_demand", "disk_thrust_demand"), 1.0)
    unused |= dict.fromkeys(PITCH_OFFSETS, 1.0)
    flags = dict.fromkeys(("status", "turbine_state", "warning", *AT_REST, "load_request"), 1.0)
    samples = {name: known.get(name, 0.0) for name in controller.wiring.samples}
    return ranges | dict.fromkeys(BLADES, pitch) | samples | flags | unused | ranges


def fed_by_mpc(controller: Controller) -> set[str]:
    """The outputs of every block that reads, however indirectly, what a solver decided."""
    if not controller.problems:
        return set()
    fed = {"farm": set[str](), "turbine": set[str]()}
    for problem in controller.problems:
        fed[problem.level] |= signals_written(problem)
    blocks = [*controller.farm_blocks, *controller.turbine_blocks]
    wiring = controller.wiring
    for _ in blocks:
        for block in blocks:
            if signals_read(block) & fed[block.level]:
                fed[block.level] |= signals_written(block)
        fed["turbine"] |= fed["farm"] & wiring.setpoints.keys()
        fed["farm"] |= fed["turbine"] & set(wiring.samples)
    blades = set(BLADES) if "pitch_demand" in fed["turbine"] else set()
    return fed["turbine"] | blades | ({"farm_reference"} if "reference" in fed["farm"] else set())


def tolerance_of(controller: Controller) -> float:
    return MPC_TOLERANCE if controller.problems else FEEDBACK_TOLERANCE


def stacked(demands: Mapping[str, Array], names: list[str]) -> Array:
    return np.array([demands[name if name in demands else name[:LOGGED_NAME]] for name in names])
