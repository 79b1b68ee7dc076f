"""Why a farm missed its target, in the user's terms, from what its turbines were seen to do."""

import math

import numpy as np

from harness.checks import metrics
from harness.loop.closed_loop import Run
from harness.plant.curves import STEADY_WINDS, steady_curves
from harness.yardstick import Yardstick
from harness.yardstick.well_run import physical, power_curve
from modelspec.arrays import Array

_FEATHERED, _PITCHED, _ASKEW = 0.9, math.radians(2), math.radians(10)  # rad
_OFF_SPEED = 0.12  # of the best
_HELD = 0.9  # of its demand; a turbine that gives more is held back by it
_SWINGING = 0.3  # of the whole error; with less of it to one side, that is no bias


def cause_of(run: Run, stick: Yardstick) -> str:
    kept = metrics.settled(run)
    error = metrics.control_error(run, stick) * kept
    bias = error.sum() / max(np.abs(error).sum(), 1e-9)
    if bias > _SWINGING:
        return f"the farm gives {error[kept].mean() / 1e6:.3g} MW more than is asked, in the mean"
    if bias > -_SWINGING:
        return "the farm's power swings about the target, or lags it"
    if stick.each is None or "wind" not in run.turbines:
        return f"the farm gives {-error[kept].mean() / 1e6:.3g} MW too little, in the mean"
    lack = (stick.each - run.turbines["power"]).clip(min=0)
    lack *= (-error.clip(max=0) / np.maximum(lack.sum(axis=1), 1.0))[:, None]
    blamed = []
    for text, applies, values in _suspects(run):
        part, lack = lack * applies, lack * ~applies
        turbine = int(part.sum(axis=0).argmax())
        value = np.average(values[:, turbine], weights=part[:, turbine] + 1e-30)
        blamed.append((part.sum(), text.format(turbine=f"turbine {turbine + 1}", value=value)))
    return f"mostly, {max(blamed)[1]}"


def _suspects(run: Run) -> list[tuple[str, Array, Array]]:
    """Words, where they apply, and the value that they give. The first that applies is blamed."""
    fleet, seen = run.case.fleet, run.turbines
    power, wind, askew = seen["power"], seen["wind"], np.abs(seen["yaw"])
    asked = seen.get("power_demand", np.full_like(power, np.inf))
    there = power_curve(run.case, run.time, wind)
    suspects = [
        ("{turbine} is asked for only {value:.3g} MW", power >= _HELD * asked, asked / 1e6),
        ("{turbine} stands {value:.0f}° off the wind", askew > _ASKEW, np.degrees(askew)),
        ("{turbine} lies in deeper wakes than it need", power > _HELD * there, power),
    ]
    if run.case.turbine.has_rotor and "pitch" in seen and "generator_speed" in seen:
        curves = [steady_curves(physical(each)) for each in fleet.types]
        best_pitch, best_speed = (
            fleet.choose([np.interp(wind, STEADY_WINDS, getattr(each, name)) for each in curves])
            for name in ("pitch", "rotor_speed")
        )
        speed, pitch = seen["generator_speed"] / fleet.each("gear_ratio"), seen["pitch"]
        low, high = (fleet.choose([each.speed_band[k] for each in fleet.types]) for k in (0, 1))
        off, ratio = np.abs(pitch - best_pitch), speed / np.maximum(best_speed, 1e-3)
        stopped = (pitch > _FEATHERED) & (asked > 0)
        suspects.insert(0, ("{turbine} is stopped in {value:.3g} m/s of wind", stopped, wind))
        suspects += [
            (
                "{turbine} is pitched {value:.1f}° from its best angle",
                off > _PITCHED,
                np.degrees(off),
            ),
            (
                "{turbine} turns at {value:.0%} of its best speed",
                abs(ratio - 1) > _OFF_SPEED,
                ratio,
            ),
            ("{turbine} is in its speed band", (low < speed) & (speed < high), speed),
        ]
    rest = "{turbine} takes only {value:.0%} of the power in its wind"
    return [*suspects, (rest, np.ones_like(power, bool), power / np.maximum(there, 1.0))]
