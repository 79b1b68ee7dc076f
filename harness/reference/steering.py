"""Yaw offsets in NumPy: the timetable, and the supervisor over the optimised table."""

import numpy as np

from harness.loop.driver import Signals
from harness.reference.farm_view import FarmView, LowPass, Setting


class Steering:
    def __init__(self, setting: Setting) -> None:
        self._setting, self._free_wind = setting, LowPass()

    def __call__(self, time: float, view: FarmView) -> Signals:
        case = self._setting.case
        if case.spec.controller.wake_steering:
            return self._supervise(time, view)
        offsets = np.zeros(case.count)
        for step in sorted(case.spec.controller.yaw_steps, key=lambda each: each.time):
            if time >= step.time:
                offsets[step.turbine - 1] = np.radians(step.degrees)
        return {"yaw_offset": offsets}

    def _supervise(self, time: float, view: FarmView) -> Signals:
        setting, case, turbine = self._setting, self._setting.case, self._setting.case.turbine
        on_disks = case.spec.turbine_kind == "disk"
        angles, speeds = setting.tables["yaw_table"], setting.tables["yaw_table_speeds"]
        sectors = angles.shape[1]
        sector = int(view.bearing(setting) / (2 * np.pi) * sectors + 0.5) % sectors
        exposure = setting.tables["exposure"][:, sector]
        facing = np.maximum(np.cos(view.samples["misalignment"]), 0.5)
        inflow = view.samples["wind_estimate"] / np.cbrt(
            facing ** (3 if on_disks else turbine.yaw_power_exponent)
        )
        wind = self._free_wind(
            inflow[exposure > 0.98].mean(), setting.p["free_wind_time"], setting.period
        )
        if view.step % max(round(900 / case.spec.controller.period), 1):
            return {}
        if on_disks:
            aligned = 16 / 27 * turbine.half_rho_area * (exposure * wind) ** 3
        else:
            aligned = np.minimum(
                turbine.power_per_wind_cubed * (exposure * wind) ** 3, turbine.rated_power
            )
        coming = case.signals["reference"](time + np.arange(0, 901, 10)).max()
        needed = min(coming, setting.p["power_limit"]) > setting.p["aligned_margin"] * aligned.sum()
        return {
            "yaw_offset": needed
            * np.array([np.interp(wind, speeds, row) for row in angles[:, sector]])
        }
