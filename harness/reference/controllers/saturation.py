"""What the laws add for saturated turbines and noisy meters, in NumPy."""

import numpy as np

from harness.reference.farm_view import FarmView, LowPass, Setting
from modelspec import constants as c
from modelspec.arrays import Array


def boost(setting: Setting, responsive: float) -> float:
    most = setting.p["saturation_boost"]
    return min(1 / responsive, most) if responsive > 0 else most


def quietened(setting: Setting, error: float) -> float:
    band = setting.p["noise_band"]
    return error if abs(error) >= band else error * max(abs(error) / band, c.QUIET_GAIN)


def undelivered(setting: Setting, view: FarmView) -> Array:
    noise = c.NOISE / 2 * setting.case.turbine.rated_power
    return (view.asked - view.signals["power"] - noise).clip(min=0)


def levelled(view: FarmView, offset: Array | float = 0.0) -> float:
    """Newton steps toward the cap under which the present powers meet the reference."""
    room, count = view.signals["power"] - offset, len(view.signals["power"])
    wanted = view.reference[1] - np.broadcast_to(offset, count).sum()
    cap = wanted / count
    for _ in range(c.LEVELLING_STEPS):
        capped = room > cap
        if capped.any():
            cap = (wanted - room[~capped].sum()) / np.count_nonzero(capped)
    return float(cap - view.reference[1] / count)


def is_adrift(setting: Setting, view: FarmView) -> bool:
    none_free = (1 - view.signals["saturated"]).sum() < 0.5
    return none_free and view.power > view.reference[0] and setting.p["saturation_boost"] > 1


class Reach:
    def __init__(self, setting: Setting) -> None:
        self._setting, self._smooth = setting, LowPass()

    def __call__(self, available: Array, power: Array) -> Array:
        p = self._setting.p
        smooth = self._smooth(available, p["available_time"], self._setting.period)
        room = p["available_headroom"]
        return room * np.maximum(smooth, c.STILL_GIVEN * power if room > 1 else 0)


def lull_is_over(setting: Setting, view: FarmView) -> bool:
    all_short = undelivered(setting, view).all()
    return bool(
        all_short and view.power > view.reference[0] and setting.p["available_headroom"] > 1
    )
