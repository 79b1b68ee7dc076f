"""The Dynamic Flow Predictor in NumPy. docs/controllers.md gives its equations."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from harness.reference.farm_view import FarmView, LowPass, Setting
from modelspec.arrays import Array
from modelspec.cases.case import Case

_HISTORY = 10


def steps_per_plan(case: Case) -> int:
    return max(round(20 / case.spec.controller.period), 1)


@dataclass(frozen=True)
class Forecast:
    """Powers are in turbine ratings."""

    now: Array  # each turbine's power
    wind: Array  # (horizon, turbines), m/s
    power: Array  # (horizon, turbines), available if nobody changes
    slopes: list[
        sparse.sparray
    ]  # [lag - 1][i, j]: available at i per power of j, that much earlier


class FlowPredictor:
    def __init__(self, setting: Setting, horizon: int) -> None:
        count = setting.case.count
        self._setting, self._horizon = setting, horizon
        self.every = steps_per_plan(setting.case)
        self._interval = self.every * setting.period
        self._recent, self._usual_ct = LowPass(), LowPass()
        self._state = np.zeros((count, 2))  # level and gust
        self._covariance = np.eye(2)
        self._gusts, self._loads = np.zeros((2, _HISTORY, count))

    def __call__(self, view: FarmView) -> Forecast | None:
        """A forecast on every `every`-th farm step."""
        setting, turbine, samples = self._setting, self._setting.case.turbine, view.signals
        wind, each = samples["wind_estimate"], setting.case.fleet.each
        ct = np.clip(samples["thrust_estimate"] / (each("half_rho_area") * wind**2), 0, 0.85)
        latest = np.array([wind, ct, samples["power"] / turbine.rated_power])
        wind, ct, power = self._recent(latest, self._interval / 4, setting.period)
        if view.step % self.every:
            return None
        if view.step == 0:
            self._state[:, 0] = wind
        self._gusts = np.vstack([wind - self._state[:, 0], self._gusts[:-1]])
        self._loads = np.vstack([ct - self._usual_ct(ct, 600, self._interval), self._loads[:-1]])
        memory = np.exp(-self._interval / setting.p["gust_time"])
        arriving, slopes = self._wakes(view, ct, power, memory)
        self._filter(wind - arriving[0], memory)

        level, gust = self._state.T
        coming = level + memory ** np.arange(1, self._horizon + 1)[:, None] * gust + arriving[1:]
        cubic = each("power_per_wind_cubed") / turbine.rated_power
        running = samples["available_power"] > 0
        per_wind = sparse.diags_array(running * (level < each("rated_wind")) * 3 * cubic * level**2)
        available = running * np.clip(
            cubic * coming**3, 0, each("rated_power") / turbine.rated_power
        )
        return Forecast(power, coming, available, [per_wind @ each for each in slopes])

    def _wakes(
        self, view: FarmView, ct: Array, power: Array, memory: float
    ) -> tuple[Array, list[sparse.sparray]]:
        setting, count = self._setting, self._setting.case.count
        p, tables, level = setting.p, setting.tables, self._state[:, 0]
        bearing, by_sector = view.bearing(setting), tables["sector_sources"].astype(int)
        sectors = by_sector.shape[1]
        sources = by_sector[:, int(bearing / (2 * np.pi) * sectors + 0.5) % sectors]
        free = max(level[sources[:, 0] < 0].mean(), 1)
        per_diameter = setting.case.turbine.diameter / free / self._interval
        ahead, arriving = (
            np.arange(self._horizon + 1)[:, None],
            np.zeros((self._horizon + 1, count)),
        )
        for source, distance, overlap, per_ct in self._paths(sources, bearing, ct):
            lag = np.maximum(distance * per_diameter, 1)
            age = np.clip(lag - ahead, 0, _HISTORY - 1)
            gust = _delayed(self._gusts, age, source) * memory ** np.maximum(ahead - lag, 0)
            arriving += p["gust_coherence"] * overlap * gust
            arriving += per_ct * _delayed(self._loads, age, source)

        slopes = [sparse.csr_array((count, count)) for _ in range(self._horizon)]
        planned = self._paths(tables["path_sources"].astype(int), bearing, ct)
        for (source, distance, _, per_ct), design in zip(
            planned, tables["path_lags"].T, strict=True
        ):
            lag = np.clip(distance * per_diameter, design - 1, design + 1)
            per_power = (
                per_ct * p["thrust_elasticity"] * ct[source] / np.maximum(power[source], 0.02)
            )
            for steps in range(1, self._horizon + 1):
                part = per_power * np.maximum(1 - np.abs(lag - steps), 0)
                slopes[steps - 1] += sparse.coo_array(
                    (part, (np.arange(count), source % count)), (count, count)
                )
        return arriving, slopes

    def _paths(self, sources: Array, bearing: float, ct: Array) -> Iterator[tuple[Array, ...]]:
        """Of each: its source, the diameters from it, its overlap, and the wind's slope by C_T."""
        places, level = self._setting.tables["positions"] @ [1, 1j], self._state[:, 0]
        towards, uncovered = np.exp(1j * (1.5 * np.pi - bearing)), np.ones(len(places))
        for source in sources.T:
            apart = np.where(source < 0, 0, places - places[source]) / towards
            area = 1.8 + 0.15 * np.abs(apart.real)
            overlap = uncovered * (apart.real > 1) * np.exp(-2 * apart.imag**2 / area)
            uncovered = uncovered - overlap
            per_ct = -overlap * level[source] / (2 * np.sqrt(area * (area - 2 * ct[source])))
            yield source, apart.real, overlap, per_ct

    def _filter(self, measured: Array, memory: float) -> None:
        p, transition, seen = self._setting.p, np.diag([1, memory]), np.ones(2)
        drift = np.diag([p["level_drift"] * self._interval, 1 - memory**2])
        covariance = transition @ self._covariance @ transition.T + drift
        gain = covariance @ seen / (seen @ covariance @ seen + p["wind_noise"])
        predicted = self._state @ transition.T
        self._state = predicted + np.outer(measured - predicted @ seen, gain)
        self._covariance = (np.eye(2) - np.outer(gain, seen)) @ covariance


def _delayed(history: Array, age: Array, source: Array) -> Array:
    newer = np.minimum(age.astype(int), _HISTORY - 2)
    return history[newer, source] + (age - newer) * (
        history[newer + 1, source] - history[newer, source]
    )
