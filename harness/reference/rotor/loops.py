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
        speed, emergency = given["smooth_generator_speed"], given["safety_stop"] != 0
        demand = given["followed_demand"] / turbine.generator_efficiency
        floor = given["least_pitch"]
        needed = floor * np.interp(given["wind_estimate"] / turbine.rated_wind, [1.0, 1.1], [1, 0])
        in_hand = p["pitched_speed_bias"] * (given["smooth_pitch"] - p["min_pitch"] - needed)
        greedy = self._greedy_torque(speed + clip(in_hand, 0, 0.25) * speed)
        if p["speed_band_high"]:
            greedy = self._in_band(step, speed, greedy)
        if p["min_speed"]:
            greedy = greedy * self._share_kept(step, speed, greedy)
        quick = step.smooth("_quick_speed", given["generator_speed"], p["power_filter_time"])
        quick = step.notch("_side", quick, p["side_notch_frequency"], 0.15, p["side_notch_depth"])
        quick = np.maximum(quick, turbine.rated_generator_speed / 100)
        asked = given["followed_demand"] / turbine.rated_power
        held = np.interp(asked, [0.9, 1], [0, p["torque_holding"]])
        tracking = demand / (held * self._usual_speed(step, quick) + (1 - held) * quick)
        steady_torque = np.minimum(greedy, np.maximum(tracking, self._brake(quick)))
        damped = steady_torque * (1 + given["damping_torque"] / turbine.rated_torque)
        wanted = clip(damped, 0, p["max_torque"])
        torque = slew(
            wanted, step.before("torque_demand", wanted), p["max_torque_rate"] * step.interval
        )

        ceiling, capped = given["speed_ceiling"], given["capped"] != 0
        aim = self._slowed(step, demand) if self._by_speed else self._lowered(step, speed)
        target = np.minimum(ceiling, aim)
        steady = np.interp(given["wind_estimate"], *turbine.strong_wind)
        low = p["min_pitch"] + np.maximum(floor, p["pitch_floor_share"] * steady)
        pitch = self._pitch(step, speed, target, emergency, low, held)
        saturated = (greedy < tracking) | emergency
        if self._by_speed:
            saturated &= (pitch < low + 0.005) | (ceiling < p["rated_speed"])
        step.put(
            torque_demand=torque,
            pitch_demand=pitch,
            speed_reference=target,
            saturated=1.0 * (saturated | capped),
        )

    def _usual_speed(self, step: Step, speed: Array) -> Array:
        rated = self._p["rated_speed"]
        past = step.before("_usual", np.full_like(speed, rated))
        seen = rated * clip(speed / rated, 0.9, 1.1)
        step.put(_usual=(usual := (30 * past + step.interval * seen) / (30 + step.interval)))
        return clip(usual, 0.97 * rated, rated)

    def _brake(self, speed: Array) -> Array:
        turbine, trip, span = self._turbine, self._p["overspeed_trip"], self._p["braking_span"]
        full = turbine.rated_power / turbine.generator_efficiency if span else 0.0
        return np.interp(speed, [trip - span * trip, trip], [0, full]) / speed

    def _share_kept(self, step: Step, speed: Array, greedy: Array) -> Array:
        ahead = speed / self._p["min_speed"] - 1
        asked = np.maximum(self._turbine.generator_efficiency * greedy * speed, 1)
        in_the_wind = np.where(ahead < 0.015, step.given["available_power"] / asked, 1)
        kept = clip(step.before("_kept", in_the_wind) + step.interval * ahead / 1.5, 0, 1)
        step.put(_kept=kept)
        return clip(kept + ahead / 0.15, 0, 1)

    def _in_band(self, step: Step, speed: Array, greedy: Array) -> Array:
        turbine, low, high = self._turbine, self._p["speed_band_low"], self._p["speed_band_high"]
        wind = step.smooth("_band_wind", step.given["wind_estimate"], 10.0)
        middle = (low + high) / 2
        turning_point = middle / turbine.gear_ratio * turbine.radius / turbine.best_tsr
        was_above = step.before("_above", 1.0 * (speed > middle)) != 0
        above = wind > turning_point * np.where(was_above, 0.96, 1.04)
        step.put(_above=1.0 * above)
        too_slow = clip((1 - speed / (1.035 * high)) / 0.07, 0, 1)
        too_fast = clip((speed / max(0.965 * low, 1e-3) - 1) / 0.07, 0, 1)
        wanted, before = np.where(above, -too_slow, too_fast), step.before("_in_band", 0 * speed)
        change = (5 * before + step.interval * wanted) / (5 + step.interval)
        step.put(_in_band=change)
        return greedy * (1 + change / 2)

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

    def _lowered(self, step: Step, speed: Array) -> Array:
        """Rated speed, less what a derated rotor would gain before its blades could brake it."""
        p, given = self._p, step.given
        pitched = given["smooth_pitch"] - p["min_pitch"]
        seconds = np.maximum(p["braking_pitch"] - pitched, 0) / p["max_pitch_rate"]
        rise = 2 * (speed - step.smooth("_past_speed", speed, 0.5)) * seconds / p["rated_speed"]
        spare = (given["available_power"] - given["followed_demand"]) / self._turbine.rated_power
        return p["rated_speed"] * (1 - clip(10 * spare, 0, 1) * clip(rise - 0.05, 0, 0.25))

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
        target = np.maximum(target, 1.2 * max(p["min_speed"], p["speed_band_high"]))
        last = step.before("speed_reference", step.given["smooth_generator_speed"])
        return np.maximum(target, last - p["speed_reference_fall"] * step.interval)

    def _pitch(
        self, step: Step, speed: Array, target: Array, stopped: Array, low: Array, held: Array
    ) -> Array:
        p, smooth = self._p, speed
        high, most = p["max_pitch"], p["max_pitch_rate"] * step.interval
        measured = clip(step.given["pitch"], p["min_pitch"], high)
        last = step.before("pitch_demand", measured)
        integral = np.maximum(step.before("_integral", measured), measured - 0.25)
        stop, share = step.given["normal_stop"] != 0, step.given["pitch_loop_share"]
        lagging = (step.given["speed_ceiling"] < p["rated_speed"]) & (speed < 0.7 * target)
        calm = held * np.interp(last - p["min_pitch"], [0.1, 0.3], [0, p["held_easing"]])
        too_fast = (1 - calm) * np.maximum(speed - 1.025 * p["rated_speed"], 0)
        urgent = calm * p["pitch_gain"] / 2 * np.maximum(speed - 1.1 * p["rated_speed"], 0)
        passing = np.maximum(speed, p["rated_speed"] / 2) * 3 / self._turbine.gear_ratio
        speed = step.notch("_speed_3p", speed, passing, 0.3, p["notch_3p_depth"])
        speed = step.notch("_tower", speed, p["tower_notch_frequency"], 0.3, p["tower_notch_depth"])
        error = share * (speed - target) * (p["rated_speed"] / target if self._by_speed else 1)
        error *= 1 - 0.3 * calm
        fall = p["pitch_gain_halving"] / (p["pitch_gain_halving"] + last - p["min_pitch"])
        slope = np.interp(last - p["min_pitch"], [0.1, 0.2], [0, p["pitch_integral_rise"]])
        slope = share * (slope + p["pitch_integral_gain"] * fall)
        growth = clip(
            slope * (error + p["overspeed_boost"] * too_fast) * step.interval, -most, most
        )
        growth[lagging] = np.minimum(growth[lagging], -p["idle_pitch_rate"] * step.interval)
        if p["braking_span"]:
            coming = 4 * smooth - 3 * step.smooth("_speed_before", smooth, 0.5)
            growth[coming > max(p["overspeed_trip"], 1.2 * p["rated_speed"])] = most
        integral = clip(np.where(stopped | stop, last, integral) + growth, low, high)
        step.put(_integral=integral)
        gain = p["pitch_gain"] * np.maximum(fall - p["pitch_gain_relief"], 0)
        quick = gain * error + urgent + step.given["damping_pitch"]
        if corner := p["pitch_roll_off"]:
            quick = step.oscillator("_rolled_off", quick, corner, 0.7, quick)[0]
        wanted = integral + quick
        low = np.where(stop, np.maximum(low, last + p["idle_pitch_rate"] * step.interval), low)
        return slew(clip(wanted, low, high), last, most)
