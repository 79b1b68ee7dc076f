"""What crosses the boundary between a turbine and its controller, and where in avrSWAP."""

import math
from dataclasses import dataclass

from modelspec.turbine import MAX_PITCH, Turbine


@dataclass(frozen=True)
class Channel:
    record: int  # of avrSWAP, from 1
    unit: str
    description: str


MEASUREMENTS = {
    "generator_speed": Channel(20, "rad/s", "Generator speed"),
    "rotor_speed": Channel(21, "rad/s", "Rotor speed"),
    "pitch": Channel(4, "rad", "Pitch of blade 1"),
    "generator_torque": Channel(23, "N m", "Generator torque"),
    "power": Channel(15, "W", "Electrical power"),
    "hub_wind": Channel(27, "m/s", "Wind at the hub; on an actuator disk, the wind through it"),
    "yaw_error": Channel(24, "rad", "Wind direction less nacelle angle, anticlockwise"),
    "nacelle_angle": Channel(37, "rad", "Anticlockwise from +x; not wrapped"),
    "tower_acceleration": Channel(53, "m/s2", "Fore-aft, at the tower's top"),
    "shaft_force": Channel(110, "N", "Axial force on the shaft, with the rotor's weight"),
}

COMMANDS = {
    "pitch_demand": Channel(45, "rad", "Collective pitch"),
    "torque_demand": Channel(47, "N m", "Generator torque"),
    "yaw_rate": Channel(48, "rad/s", "Anticlockwise"),
    "disk_thrust_demand": Channel(120, "-", "C'_T; only an actuator disk takes it"),
}


def rated_values(turbine: Turbine) -> dict[str, float]:
    """The size of each measurement."""
    return {
        "generator_speed": turbine.rated_generator_speed,
        "rotor_speed": turbine.rated_rotor_speed,
        "pitch": MAX_PITCH,
        "generator_torque": turbine.rated_torque,
        "power": turbine.rated_power,
        "hub_wind": turbine.rated_wind,
        "yaw_error": math.pi,
        "nacelle_angle": math.pi,
        "tower_acceleration": 1.0,
        "shaft_force": turbine.half_rho_area * turbine.rated_wind**2,
    }


def plausible_ranges(turbine: Turbine) -> dict[str, tuple[float, float]]:
    """Outside these, a measurement is a sensor's fault."""
    per_unit = {
        "generator_speed": (-0.2, 5.0),
        "rotor_speed": (-0.2, 5.0),
        "pitch": (-0.25, 1.25),
        "generator_torque": (-2.0, 3.0),
        "power": (-2.0, 3.0),
        "yaw_error": (-100.0, 100.0),
        "nacelle_angle": (-100.0, 100.0),
        "tower_acceleration": (-50.0, 50.0),
        "shaft_force": (-10.0, 10.0),
    }
    rated = rated_values(turbine)
    ranges = {
        name: (low * rated[name], high * rated[name]) for name, (low, high) in per_unit.items()
    }
    return ranges | {"hub_wind": (-10.0, 80.0)}
