"""The feedback laws of Silva et al., and the greedy baseline, in NumPy."""

import numpy as np

from harness.loop.driver import Signals
from harness.reference.controllers import saturation
from harness.reference.farm_view import FarmTwin, FarmView
from modelspec import constants as c
from modelspec.arrays import Array


class _Compensating(FarmTwin):
    """The CCL: one integrator for the whole farm, in watts per turbine."""

    blocks = ("dispatch",)
    _added = 0.0
    _shift: Array = np.zeros(1)

    def _share(self, view: FarmView, extra_room: float) -> float:
        setting = self._setting
        p, count, turbine = setting.p, setting.case.count, setting.case.turbine
        free, error = 1 - view.signals["saturated"], view.reference[0] - view.power
        if not view.step:
            self._added = saturation.levelled(view)
        elif free.sum() >= 0.5 or error <= 0:
            responsive = np.mean(free * (view.asked < setting.case.fleet.each("rated_power")))
            error = saturation.quietened(setting, error) * saturation.boost(setting, responsive)
            most = 0.5 * setting.period * p["max_torque_rate"] * turbine.rated_generator_speed
            self._added += p["compensation_gain"] * np.clip(error / count, -most, most)
        if saturation.is_adrift(setting, view):
            self._added = min(self._added, saturation.levelled(view, self._shift))
        share, rated = view.reference[1] / count, turbine.rated_power
        room = min(max(rated - share, 0) + extra_room, rated)
        self._added = min(max(self._added, -share), room)
        return float(share + self._added) if share > 0 else 0.0


class Greedy(_Compensating):
    def __call__(self, view: FarmView) -> Signals:
        case, share = self._setting.case, self._share(view, 0.0)
        unlimited = view.reference[1] >= 0.999999 * case.rated_power
        demand = case.turbine.rated_power if unlimited else share
        return {"power_demand": np.full(case.count, demand)}


class Silva(_Compensating):
    def __call__(self, view: FarmView) -> Signals:
        p, rated = self._setting.p, self._setting.case.turbine.rated_power
        share = self._share(view, rated / 2)
        free, thrust = 1 - view.signals["saturated"], view.signals["thrust_estimate"]
        thrust = thrust / self._setting.case.fleet.sizes**2
        weights = free / max(free.sum(), 1)
        error, demand = free * (weights @ thrust - thrust), share + self._shift
        error[((error > 0) & (demand >= rated)) | ((error <= 0) & (demand <= 0))] = 0
        most = min(p["balance_limit"] * share * min(share / rated / c.LIGHT_LOAD, 1), rated / 2)
        shift = np.clip(self._shift + p["thrust_gain"] * error * self._setting.period, -most, most)
        self._shift = shift - weights * np.sum(shift - self._shift)
        return {"power_demand": share + self._shift}
