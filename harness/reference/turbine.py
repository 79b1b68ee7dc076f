"""The turbine controller in NumPy: yaw, and either a rotor or an actuator disk."""

from collections.abc import Mapping

import numpy as np

from harness.loop.driver import Signals
from harness.reference.runtime import clip, slew
from modelspec.arrays import Array
from modelspec.case import Case


def wrapped(angle: Array | float) -> Array:
    return np.mod(np.add(angle, np.pi), 2 * np.pi) - np.pi


class _Step:
    """One step's view of the signals: `before` gives last step's result, or a starting value."""

    def __init__(self, signals: Signals, first: Array, interval: float) -> None:
        self.given, self.interval = signals, interval
        self.results: Signals = {}
        self._first = first if first.any() else None

    def before(self, name: str, start: Array | float) -> Array:
        if self._first is None:
            return self.given[name]
        return np.where(self._first, start, self.given.get(name, 0.0))

    def smooth(self, name: str, value: Array, lag: float) -> Array:
        before = self.before(name, value)
        self.results[name] = (lag * before + self.interval * value) / (lag + self.interval)
        return self.results[name]


class BuiltInTurbines:
    def __init__(self, case: Case, parameters: Mapping[str, float]) -> None:
        self._case, self._turbine, self._p = case, case.turbine, parameters
        self._by_speed = case.spec.controller.derates_by_speed

    def __call__(self, signals: Signals, first: Array) -> Signals:
        step = _Step(signals, first, self._case.spec.scenario.step)
        self._yaw(step)
        if self._case.spec.turbine_kind == "disk":
            self._disk(step)
        else:
            lag = self._p["filter_time"]
            speed = step.smooth("speed", signals["generator_speed"], lag)
            torque = step.smooth("torque", signals["generator_torque"], lag)
            self._estimate(step, speed, torque, step.smooth("angle", signals["pitch"], lag))
            self._pitch(step, speed, self._torque(step, speed))
        return step.results

    def _yaw(self, step: _Step) -> None:
        p, nacelle = self._p, step.given["nacelle_angle"]
        wind = step.before("wind_angle", nacelle)
        share = step.interval / (p["vane_filter_time"] + step.interval)
        wind = wrapped(wind + share * wrapped(nacelle + step.given["yaw_error"] - wind))
        misalignment = wrapped(nacelle - wind)
        error = wrapped(step.given["yaw_offset"] - misalignment)
        moving = np.abs(error) > p["yaw_dead_band"] * np.where(step.before("moving", 0), 0.1, 1)
        rate = moving * clip(error, -p["max_yaw_rate"], p["max_yaw_rate"])
        step.results.update(
            wind_angle=wind, misalignment=misalignment, moving=moving, yaw_rate=rate
        )

    def _disk(self, step: _Step) -> None:
        given, dynamic = step.given, self._turbine.half_rho_area
        through = np.maximum(given["hub_wind"] * np.cos(step.results["misalignment"]), 0.5)
        local_ct = clip(given["shaft_force"] / (dynamic * through**2), 0, 2)
        induction = local_ct / (4 + local_ct)
        free = through / (1 - induction)
        wanted = given.get("thrust_command", given["power_demand"] / (dynamic * through**3))
        step.results.update(
            disk_wind=through,
            wind_estimate=free,
            thrust_estimate=given["shaft_force"],
            available_power=16 / 27 * dynamic * free**3,
            saturated=1.0 * (wanted >= 2),
            disk_thrust_demand=np.minimum(wanted, 2),
        )

    def _estimate(self, step: _Step, generator_speed: Array, torque: Array, pitch: Array) -> None:
        turbine, p = self._turbine, self._p
        speed = generator_speed / turbine.gear_ratio
        online = (pitch < 0.9) & (speed > turbine.cut_in_rotor_speed / 2)
        anemometer = clip(step.given["hub_wind"], 1, 45)
        unstalled = clip(speed * turbine.radius / 2, 1, 45)
        model_speed, slow_wind = (
            step.before("model_speed", speed),
            step.before("slow_wind", anemometer),
        )
        innovation = speed - model_speed
        wind = clip(slow_wind + p["wind_gain"] * innovation, 1, unstalled)

        net_torque = turbine.aerodynamic_torque(wind, speed, pitch) - turbine.gear_ratio * torque
        model_speed = model_speed + step.interval * net_torque / turbine.inertia
        model_speed = slew(model_speed, speed, 0.2 * turbine.rated_rotor_speed)
        slow_wind = clip(
            slow_wind + step.interval * p["wind_integral_gain"] * innovation, 1, unstalled
        )
        ct = turbine.ct(speed * turbine.radius / wind, pitch)
        wind = np.where(online & (anemometer <= unstalled), wind, anemometer)
        thrust = turbine.half_rho_area * wind**2 * ct
        available = np.minimum(turbine.power_per_wind_cubed * wind**3, turbine.rated_power)
        step.results.update(
            model_speed=np.where(online, model_speed, speed),
            slow_wind=np.where(online, slow_wind, anemometer),
            wind_estimate=wind,
            thrust_estimate=online * thrust,
            available_power=online * available,
        )

    def _torque(self, step: _Step, speed: Array) -> Array | float:
        """Returns the speed that the pitch loop is to hold."""
        turbine, p = self._turbine, self._p
        gain, cut_in, rated = p["torque_gain"], p["cut_in_speed"], p["rated_speed"]
        full_power = turbine.rated_power / turbine.generator_efficiency
        demand = step.given["power_demand"] / turbine.generator_efficiency
        ramp_slope = gain * cut_in**2 / (0.2 * cut_in)
        steep_slope = full_power / (0.99 * rated) / (0.09 * rated)
        greedy = np.minimum(ramp_slope * (speed - 0.8 * cut_in), gain * speed**2)
        greedy = np.maximum(np.maximum(greedy, steep_slope * (speed - 0.9 * rated)), 0)

        quick = step.smooth("quick_speed", step.given["generator_speed"], p["power_filter_time"])
        quick = np.maximum(quick, turbine.rated_generator_speed / 100)
        tracking = demand / quick
        wanted = np.minimum(np.minimum(greedy, tracking), p["max_torque"])
        last = step.before("torque_demand", wanted)
        step.results["torque_demand"] = slew(wanted, last, p["max_torque_rate"] * step.interval)
        step.results["saturated"] = 1.0 * (greedy < tracking)
        if not self._by_speed:
            return rated

        def on_line(start: float, slope: float) -> Array:
            return (start + np.sqrt(start**2 + 4 * demand / slope)) / 2

        target = np.maximum(on_line(0.8 * cut_in, ramp_slope), np.cbrt(demand / gain))
        target = np.minimum(target, on_line(0.9 * rated, steep_slope))
        target += np.interp(demand / full_power, [0.99, 1], [0, 1]) * (rated - target)
        tip_speed = 4 * step.results["wind_estimate"]
        target = np.maximum(target, tip_speed / turbine.radius * turbine.gear_ratio)
        slowest = step.before("target", speed) - p["speed_reference_fall"] * step.interval
        step.results["target"] = np.minimum(np.maximum(target, slowest), rated)
        return step.results["target"]

    def _pitch(self, step: _Step, speed: Array, target: Array | float) -> None:
        p = self._p
        low, high, most = p["min_pitch"], p["max_pitch"], p["max_pitch_rate"] * step.interval
        start = clip(step.given["pitch"], low, high)
        last = step.before("pitch_demand", start)
        error = (speed - target) * p["rated_speed"] / target
        error = error * p["pitch_gain_halving"] / (p["pitch_gain_halving"] + last - low)
        growth = clip(p["pitch_integral_gain"] * error * step.interval, -most, most)
        integral = clip(step.before("integral", start) + growth, low, high)
        pitch = clip(slew(integral + p["pitch_gain"] * error, last, most), low, high)
        step.results.update(integral=integral, pitch_demand=pitch)
        if self._by_speed:
            step.results["saturated"] *= pitch < low + 0.005
