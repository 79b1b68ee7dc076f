"""The yaw loop in NumPy."""

import numpy as np

from harness.reference.numbers import clip, wrapped
from harness.reference.turbine_step import Step, TurbineTwin


class Yaw(TurbineTwin):
    blocks = ("yaw_loop",)
    gives = ("wind_angle", "misalignment", "yaw_loop_unwinding")

    def __call__(self, step: Step) -> None:
        p = self._p
        sign = -1 if p["yaw_clockwise"] > 0.5 else 1
        nacelle = sign * step.given["nacelle_angle"]
        wind = step.before("wind_angle", nacelle)
        share = step.interval / (p["vane_filter_time"] + step.interval)
        wind = wrapped(wind + share * wrapped(nacelle + sign * step.given["yaw_error"] - wind))
        misalignment = wrapped(nacelle - wind)
        error = wrapped(step.given["yaw_offset"] - misalignment)
        twist = step.before("yaw_loop_unwinding", 0)
        twisted = np.abs(nacelle) > p["cable_twist_limit"]
        if twist.any() or twisted.any():
            still_wound = (twist * nacelle >= np.pi + 0.3) | (np.abs(error) >= 0.3)
            twist = np.where(twisted, np.sign(nacelle), twist * still_wound)
            error = np.where(twist != 0, -twist, error)
        step.put(yaw_loop_unwinding=twist)
        moving = np.abs(error) > p["yaw_dead_band"] * np.where(step.before("_moving", 0), 0.1, 1)
        rate = sign * moving * clip(error, -p["max_yaw_rate"], p["max_yaw_rate"])
        step.put(wind_angle=wind, misalignment=misalignment, _moving=moving, yaw_rate=rate)
