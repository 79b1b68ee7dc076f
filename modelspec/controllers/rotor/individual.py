"""Individual pitch at 1P: an integrator on each of the rotor's tilting and yawing moments."""

import math

import casadi as ca

from modelspec.controllers.rotor.design import Design
from modelspec.controllers.rotor.filtering import is_alive
from modelspec.modelling.block import Block, clip
from modelspec.physics.turbine import THRUST_ARM
from modelspec.signals import BLADE_MOMENTS, MOST_OFFSET, PITCH_OFFSETS

LAG = 0.35  # rad of turning, by which the actuator and the blade answer late
_THIRD = 2 * math.pi / 3


def individual_pitch(block: Block, design: Design) -> None:
    turbine = design.turbine
    about = "Bandwidth of individual pitch; 0 for none, and a tenth of the rotor's speed suits"
    gain = block.parameter("ipc_gain", 0, "rad/s", about, 0, 10, since=2)
    # A 1P swing of this size takes half of the actuator's rate.
    default = min(0.5 * turbine.max_pitch_rate / turbine.rated_rotor_speed, 0.07)
    about = "Of each of its two components"
    limit = block.parameter("ipc_limit", default, "rad", about, 0, MOST_OFFSET / 2, since=2)
    azimuth, moments = block.input("azimuth"), [block.input(name) for name in BLADE_MOMENTS]
    alive = is_alive(block, "reading", [azimuth, *moments])
    # It fades towards fine pitch, where it would cost power, and towards feather.
    pitch = block.input("pitch_demand")
    room = ca.fmin(pitch - block.parameter("min_pitch"), 0.9 - pitch) / 2
    limit = alive * clip(room, 0, limit)

    along, across = ca.cos(azimuth), ca.sin(azimuth)
    per_moment = 3 / (THRUST_ARM * turbine.radius * turbine.thrust_per_pitch)
    parts = []
    for name, shift in (("tilt", 0), ("yaw", -math.pi / 2)):
        shares = (_cosine(along, across, k * _THIRD + shift) for k in range(3))
        moment = 2 / 3 * sum(share * each for share, each in zip(shares, moments, strict=True))
        part = clip(block.state(name, 0) + gain * block.period * per_moment * moment, -limit, limit)
        block.update(name, part)
        parts.append(part)
    for k, name in enumerate(PITCH_OFFSETS):
        tilt, yaw = (_cosine(along, across, k * _THIRD + LAG + x) for x in (0, -math.pi / 2))
        block.output(name, parts[0] * tilt + parts[1] * yaw)


def _cosine(along: ca.SX, across: ca.SX, shift: float) -> ca.SX:
    """Of the azimuth plus `shift`, from the azimuth's own cosine and sine."""
    return round(math.cos(shift), 15) * along - round(math.sin(shift), 15) * across
