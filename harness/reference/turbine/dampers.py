"""A turbine's dampers and its individual pitch."""

import math

from harness.compiled import Record, Records, clip, compiled, inner
from harness.reference.turbine.elements import (
    Call,
    before,
    counted,
    has_lasted,
    notch,
    oscillate,
    smooth_from,
    without_3p,
)
from harness.reference.turbine.twin import CompiledTwin
from modelspec import constants as c
from modelspec.signals import BLADE_MOMENTS, PITCH_OFFSETS


@compiled
def _damp(turbines: Records, given: Records) -> None:
    p = given[0]
    corner, damping = p.nod_filter_frequency, c.FILTER_DAMPING
    for k in range(len(turbines)):
        t = turbines[k]
        call, reading = Call(t.first != 0, p.interval), t.nod_acceleration
        t.still, t.last = counted(call, t.still, reading == before(call, t.last, 0.0)), reading
        alive = not has_lasted(call, t.still, p.frozen_time)
        t.bias = smooth_from(call, t.bias, reading, c.OFFSET_TIME / corner, 0.0)
        nod = without_3p(call, t.at_3p, alive * (reading - t.bias), t.smooth_generator_speed, p)
        nod = notch(call, t.at_tower, nod, p.tower_notch_frequency, damping, p.nod_notch_depth)
        place, rate = oscillate(call, t.nodding, nod, corner, damping, 0.0)
        t.damping_pitch = 2 * damping / corner * (p.nod_gain * place + p.nod_lead_gain * rate)
        t.pitch_loop_share = 1.0 if alive else p.gain_without_nod

        speed, mode = t.generator_speed, p.shaft_frequency
        depth = 1.0 if mode * p.interval < c.LONGEST_TURN else 0.0
        ripple = speed - notch(call, t.shaft, speed, mode, c.SHAFT_DAMPING, depth)
        t.damping_torque = p.shaft_damper_gain * ripple


class Dampers(CompiledTwin):
    blocks, law = ("mode_dampers",), _damp
    reads = "nod_acceleration generator_speed smooth_generator_speed"
    keeps, oscillators = "last still bias", "at_3p at_tower nodding shaft"
    gives = ("damping_pitch", "damping_torque", "pitch_loop_share")


@compiled
def _pitch_each_blade(turbines: Records, given: Records) -> None:
    p = given[0]
    gain = 3 * p.ipc_gain * p.interval / p.turbine.radius / p.turbine.thrust_per_pitch
    for k in range(len(turbines)):
        t = turbines[k]
        call, moments = (
            Call(t.first != 0, p.interval),
            (t.blade_moment_1, t.blade_moment_2, t.blade_moment_3),
        )
        same = t.azimuth == before(call, t.last_azimuth, 0.0)
        same |= moments[0] == before(call, t.last_1, 0.0)
        same |= moments[1] == before(call, t.last_2, 0.0)
        same |= moments[2] == before(call, t.last_3, 0.0)
        t.still, t.last_azimuth = counted(call, t.still, same), t.azimuth
        t.last_1, t.last_2, t.last_3 = moments
        room = min(t.pitch_demand - p.min_pitch, c.IDLING_PITCH - t.pitch_demand)
        limit = (
            0.0 if has_lasted(call, t.still, p.frozen_time) else clip(room / 2, 0.0, p.ipc_limit)
        )
        tilt, yaw = before(call, t.tilt, 0.0), before(call, t.yaw, 0.0)
        for blade in range(3):
            tilt += gain * moments[blade] * math.cos(t.azimuth + blade * math.tau / 3)
            yaw += gain * moments[blade] * math.sin(t.azimuth + blade * math.tau / 3)
        t.tilt, t.yaw = clip(tilt, -limit, limit), clip(yaw, -limit, limit)
        t.pitch_offset_1, t.pitch_offset_2, t.pitch_offset_3 = (
            _offset(t, 0.0),
            _offset(t, 1.0),
            _offset(t, 2.0),
        )


@inner
def _offset(t: Record, blade: float) -> float:
    angle = t.azimuth + blade * math.tau / 3 + c.BLADE_LAG
    return t.tilt * math.cos(angle) + t.yaw * math.sin(angle)


class IndividualPitch(CompiledTwin):
    blocks, law = ("individual_pitch",), _pitch_each_blade
    reads = " ".join(["pitch_demand", "azimuth", *BLADE_MOMENTS])
    keeps = "last_azimuth last_1 last_2 last_3 still tilt yaw"
    gives, commands = (), PITCH_OFFSETS
