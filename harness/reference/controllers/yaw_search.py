"""The forecast of the direction and each turbine's search over a fan of yaws, in NumPy."""

from dataclasses import dataclass, replace

import numpy as np

from harness.loop.driver import Signals
from harness.reference.controllers.flow_estimator import Flow
from harness.reference.controllers.wakes import Paths, WakeModel, share_left, steps_per_plan
from harness.reference.farm_view import Setting
from harness.reference.numbers import wrapped
from modelspec.arrays import Array


class Forecast:
    def __init__(self, setting: Setting) -> None:
        self._p, self._interval = setting.p, steps_per_plan(setting) * setting.period
        self._smooth = self._recent = self._usual = np.nan
        self._variance = 0.025**2

    def __call__(self, flow: Flow) -> tuple[float, float]:
        """The wind's coming angle, and its spread."""
        interval, angle = self._interval, flow.angle
        means = np.array([self._smooth, self._recent, self._usual])
        ahead, strayed, unusual = np.nan_to_num(wrapped(angle - means))
        self._smooth = angle - ahead * (1 - interval / (self._p["direction_time"] + interval))
        self._recent = angle - strayed * (1 - interval / (50 + interval))
        share = interval / (min(flow.age + 60, 2400) + interval)
        self._variance += share * ((self._smooth - self._recent) ** 2 - self._variance)
        self._usual = angle - unusual * (1 - interval / (min(flow.age, 600) + interval))
        swing = self._smooth - self._usual
        coming = self._usual + swing**3 / (swing**2 + 0.05**2)
        return coming, self._p["direction_caution"] * min(np.sqrt(self._variance), 0.2)


@dataclass(frozen=True)
class Options:
    """For each turbine, in rad and in units of an unwaked turbine's power."""

    present: Array
    best: Array
    curvature: Array
    own_slope: Array
    wake_slope: Array
    derating_slope: Array
    delay: Array  # s
    steered: Array  # the factors of a further cross flow here, and of its square, in what it gains


class Survey:
    """The farm as it will settle in the coming wind, at full thrust."""

    def __init__(
        self,
        setting: Setting,
        model: WakeModel,
        flow: Flow,
        coming: tuple[float, float],
        signals: Signals,
    ) -> None:
        case, (angle, spread) = setting.case, coming
        self._setting, self._model, self._wind = setting, model, flow.wind
        self._air, self._direction = (
            (flow.recovery, spread),
            setting.p["zero_yaw_bearing"] - angle,
        )
        self._yaw = wrapped(signals["wind_angle"] + signals["misalignment"] - angle)
        self._shed = np.array([flow.greedy_ct, self._yaw, *flow.met])
        self._squares = model.shelter(
            self._paths(model.upwind(self._direction), model.own), *self._air
        )[0]
        self._free = flow.wind * case.fleet.wind_shares * (signals["available_power"] > 0)
        self._free *= np.cbrt(self._facing(self._yaw))
        self.unit = float(model.greedy(flow.wind, 0)) + 0.02 * case.turbine.rated_power
        self.power = (
            model.greedy(self._free * share_left(self._squares), case.fleet.type_of) / self.unit
        )

    def search(self, price: float, urgency: float, steered: Array) -> Options:
        """`price` is that of a radian of travel, and `steered` is from the last search."""
        p, model, yaw = self._setting.p, self._model, self._yaw
        targets = model.upwind(self._direction + np.pi)[:, :3]
        paths = self._paths(model.own, targets)
        ours = model.deficit(paths, *self._air)[0]
        others = (self._squares[targets] - ours**2).clip(min=0)
        free, kinds = (
            self._free[targets] * (targets >= 0),
            self._setting.case.fleet.type_of[targets],
        )

        slope, bend = steered[:, targets]
        slope = np.where(np.sign(slope) * yaw[:, None] > -0.05, slope, 0)

        def behind(tried: Paths) -> Array:
            deficit = model.deficit(tried, *self._air)[0]
            power = model.greedy(free * share_left(others + deficit**2), kinds) * (free > 0)
            cross = deficit * np.sin(tried.yaw) - ours * np.sin(paths.yaw)
            return np.asarray((power / self.unit + slope * cross + bend * cross**2).sum(axis=-1))

        most, before = p["max_yaw_offset"], behind(paths)
        fan, spacing = np.linspace(-most, most, 11)[:, None], most / 5
        wakes = behind(replace(paths, yaw=fan[..., None])) - before
        facing = self._facing(yaw)
        own = np.maximum(self.power / facing, 0.3) * (self._facing(fan) - facing)
        present, turbines = yaw.clip(-most, most), np.arange(len(yaw))
        prices = np.where(fan * present > -(spacing**2) / 2, price / (1 + urgency), 3 * price)
        best = (own + wakes - prices * np.abs(fan - present) + 1e-6 * fan).argmax(axis=0)
        middle = best.clip(1, 9)
        way = fan[best, 0] - yaw

        def parabola(values: Array) -> tuple[Array, Array]:
            low, centre, high = (values[middle + k, turbines] for k in (-1, 0, 1))
            return (high - low) / (2 * spacing), (low - 2 * centre + high) / spacing**2

        def line(values: Array) -> Array:
            first, second = parabola(values)
            tangent = first + second * (yaw - fan[middle, 0])
            return np.where(np.abs(way) > spacing, values[best, turbines] / way, tangent)

        first, second = parabola(own + wakes)
        curvature = np.maximum(-second, 0.5)
        peak = fan[middle, 0] + (first / curvature).clip(-2 * spacing, 2 * spacing)
        freed = (behind(replace(paths, ct=paths.ct * 0.7 ** p["thrust_elasticity"])) - before) / 0.3
        delay = (ours * model.delay(model.own, targets, self._wind)).sum(1) / (ours.sum(1) + 1e-6)
        slopes = line(own), line(wakes), freed.clip(0, 0.9 * self.power)
        tried = np.array([-0.04, 0, 0.04])
        gains = behind(replace(paths, cross_flow=paths.cross_flow + tried[:, None, None]))
        return Options(present, peak, curvature, *slopes, delay, np.polyfit(tried, gains, 2)[1::-1])

    def _paths(self, source: Array, target: Array) -> Paths:
        heading = np.exp(1j * (1.5 * np.pi - self._direction))
        return Paths(source, target, heading, *self._shed[:, source])

    def _facing(self, yaw: Array) -> Array:
        return np.asarray(np.cos(yaw).clip(min=0.5) ** self._model.exponent)
