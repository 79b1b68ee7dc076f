"""A turbine's starts, stops and storm limit in NumPy."""

import numpy as np

from harness.reference.numbers import clip
from harness.reference.turbine_step import Step, TurbineTwin
from modelspec import constants as c
from modelspec.arrays import Array
from modelspec.signals import TurbineState


class Supervisor(TurbineTwin):
    blocks = ("turbine_supervisor",)
    gives = (
        *("normal_stop", "capped", "followed_demand", "speed_ceiling"),
        *("available_power", "turbine_state"),
    )

    def __call__(self, step: Step) -> None:
        p, given, rated = self._p, step.given, self._turbine.rated_power
        pitch, asked, emergency = given["pitch"], given["power_demand"], given["safety_stop"] != 0
        onset, wind = p["storm_wind"] or 1e3, given["wind_estimate"]
        idle = pitch > c.IDLING_PITCH
        start = np.where(idle | (wind < onset), wind, onset)
        mean = step.smooth("_mean_wind", wind, p["storm_filter_time"], start)
        edge = np.where(
            step.before("_stormy", 0), p["storm_restart_factor"], p["storm_stop_factor"]
        )
        stormy = step.keep("_stormy", mean > onset * edge)
        end = onset * p["storm_stop_factor"]
        share = clip((end - mean) / (end - onset), 0, 1)
        halted = stormy | (given["yaw_loop_unwinding"] != 0)
        most = rated * share * ~halted
        unwanted = asked < c.NO_DEMAND * rated
        stop = halted | step.lasted("_unwanted", unwanted, p["stop_delay"] or np.inf)

        top = p["rated_speed"]
        ceiling = np.where(
            stop | emergency | idle,
            np.maximum(given["smooth_generator_speed"], c.START_SPEED * top),
            step.before("speed_ceiling", top) + p["start_up_rate"] * step.interval,
        )
        state = TurbineState.STORM.value * (share < 1)
        state[ceiling < top] = TurbineState.START_UP
        state[stop] = TurbineState.STOPPING
        state[pitch > p["max_pitch"] - c.FEATHERED] = TurbineState.IDLE
        state[emergency] = TurbineState.EMERGENCY
        step.put(
            normal_stop=1.0 * stop,
            capped=1.0 * (most < asked),
            followed_demand=np.minimum(self._ramped(step, asked), most),
            speed_ceiling=np.minimum(ceiling, top),
            available_power=np.minimum(given["available_power"], most),
            turbine_state=1.0 * state,
        )

    def _ramped(self, step: Step, asked: Array) -> Array:
        time = min(self._p["demand_ramp_time"], c.RAMP_SHARE * self._p["farm_period"])
        here = step.before("_followed", asked)
        is_new = asked != step.before("_asked", asked)
        lowered = is_new & (step.before("saturated", 0) != 0) & (asked < here)
        here = np.where(lowered, clip(step.given["power"], asked, here), here)
        gap = asked - here
        stride = np.abs(gap) * is_new / max(time / step.interval, 1)
        stride = np.maximum(stride, step.before("_stride", 0))
        after = here + clip(gap, -stride, stride)
        step.put(_asked=asked, _followed=after, _stride=stride * (np.abs(asked - after) > 1e-6))
        return after
