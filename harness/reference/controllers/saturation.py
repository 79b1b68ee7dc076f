"""What the laws add for saturated turbines and noisy meters, in NumPy."""

import numpy as np

from harness.reference.farm_view import FarmView, Setting
from modelspec.arrays import Array


def boost(setting: Setting, responsive: float) -> float:
    most = setting.p["saturation_boost"]
    return min(1 / responsive, most) if responsive > 0 else most


def quietened(setting: Setting, error: float) -> float:
    band = setting.p["noise_band"]
    return error if abs(error) >= band else error * max(abs(error) / band, 0.2)


def undelivered(setting: Setting, view: FarmView) -> Array:
    noise = 0.004 * setting.case.turbine.rated_power
    return (view.asked - view.signals["power"] - noise).clip(min=0)


def starting_share(view: FarmView) -> float:
    """Three Newton steps toward the cap under which the present powers meet the reference."""
    power, wanted = view.signals["power"], view.reference[1]
    cap = wanted / len(power)
    for _ in range(3):
        capped = power > cap
        if capped.any():
            cap = (wanted - power[~capped].sum()) / np.count_nonzero(capped)
    return float(cap - wanted / len(power))
