"""Yaw offsets in NumPy: the timetable, and the supervisor over the optimised table."""

import numpy as np

from harness.loop.driver import Signals
from harness.reference.farm_view import FarmTwin, FarmView, LowPass, Setting
from harness.reference.numbers import wrapped
from modelspec.arrays import Array
from modelspec.physics.wake_settings import yaw_power_exponents


class Steering(FarmTwin):
    blocks = ("yaw_timetable", "free_stream", "yaw_supervisor")

    def __init__(self, setting: Setting) -> None:
        self._setting, self._free_wind = setting, LowPass()
        self._smooth = self._held = 0.0

    def __call__(self, view: FarmView) -> Signals:
        case = self._setting.case
        if case.spec.controller.wake_steering:
            return self._supervise(view)
        offsets = np.zeros(case.count)
        for step in sorted(case.spec.controller.yaw_steps, key=lambda each: each.time):
            if view.signals["time"] >= step.time:
                offsets[step.turbine - 1] = np.radians(step.degrees)
        return {"yaw_offset": offsets}

    def _supervise(self, view: FarmView) -> Signals:
        setting, case, fleet = self._setting, self._setting.case, self._setting.case.fleet
        angles, speeds = setting.tables["yaw_table"], setting.tables["yaw_table_speeds"]
        sectors = angles.shape[1]
        sector = int(view.bearing(setting) / (2 * np.pi) * sectors + 0.5) % sectors
        exposure = setting.tables["exposure"][:, sector]
        facing = np.maximum(np.cos(view.signals["misalignment"]), 0.5)
        exponent = yaw_power_exponents(case.spec, fleet, case.spec.controller.design_wakes)
        inflow = view.signals["wind_estimate"] / np.cbrt(facing**exponent)
        inflow /= fleet.wind_shares
        wind = self._free_wind(
            inflow[exposure > 0.98].mean(), setting.p["free_wind_time"], setting.period
        )
        offsets = angles[:, sector]
        if case.spec.controller.wake_steering == "continuous":
            offsets = self._followed(view, angles)
        elif view.step % max(round(900 / case.spec.controller.period), 1):
            return {}
        aligned = np.minimum(
            fleet.each("power_per_wind_cubed") * (exposure * wind * fleet.wind_shares) ** 3,
            fleet.each("greatest_power"),
        )
        coming = view.signals["reference_outlook"].max()
        needed = min(coming, setting.p["power_limit"]) > setting.p["aligned_margin"] * aligned.sum()
        return {"yaw_offset": needed * np.array([np.interp(wind, speeds, row) for row in offsets])}

    def _followed(self, view: FarmView, angles: Array) -> Array:
        """(turbine, speed), between the sectors about a direction that has hysteresis."""
        p, period, bearing = self._setting.p, self._setting.period, view.bearing(self._setting)
        if not view.step:
            self._smooth = self._held = bearing
        self._smooth += (
            float(wrapped(bearing - self._smooth)) * period / (p["table_direction_time"] + period)
        )
        if abs(wrapped(self._smooth - self._held)) > p["table_hysteresis"]:
            self._held = self._smooth
        below, part = divmod(self._held / (2 * np.pi) * angles.shape[1], 1)
        pair = angles.take([int(below), int(below) + 1], axis=1, mode="wrap")
        return np.asarray(p["table_share"] * ((1 - part) * pair[:, 0] + part * pair[:, 1]))
