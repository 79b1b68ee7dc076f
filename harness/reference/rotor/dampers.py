"""A turbine's dampers and its individual pitch in NumPy."""

import numpy as np

from harness.reference.numbers import clip
from harness.reference.turbine_step import Step, TurbineTwin
from modelspec import constants as c
from modelspec.arrays import Array
from modelspec.signals import BLADE_MOMENTS, PITCH_OFFSETS

_AROUND = np.exp(2j * np.pi / 3 * np.arange(3))[:, None]


def _is_alive(step: Step, name: str, readings: Array, patience: float) -> Array:
    """`readings` has a row for each sensor."""
    same = (readings == step.before(name, 0)).any(axis=0)
    step.keep(name, readings)
    return ~step.lasted(f"{name}_still", same, patience)


class Dampers(TurbineTwin):
    blocks = ("mode_dampers",)
    gives = ("damping_pitch", "damping_torque", "pitch_loop_share")

    def __call__(self, step: Step) -> None:
        p, given = self._p, step.given
        reading, corner = given["nod_acceleration"], p["nod_filter_frequency"]
        alive = _is_alive(step, "_nod", reading[None].copy(), p["frozen_time"])
        nod = alive * (reading - step.smooth("_bias", reading, c.OFFSET_TIME / corner, 0))
        nod, damping = self._without_3p(step, "_nod_3p", nod), c.FILTER_DAMPING
        nod = step.notch(
            "_nod_mode", nod, p["tower_notch_frequency"], damping, p["nod_notch_depth"]
        )
        place, rate = step.oscillator("_nodding", nod, corner, damping, 0.0)
        speed, mode = given["generator_speed"], p["shaft_frequency"]
        in_time = mode * step.interval < c.LONGEST_TURN
        ripple = speed - step.notch("_shaft", speed, mode, c.SHAFT_DAMPING, in_time)
        step.put(
            damping_pitch=2
            * damping
            / corner
            * (p["nod_gain"] * place + p["nod_lead_gain"] * rate),
            damping_torque=p["shaft_damper_gain"] * ripple,
            pitch_loop_share=np.where(alive, 1.0, p["gain_without_nod"]),
        )


class IndividualPitch(TurbineTwin):
    blocks = ("individual_pitch",)
    gives = ()

    def __call__(self, step: Step) -> None:
        turbine, p, given = self._turbine, self._p, step.given
        if not p["ipc_gain"]:
            step.put(**dict.fromkeys(PITCH_OFFSETS, np.zeros_like(given["pitch"])))
            return
        readings = np.array([given[name] for name in ("azimuth", *BLADE_MOMENTS)])
        alive = _is_alive(step, "_blades", readings, p["frozen_time"])
        pitch, blades = given["pitch_demand"], np.exp(1j * readings[0]) * _AROUND
        room = np.minimum(pitch - p["min_pitch"], c.IDLING_PITCH - pitch)
        limit = clip(room / 2, 0, p["ipc_limit"]) * alive
        uneven = 3 * (readings[1:] * blades).sum(axis=0) / turbine.radius / turbine.thrust_per_pitch
        growth = p["ipc_gain"] * step.interval * np.array([uneven.real, uneven.imag])
        tilt, yaw = step.keep("_cyclic", clip(step.before("_cyclic", 0) + growth, -limit, limit))
        offsets = ((tilt - 1j * yaw) * blades * np.exp(1j * c.BLADE_LAG)).real
        step.put(**dict(zip(PITCH_OFFSETS, offsets, strict=True)))
