"""What goes into and out of the plant, as one record for each turbine."""

from collections.abc import Mapping

import numpy as np

from harness.compiled import Records, as_table, record
from modelspec.arrays import Array
from modelspec.signals import MEASUREMENTS, PITCH_OFFSETS

# The last are for other people's controllers, and have no noise.
READING_NAMES = (*MEASUREMENTS, "pitch_2", "pitch_3", "tower_side_acceleration", "shaft_torque")
READINGS = record(*READING_NAMES)

_PLAIN_ORDERS = ("torque_demand", "yaw_rate", "disk_thrust_demand", "disconnected", "brake_torque")
ORDERS = record(*_PLAIN_ORDERS, pitch=(float, 3))

# What the turbines really do. The last three count from the start of the run.
TRUTH_NAMES = (
    *("power", "thrust", "available_power", "generator_speed", "generator_torque", "pitch"),
    *("tower_moment", "shaft_torque", "tower_side_moment", "blade_root_moment", "platform_pitch"),
    *("wind", "yaw", "nacelle_angle", "yaw_travel", "yaw_starts", "pitch_travel"),
)
TRUTH = np.dtype([(name, np.float32) for name in TRUTH_NAMES])


def by_name(readings: Records) -> dict[str, Array]:
    """A copy."""
    return dict(zip(READING_NAMES, as_table(readings).T.copy(), strict=True))


def write_orders(commands: Mapping[str, Array], orders: Records) -> None:
    """A host may add `obeyed_pitch` of each blade, `disconnected` and `brake_torque`."""
    for name in _PLAIN_ORDERS:
        orders[name] = commands.get(name, 0.0)
    if "obeyed_pitch" in commands:
        orders["pitch"] = commands["obeyed_pitch"].T
        return
    for blade, name in zip(orders["pitch"].T, PITCH_OFFSETS, strict=True):
        blade[:] = commands.get("pitch_demand", 0.0) + commands.get(name, 0.0)
