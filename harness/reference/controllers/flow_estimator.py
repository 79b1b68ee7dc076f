"""The estimator of wind, direction, vane biases and wake recovery, in NumPy."""

from dataclasses import dataclass

import numpy as np

from harness.loop.driver import Signals
from harness.reference.controllers.wakes import Trails, WakeModel, share_left, steps_per_plan
from harness.reference.farm_view import LowPass, Setting
from harness.reference.numbers import wrapped
from modelspec.arrays import Array


@dataclass(frozen=True)
class Flow:
    age: float  # s
    wind: float
    angle: float
    recovery: float
    vane_bias: Array
    met: Array  # the cross flow and the stirring at each turbine
    greedy_ct: Array
    greedy_power: float


class FlowEstimator:
    def __init__(self, setting: Setting, model: WakeModel) -> None:
        self._setting, self._model, count = setting, model, setting.case.count
        self._interval, self._age = steps_per_plan(setting) * setting.period, 0.0
        self._trails, self._twin = Trails(setting, model), Trails(setting, model)
        self._share, self._own_bias = np.ones(count), np.zeros(count)
        self._prior = self._information = np.diag([0.25**-2, setting.p["vane_doubt"] ** -2])
        self._unknown, self._free = np.zeros(2), LowPass()

    def __call__(self, signals: Signals, mean_wind: Array, ct: Array) -> Flow:
        case, p, model = self._setting.case, self._setting.p, self._model
        is_first, wind = not self._age, mean_wind / case.fleet.wind_shares
        self._age += self._interval
        running = signals["available_power"] > 0
        trust = (running + 1e-6) * self._share**6
        seen = self._vanes(signals["wind_angle"], trust, is_first)
        last_free = wind.mean() if is_first else self._free.value
        yaw = wrapped(signals["wind_angle"] + signals["misalignment"] - seen)
        paths = self._trails(ct, yaw, last_free, p["zero_yaw_bearing"] - seen)

        def predict(recovery: float, bias: float) -> tuple[Array, Array, Array]:
            shelter = model.shelter(paths.turned(-bias), np.exp(recovery))
            share = share_left(shelter[0]).clip(min=0.1)
            facing = np.cbrt(np.cos(yaw + bias).clip(min=0.5) ** model.exponent)
            return np.log(share * facing), share, shelter[1:]

        predicted, self._share, self._trails.met = predict(*self._unknown)
        slopes = [1e3 * (predict(*self._unknown + x)[0] - predicted) for x in 1e-3 * np.eye(2)]
        weight = (running + 1e-6) / 0.08**2
        self._learn(np.log(wind) - predicted, np.array(slopes), weight)

        unwaked = wind / np.exp(predicted)
        lag = min(p["free_wind_time"], self._age - self._interval)
        free = self._free(np.average(unwaked, weights=trust), lag, self._interval)
        angle, recovery = seen - self._unknown[1], np.exp(self._unknown[0])

        greedy_ct = ct if is_first else self._greedy_ct
        twin = self._twin(greedy_ct, 0 * ct, last_free, p["zero_yaw_bearing"] - angle)
        shelter = model.shelter(twin, recovery)
        self._twin.met = shelter[1:]
        left, gust = share_left(shelter[0]), (unwaked - free) * self._share
        variance = shelter[2] ** 2 - self._trails.met[1] ** 2
        variance *= 0.56**2 * case.spec.controller.design_turbulence**0.2
        left = left.clip(min=0.1)
        greedy_wind = free * (left + variance / left) + gust
        greedy_wind *= case.fleet.wind_shares
        self._greedy_ct: Array = running * model.greedy(greedy_wind, case.fleet.type_of, 1)
        power = running @ model.greedy(greedy_wind, case.fleet.type_of)
        bias = self._own_bias + self._unknown[1]
        greedy = self._greedy_ct, float(power)
        return Flow(self._age, free, angle, recovery, bias, self._trails.met, *greedy)

    def _vanes(self, filtered: Array, trust: Array, is_first: bool) -> float:
        p, interval = self._setting.p, self._interval
        change = 0.0 if is_first else wrapped(filtered - self._filtered)
        self._filtered: Array = filtered
        with np.errstate(over="ignore"):
            vane = filtered + change / np.expm1(interval / max(p["vane_filter_time"], 1e-3))
        mean = float(np.angle(trust @ np.exp(1j * (vane - self._own_bias))))
        gain = interval / min(self._age + 200, p["vane_bias_time"])
        self._own_bias = self._own_bias + gain * trust * np.sin(vane - self._own_bias - mean)
        return mean

    def _learn(self, misfit: Array, slopes: Array, weight: Array) -> None:
        """Recursive least squares that forgets, with the free wind fitted anew at each step."""
        self._information = self._information + self._interval / 2e4 * (
            self._prior - self._information
        )
        if self._age > 200:
            covariance = np.cov([*slopes, misfit], aweights=weight, bias=True)
            covariance *= weight.sum() * self._interval / 120
            self._information += covariance[:2, :2]
            step = np.linalg.solve(self._information, covariance[:2, 2])
            self._unknown = (self._unknown + step).clip([-1, -0.2], [1, 0.2])
