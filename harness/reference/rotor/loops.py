"""A rotor's torque and pitch loops in NumPy."""

import numpy as np

from harness.reference.numbers import clip, slew
from harness.reference.turbine_step import Step, TurbineTwin
from modelspec import constants as c
from modelspec.arrays import Array
from modelspec.physics.turbine import CLEARANCE, LEAST_TSR


class Rotor(TurbineTwin):
    blocks = ("torque_loop", "pitch_loop")
    gives = ("saturated", "speed_reference")

    def __call__(self, step: Step) -> None:
        turbine, p, given = self._turbine, self._p, step.given
        speed, emergency = given["smooth_generator_speed"], given["safety_stop"] != 0
        demand = given["followed_demand"] / turbine.generator_efficiency
        floor, wind = given["least_pitch"], given["wind_estimate"]
        needed = floor * np.interp(wind / turbine.rated_wind, c.AMPLE_WINDS, [1, 0])
        in_hand = p["pitched_speed_bias"] * (given["smooth_pitch"] - p["min_pitch"] - needed)
        greedy = self._greedy_torque(speed + clip(in_hand, 0, c.MOST_BIAS) * speed)
        if p["speed_band_high"]:
            greedy = self._in_band(step, speed, greedy)
        if p["min_speed"]:
            greedy = greedy * self._share_kept(step, speed, greedy)
        quick = step.smooth("_quick_speed", given["generator_speed"], p["power_filter_time"])
        mode, depth = p["side_notch_frequency"], p["side_notch_depth"]
        quick = step.notch("_side", quick, mode, c.SIDE_DAMPING, depth)
        quick = np.maximum(quick, c.LEAST_SPEED * turbine.rated_generator_speed)
        asked = given["followed_demand"] / turbine.rated_power
        held = np.interp(asked, [c.NEARLY_FULL, 1], [0, p["torque_holding"]])
        tracking = demand / (held * self._usual_speed(step, quick) + (1 - held) * quick)
        steady_torque = np.minimum(greedy, np.maximum(tracking, self._brake(quick)))
        damped = steady_torque * (1 + given["damping_torque"] / turbine.rated_torque)
        wanted = clip(damped, 0, p["max_torque"])
        last = step.before("torque_demand", wanted)
        step.put(torque_demand=slew(wanted, last, p["max_torque_rate"] * step.interval))

        ceiling, capped = given["speed_ceiling"], given["capped"] != 0
        aim = self._slowed(step, demand) if self._by_speed else self._lowered(step, speed)
        target = np.minimum(ceiling, aim)
        steady = np.interp(wind, *turbine.strong_wind)
        low = p["min_pitch"] + np.maximum(floor, p["pitch_floor_share"] * steady)
        pitch = self._pitch(step, speed, target, emergency, low, held)
        saturated = (greedy < tracking) | emergency
        if self._by_speed:
            saturated &= (pitch < low + c.PITCHING) | (ceiling < p["rated_speed"])
        step.put(pitch_demand=pitch, speed_reference=target, saturated=1.0 * (saturated | capped))

    def _usual_speed(self, step: Step, speed: Array) -> Array:
        rated = self._p["rated_speed"]
        seen = rated * clip(speed / rated, *c.USUAL_SPEEDS)
        return clip(step.smooth("_usual", seen, c.MEAN_TIME, rated), c.LEAST_MEAN * rated, rated)

    def _brake(self, speed: Array) -> Array:
        turbine, trip, span = self._turbine, self._p["overspeed_trip"], self._p["braking_span"]
        full = turbine.rated_power / turbine.generator_efficiency if span else 0.0
        return np.interp(speed, [trip - span * trip, trip], [0, full]) / speed

    def _share_kept(self, step: Step, speed: Array, greedy: Array) -> Array:
        ahead = (speed / self._p["min_speed"] - 1) / c.HOLDING
        asked = np.maximum(self._turbine.generator_efficiency * greedy * speed, 1)
        in_the_wind = np.where(ahead < c.AT_LEAST_SPEED, step.given["available_power"] / asked, 1)
        kept = step.before("_kept", in_the_wind) + step.interval * ahead / c.HOLDING_TIME
        return clip(step.keep("_kept", clip(kept, 0, 1)) + ahead, 0, 1)

    def _in_band(self, step: Step, speed: Array, greedy: Array) -> Array:
        turbine, low, high = self._turbine, self._p["speed_band_low"], self._p["speed_band_high"]
        wind = step.smooth("_band_wind", step.given["wind_estimate"], c.BAND_TIME)
        turning_point = (low + high) / 2 / turbine.gear_ratio * turbine.radius / turbine.best_tsr
        side = np.where(step.before("_above", speed > (low + high) / 2), -1, 1)
        above = step.keep("_above", wind > turning_point * (1 + side * c.BAND_HYSTERESIS))
        too_slow = clip((1 - speed / (high + high * c.EDGE / 2)) / c.EDGE, 0, 1)
        too_fast = clip((speed / max(low - low * c.EDGE / 2, 1e-3) - 1) / c.EDGE, 0, 1)
        wanted = np.where(above, -too_slow, too_fast)
        return greedy * (1 + c.PASSING * step.smooth("_in_band", wanted, c.PASSING_TIME, 0))

    def _lines(self) -> list[tuple[float, float]]:
        """Of the greedy curve, below and above k w^2: where each starts, and its slope."""
        cut_in, (start, end) = self._p["cut_in_speed"], np.multiply(c.STEEP, self._p["rated_speed"])
        full_power = self._turbine.rated_power / self._turbine.generator_efficiency
        return [
            (c.RAMP_START * cut_in, self._p["torque_gain"] * cut_in / (1 - c.RAMP_START)),
            (start, full_power / end / (end - start)),
        ]

    def _greedy_torque(self, speed: Array) -> Array:
        low, high = (slope * (speed - start) for start, slope in self._lines())
        return np.maximum(np.maximum(np.minimum(low, self._p["torque_gain"] * speed**2), high), 0)

    def _lowered(self, step: Step, speed: Array) -> Array:
        """Rated speed, less what a derated rotor would gain before its blades could brake it."""
        p, given = self._p, step.given
        pitched = given["smooth_pitch"] - p["min_pitch"]
        seconds = np.maximum(p["braking_pitch"] - pitched, 0) / p["max_pitch_rate"]
        rise = step.rise("_past_speed", speed) * seconds / p["rated_speed"]
        spare = (given["available_power"] - given["followed_demand"]) / self._turbine.rated_power
        lowered = clip(spare / c.DERATED, 0, 1) * clip(rise - c.HARMLESS, 0, c.MOST_BIAS)
        return p["rated_speed"] * (1 - lowered)

    def _slowed(self, step: Step, demand: Array) -> Array:
        """The speed at which the greedy curve gives the demand."""
        turbine, p = self._turbine, self._p
        low, high = (
            (start + np.sqrt(start**2 + 4 * demand / slope)) / 2 for start, slope in self._lines()
        )
        target = np.minimum(np.maximum(low, np.cbrt(demand / p["torque_gain"])), high)
        share = demand * turbine.generator_efficiency / turbine.rated_power
        target += np.interp(share, [c.LAST_POWER, 1], [0, 1]) * (p["rated_speed"] - target)
        tip_speed = LEAST_TSR * step.given["wind_estimate"]
        target = np.maximum(target, tip_speed / turbine.radius * turbine.gear_ratio)
        target = np.maximum(target, CLEARANCE * max(p["min_speed"], p["speed_band_high"]))
        last = step.before("speed_reference", step.given["smooth_generator_speed"])
        return np.maximum(target, last - p["speed_reference_fall"] * step.interval)

    def _pitch(
        self, step: Step, speed: Array, target: Array, stopped: Array, low: Array, held: Array
    ) -> Array:
        p, smooth = self._p, speed
        high, most = p["max_pitch"], p["max_pitch_rate"] * step.interval
        measured = clip(step.given["pitch"], p["min_pitch"], high)
        last = step.before("pitch_demand", measured)
        integral = np.maximum(step.before("_integral", measured), measured - c.FOLLOWING)
        stop, share = step.given["normal_stop"] != 0, step.given["pitch_loop_share"]
        lagging = (step.given["speed_ceiling"] < p["rated_speed"]) & (speed < c.PICKED_UP * target)
        calm = held * np.interp(last - p["min_pitch"], c.EASING_PITCH, [0, p["held_easing"]])
        too_fast = (1 - calm) * np.maximum(speed - c.SLIGHT_OVERSPEED * p["rated_speed"], 0)
        urgent = calm * c.CATCHING_UP * np.maximum(speed - c.GRAVE_OVERSPEED * p["rated_speed"], 0)
        speed, mode = self._without_3p(step, "_speed_3p", speed), p["tower_notch_frequency"]
        speed = step.notch("_tower", speed, mode, c.NOTCH_DAMPING, p["tower_notch_depth"])
        error = share * (speed - target) * (p["rated_speed"] / target if self._by_speed else 1)
        error *= 1 - c.EASING * calm
        fall = p["pitch_gain_halving"] / (p["pitch_gain_halving"] + last - p["min_pitch"])
        slope = np.interp(last - p["min_pitch"], c.RISE_PITCH, [0, p["pitch_integral_rise"]])
        slope = share * (slope + p["pitch_integral_gain"] * fall)
        slope *= error + p["overspeed_boost"] * too_fast
        growth = clip(slope * step.interval, -most, most)
        growth[lagging] = np.minimum(growth[lagging], -p["idle_pitch_rate"] * step.interval)
        if p["braking_span"]:
            coming = smooth + c.FORESIGHT * step.rise("_speed_before", smooth)
            growth[coming > max(p["overspeed_trip"], c.LEAST_TRIP * p["rated_speed"])] = most
        integral = clip(np.where(stopped | stop, last, integral) + growth, low, high)
        step.put(_integral=integral)
        gain = p["pitch_gain"] * np.maximum(fall - p["pitch_gain_relief"], 0)
        quick = gain * error + p["pitch_gain"] * urgent + step.given["damping_pitch"]
        if corner := p["pitch_roll_off"]:
            quick = step.oscillator("_rolled_off", quick, corner, c.FILTER_DAMPING, quick)[0]
        low = np.where(stop, np.maximum(low, last + p["idle_pitch_rate"] * step.interval), low)
        return slew(clip(integral + quick, low, high), last, most)
