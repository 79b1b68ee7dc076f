"""A turbine's dampers and its individual pitch in NumPy."""

import numpy as np

from harness.reference.numbers import clip
from harness.reference.turbine_step import Step, TurbineTwin
from modelspec.arrays import Array
from modelspec.signals import BLADE_MOMENTS, PITCH_OFFSETS

_AROUND = np.exp(2j * np.pi / 3 * np.arange(3))[:, None]


def _is_alive(step: Step, name: str, readings: Array, patience: float) -> Array:
    """`readings` has a row for each sensor."""
    same = (readings == step.before(name, 0)).any(axis=0)
    still = (step.before(f"{name}_still", 0) + step.interval) * same
    step.put(**{name: readings, f"{name}_still": still})
    return np.asarray(still < patience + 0.3 * step.interval)


class Dampers(TurbineTwin):
    blocks = ("mode_dampers",)
    gives = ("damping_pitch", "damping_torque", "pitch_loop_share")

    def __call__(self, step: Step) -> None:
        p, given = self._p, step.given
        reading, corner = given["nod_acceleration"], p["nod_filter_frequency"]
        alive = _is_alive(step, "_nod", reading[None].copy(), p["frozen_time"])
        bias = step.before("_bias", 0)
        bias = bias + (reading - bias) / (1 + 10 / (corner * step.interval))
        speed = np.maximum(given["smooth_generator_speed"], p["rated_speed"] / 2)
        passing = 3 * speed / self._turbine.gear_ratio
        nod = step.notch("_nod_3p", (reading - bias) * alive, passing, 0.3, p["notch_3p_depth"])
        nod = step.notch("_nod_tower", nod, p["tower_notch_frequency"], 0.7, p["nod_notch_depth"])
        place, rate = step.oscillator("_nodding", nod, corner, 0.7, 0.0)

        speed, mode = given["generator_speed"], p["shaft_frequency"]
        torque = np.zeros_like(speed)
        if mode * step.interval < 1:
            torque = p["shaft_damper_gain"] * (speed - step.notch("_shaft", speed, mode, 0.4, 1))
        step.put(
            _bias=bias,
            damping_pitch=1.4 / corner * (p["nod_gain"] * place + p["nod_lead_gain"] * rate),
            damping_torque=torque,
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
        room = np.minimum(given["pitch_demand"] - p["min_pitch"], 0.9 - given["pitch_demand"])
        limit = clip(room / 2, 0, p["ipc_limit"]) * alive
        blades = np.exp(1j * readings[0]) * _AROUND
        uneven = (
            (readings[1:] * blades).sum(axis=0) * 3 / (turbine.radius * turbine.thrust_per_pitch)
        )
        growth = p["ipc_gain"] * step.interval * np.array([uneven.real, uneven.imag])
        tilt, yaw = cyclic = clip(step.before("_cyclic", 0) + growth, -limit, limit)
        offsets = ((tilt - 1j * yaw) * blades * np.exp(0.35j)).real
        step.put(_cyclic=cyclic, **dict(zip(PITCH_OFFSETS, offsets, strict=True)))
