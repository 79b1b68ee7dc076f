"""What crosses the boundary between a turbine and its controller, and where in avrSWAP."""

import math
from dataclasses import dataclass
from enum import IntEnum

from modelspec.physics.turbine import MAX_PITCH, THRUST_ARM, Turbine


@dataclass(frozen=True)
class Channel:
    record: int  # of avrSWAP, from 1
    unit: str
    description: str
    since: int = 1  # the first format that has it; a host need not give the later ones


class TurbineState(IntEnum):
    """As in wg.h."""

    PRODUCTION = 0
    STORM = 1
    IDLE = 2
    START_UP = 3
    STOPPING = 4
    EMERGENCY = 5


BLADE_MOMENTS = ("blade_moment_1", "blade_moment_2", "blade_moment_3")
PITCH_OFFSETS = ("pitch_offset_1", "pitch_offset_2", "pitch_offset_3")
MOST_OFFSET = 0.3  # rad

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
    "nod_acceleration": Channel(83, "rad/s2", "Of the nacelle's tilt, top downwind", since=2),
    "azimuth": Channel(60, "rad", "Of blade 1, from upright", since=2),
    **{
        name: Channel(30 + k, "N m", f"Out of plane, at the root of blade {k + 1}", since=2)
        for k, name in enumerate(BLADE_MOMENTS)
    },
}

COMMANDS = {
    "pitch_demand": Channel(45, "rad", "Collective pitch"),
    "torque_demand": Channel(47, "N m", "Generator torque"),
    "yaw_rate": Channel(48, "rad/s", "Anticlockwise"),
    "disk_thrust_demand": Channel(120, "-", "C'_T; only an actuator disk takes it"),
    # Their records hold the sum.
    **{
        name: Channel(42 + k, "rad", f"Add it to pitch_demand for blade {k + 1}", since=2)
        for k, name in enumerate(PITCH_OFFSETS)
    },
}


def rated_values(turbine: Turbine) -> dict[str, float]:
    """The size of each measurement."""
    thrust = turbine.half_rho_area * turbine.rated_wind**2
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
        "shaft_force": thrust,
        "nod_acceleration": 0.02,
        "azimuth": math.pi,
        **dict.fromkeys(BLADE_MOMENTS, THRUST_ARM * turbine.radius * thrust / 3),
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
        "nod_acceleration": (-50.0, 50.0),
        "azimuth": (-1e4, 1e4),
        **dict.fromkeys(BLADE_MOMENTS, (-10.0, 10.0)),
    }
    rated = rated_values(turbine)
    ranges = {
        name: (low * rated[name], high * rated[name]) for name, (low, high) in per_unit.items()
    }
    return ranges | {"hub_wind": (-10.0, 80.0)}
