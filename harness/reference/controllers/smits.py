"""Smits's equal split with redistribution, in NumPy."""

import numpy as np

from harness.loop.driver import Signals
from harness.reference.controllers import saturation
from harness.reference.farm_view import FarmTwin, FarmView
from modelspec import constants as c


class Smits(FarmTwin):
    blocks = ("dispatch",)
    _spread = _trim = 0.0

    def __call__(self, view: FarmView) -> Signals:
        setting = self._setting
        p, count, rated = setting.p, setting.case.count, setting.case.turbine.rated_power
        saturated, error = view.signals["saturated"], view.reference[0] - view.power
        stuck = saturated.sum() > count - 0.5 and error > 0
        if view.step:
            lacking = saturated @ (view.asked - view.signals["power"]).clip(min=0) / count
            pull = (lacking - self._spread) / (p["redistribution_time"] / setting.period + 1)
            gain = p["shortfall_gain" if error > 0 else "excess_gain"]
            pull += gain * saturation.quietened(setting, error) / count
            if not stuck or pull < 0:
                self._spread += pull * saturation.boost(setting, 1 - saturated.mean())
        else:
            self._spread = saturation.levelled(view)
        if saturation.is_adrift(setting, view):
            self._spread = min(self._spread, saturation.levelled(view))
        share, small = view.reference[1] / count, c.TRIMMED_ERROR * rated
        self._spread = max(min(self._spread, rated - share), 0)
        if not stuck and not (saturated.sum() > 0.5 and error > count * small):
            self._trim += np.clip(error / count, -small, small) * setting.period / p["trim_time"]
            self._trim = np.clip(self._trim, -c.MOST_TRIM * rated, c.MOST_TRIM * rated)
        return {"power_demand": np.full(count, share + self._spread + self._trim)}
