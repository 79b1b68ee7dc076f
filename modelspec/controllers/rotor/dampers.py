"""Against the nodding of tower or platform, the shaft's mode, and the blades' loads at 1P."""

import math

import casadi as ca

from modelspec import constants as c
from modelspec.controllers.rotor.law import Law, without_3p
from modelspec.modelling.elements import clip
from modelspec.modelling.graph import Expr
from modelspec.physics.turbine import THRUST_ARM
from modelspec.signals import BLADE_MOMENTS, PITCH_OFFSETS


def damp(law: Law) -> None:
    block, s, p, _, _ = law
    block.section("Pitch against nodding, without the sensor's offset, 3P and the tower's mode")
    reading, corner = s.nod_acceleration, p.nod_filter_frequency
    alive = _is_alive(law, "nod", [reading])
    nod = alive * (reading - block.low_pass("offset", reading, c.OFFSET_TIME / corner, start=0))
    nod = without_3p(law, "nod_3p", nod)
    nod = block.notch(
        "nod_tower", nod, p.tower_notch_frequency, c.FILTER_DAMPING, p.nod_notch_depth
    )
    low, band = block.second_order("nod", nod, corner, c.FILTER_DAMPING, start=0)
    pitch = (p.nod_gain * 2 * c.FILTER_DAMPING * low + p.nod_lead_gain * band) / corner
    block.output("damping_pitch", pitch, "rad")
    block.output("pitch_loop_share", ca.if_else(alive, 1, p.gain_without_nod))

    block.section("Torque against the ripple at the shaft's mode")
    ripple = block.second_order("shaft", s.generator_speed, p.shaft_frequency, c.SHAFT_DAMPING)[1]
    in_time = block.named("is_in_time", p.shaft_frequency * block.period < c.LONGEST_TURN)
    block.output("damping_torque", in_time * p.shaft_damper_gain * ripple, "N m")


def individual_pitch(law: Law) -> None:
    block, s, p, turbine, _ = law
    block.section("It fades towards fine pitch, where it would cost power, and towards feather")
    moments = [block.input(name) for name in BLADE_MOMENTS]
    alive = _is_alive(law, "reading", [s.azimuth, *moments])
    room = ca.fmin(s.pitch_demand - p.min_pitch, c.IDLING_PITCH - s.pitch_demand) / 2
    limit = block.named("limit", alive * clip(block.label("room", room), 0, p.ipc_limit), "rad")

    block.section("An integrator on each of the rotor's tilting and yawing moments")
    along, across = (
        block.label("along", ca.cos(s.azimuth)),
        block.label("across", ca.sin(s.azimuth)),
    )

    def cosines(shift: float) -> Expr:
        """Of each blade's azimuth plus `shift`."""
        turns = [k * 2 * math.pi / 3 + shift for k in range(3)]
        return ca.vcat(
            [round(math.cos(x), 15) * along - round(math.sin(x), 15) * across for x in turns]
        )

    gain, offsets = p.ipc_gain * 3 / (THRUST_ARM * turbine.radius * turbine.thrust_per_pitch), 0
    for name, shift in (("tilt", 0), ("yaw", -math.pi / 2)):
        shares = block.label(f"{name}_share", cosines(shift))
        moment = block.named(f"{name}_moment", 2 / 3 * ca.dot(shares, ca.vcat(moments)), "N m")
        part = block.update(
            name, clip(block.state(name, 0) + gain * moment * block.period, -limit, limit), "rad"
        )
        offsets += block.label(f"{name}_offset", part * cosines(shift + c.BLADE_LAG))
    for name, offset in zip(PITCH_OFFSETS, ca.vertsplit(offsets), strict=True):
        block.output(name, offset)


def _is_alive(law: Law, name: str, readings: list[Expr]) -> Expr:
    """A lost reading is held, so one that stays the same for `frozen_time` is lost or frozen."""
    block, same = law.block, 0
    for k, reading in enumerate(readings):
        is_same = block.label(f"{name}_{k}_is_same", reading == block.state(f"{name}_{k}", 0))
        same = ca.logic_or(same, is_same) if k else is_same
        block.update(f"{name}_{k}", reading)
    return block.named(
        "is_alive", ca.logic_not(block.lasted(f"{name}_still", same, law.p.frozen_time))
    )
