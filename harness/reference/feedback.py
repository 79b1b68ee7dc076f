"""The feedback laws of Silva et al. and of Smits, and the greedy baseline, in NumPy."""

import numpy as np

from harness.loop.driver import Signals
from harness.reference.farm_view import FarmView, Setting
from modelspec.arrays import Array


class _Compensation:
    """The CCL: one integrator for the whole farm, in watts per turbine."""

    def __init__(self, setting: Setting, extra_room: float) -> None:
        self._setting, self._extra_room, self._added = setting, extra_room, 0.0

    def __call__(self, view: FarmView) -> float:
        p, case = self._setting.p, self._setting.case
        error = (view.reference[0] - view.power) / case.count
        most = (
            0.5 * self._setting.period * p["max_torque_rate"] * case.turbine.rated_generator_speed
        )
        if view.step and not (view.samples["saturated"].all() and error > 0):
            self._added += p["compensation_gain"] * np.clip(error, -most, most)
        share, rated = view.reference[1] / case.count, case.turbine.rated_power
        room = min(max(rated - share, 0) + self._extra_room, rated)
        self._added = min(max(self._added, -share), room)
        return share + self._added


class Greedy:
    def __init__(self, setting: Setting) -> None:
        self._case, self._share = setting.case, _Compensation(setting, 0.0)

    def __call__(self, view: FarmView) -> Signals:
        share = self._share(view)
        unlimited = view.reference[1] >= 0.999999 * self._case.rated_power
        return {"power_demand": np.array(self._case.turbine.rated_power if unlimited else share)}


class Silva:
    def __init__(self, setting: Setting) -> None:
        self._setting, self._rated = setting, setting.case.turbine.rated_power
        self._share = _Compensation(setting, self._rated / 2)
        self._shift: Array = np.zeros(setting.case.count)

    def __call__(self, view: FarmView) -> Signals:
        share = self._share(view)
        free, thrust = view.samples["saturated"] == 0, view.samples["thrust_estimate"]
        if free.any():
            error = np.where(free, thrust[free].mean() - thrust, 0)
            demand = share + self._shift
            error[((error > 0) & (demand >= self._rated)) | ((error <= 0) & (demand <= 0))] = 0
            shift = self._shift + self._setting.p["thrust_gain"] * error * self._setting.period
            self._shift = np.clip(shift, -self._rated / 2, self._rated / 2)
        return {"power_demand": share + self._shift}


class Smits:
    def __init__(self, setting: Setting) -> None:
        self._setting, self._spread, self._trim = setting, 0.0, 0.0

    def __call__(self, view: FarmView) -> Signals:
        p, case, period = self._setting.p, self._setting.case, self._setting.period
        saturated, rated = view.samples["saturated"] > 0, case.turbine.rated_power
        short = (view.last["power_demand"] - view.samples["power"]).clip(min=0)[saturated]
        lacking = short.sum() / case.count if view.step else 0.0
        error = (view.reference[0] - view.power) / case.count
        stuck = saturated.all() and error > 0
        if not stuck or lacking < self._spread:
            self._spread += (lacking - self._spread) * period / (p["redistribution_time"] + period)
        if not stuck:
            self._trim += np.clip(error, -rated / 100, rated / 100) * period / p["trim_time"]
            self._trim = np.clip(self._trim, -rated / 20, rated / 20)
        return {
            "power_demand": np.array(view.reference[1] / case.count + self._spread + self._trim)
        }
