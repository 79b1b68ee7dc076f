"""A rotor's torque and pitch loops in NumPy."""

import numpy as np

from harness.reference.numbers import clip, slew
from harness.reference.turbine_step import Step, TurbineTwin
from modelspec.arrays import Array


class Rotor(TurbineTwin):
    blocks = ("torque_loop", "pitch_loop")
    gives = ("saturated", "speed_reference")

    def __call__(self, step: Step) -> None:
        turbine, p, given = self._turbine, self._p, step.given
        speed, stopped = given["smooth_generator_speed"], given["safety_stop"] != 0
        demand = given["power_demand"] / turbine.generator_efficiency
        low = p["min_pitch"] + given["light_wind_pitch"]
        in_hand = clip(p["pitched_speed_bias"] * (given["smooth_pitch"] - low), 0, 0.25)
        greedy = self._greedy_torque(speed + in_hand * speed)
        if least := p["min_speed"]:
            along = np.maximum(speed / least - 0.985, 0) / 0.03
            greedy = np.minimum(greedy, along * p["torque_gain"] * least**2)
        quick = step.smooth("_quick_speed", given["generator_speed"], p["power_filter_time"])
        tracking = demand / np.maximum(quick, turbine.rated_generator_speed / 100)
        wanted = np.minimum(np.minimum(greedy, tracking), p["max_torque"])
        torque = slew(
            wanted, step.before("torque_demand", wanted), p["max_torque_rate"] * step.interval
        )

        rated = p["rated_speed"]
        ramp = step.before("_ramp", rated) + p["start_up_rate"] * step.interval
        ramp = np.where(stopped | (given["pitch"] > 0.9), np.maximum(speed, rated / 2), ramp)
        ramp = np.minimum(ramp, rated)
        target = np.minimum(ramp, self._slowed(step, demand)) if self._by_speed else ramp
        low = low + p["pitch_floor_share"] * np.interp(given["wind_estimate"], *turbine.strong_wind)
        pitch = self._pitch(step, speed, target, stopped, low)
        saturated = (greedy < tracking) | stopped
        if self._by_speed:
            saturated &= (pitch < low + 0.005) | (ramp < rated)
        step.put(
            torque_demand=torque,
            pitch_demand=pitch,
            speed_reference=target,
            saturated=1.0 * saturated,
            _ramp=ramp,
        )

    def _lines(self) -> list[tuple[float, float]]:
        """Of the greedy curve, below and above k w^2: where each starts, and its slope."""
        cut_in, rated = self._p["cut_in_speed"], self._p["rated_speed"]
        full_power = self._turbine.rated_power / self._turbine.generator_efficiency
        return [
            (0.8 * cut_in, self._p["torque_gain"] * cut_in**2 / (0.2 * cut_in)),
            (0.9 * rated, full_power / (0.99 * rated) / (0.09 * rated)),
        ]

    def _greedy_torque(self, speed: Array) -> Array:
        low, high = (slope * (speed - start) for start, slope in self._lines())
        return np.maximum(np.maximum(np.minimum(low, self._p["torque_gain"] * speed**2), high), 0)

    def _slowed(self, step: Step, demand: Array) -> Array:
        """The speed at which the greedy curve gives the demand."""
        turbine, p = self._turbine, self._p
        low, high = (
            (start + np.sqrt(start**2 + 4 * demand / slope)) / 2 for start, slope in self._lines()
        )
        target = np.minimum(np.maximum(low, np.cbrt(demand / p["torque_gain"])), high)
        share = demand * turbine.generator_efficiency / turbine.rated_power
        target += np.interp(share, [0.99, 1], [0, 1]) * (p["rated_speed"] - target)
        tip_speed = 4 * step.given["wind_estimate"]
        target = np.maximum(target, tip_speed / turbine.radius * turbine.gear_ratio)
        target = np.maximum(target, 1.2 * p["min_speed"])
        last = step.before("speed_reference", step.given["smooth_generator_speed"])
        return np.maximum(target, last - p["speed_reference_fall"] * step.interval)

    def _pitch(self, step: Step, speed: Array, target: Array, stopped: Array, low: Array) -> Array:
        p = self._p
        high, most = p["max_pitch"], p["max_pitch_rate"] * step.interval
        measured = clip(step.given["pitch"], p["min_pitch"], high)
        last = step.before("pitch_demand", measured)
        integral = np.maximum(step.before("_integral", measured), measured - 0.25)
        error = (speed - target) * (p["rated_speed"] / target if self._by_speed else 1)
        error = error * p["pitch_gain_halving"] / (p["pitch_gain_halving"] + last - p["min_pitch"])
        growth = clip(p["pitch_integral_gain"] * error * step.interval, -most, most)
        integral = clip(np.where(stopped, last, integral) + growth, low, high)
        step.put(_integral=integral)
        return slew(clip(integral + p["pitch_gain"] * error, low, high), last, most)
