"""The yaw loop in NumPy."""

import numpy as np

from harness.reference.numbers import clip, wrapped
from harness.reference.turbine_step import Step, TurbineTwin
from modelspec import constants as c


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
            still_wound = (twist * nacelle >= np.pi + c.FACING) | (np.abs(error) >= c.FACING)
            twist = np.where(twisted, np.sign(nacelle), twist * still_wound)
            error = np.where(twist != 0, -np.pi * twist, error)
        band = p["yaw_dead_band"] * np.where(step.before("_moving", 0), c.YAW_ARRIVED, 1)
        rate = sign * step.keep("_moving", np.abs(error) > band) * error / c.YAW_APPROACH_TIME
        step.put(yaw_loop_unwinding=twist, wind_angle=wind, misalignment=misalignment)
        step.put(yaw_rate=clip(rate, -p["max_yaw_rate"], p["max_yaw_rate"]))
