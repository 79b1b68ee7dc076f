"""A turbine's starts, stops and storm limit in NumPy."""

import numpy as np

from harness.reference.numbers import clip
from harness.reference.turbine_step import Step, TurbineTwin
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
        before = step.before("_mean_wind", np.where((pitch > 0.9) | (wind < onset), wind, onset))
        mean = before + (wind - before) / (1 + p["storm_filter_time"] / step.interval)
        was_stormy = step.before("_stormy", 0) != 0
        stormy = mean > onset * np.where(was_stormy, *self._storm_factors)
        end = onset * p["storm_stop_factor"]
        share = clip((end - mean) / (end - onset), 0, 1)
        halted = stormy | (given["yaw_loop_unwinding"] != 0)
        most = rated * share * ~halted
        unwanted = (step.before("_unwanted", 0) + step.interval) * (asked < rated / 2000)
        stop = halted | (unwanted > (p["stop_delay"] or np.inf) + 0.3 * step.interval)

        top = p["rated_speed"]
        ceiling = np.where(
            stop | emergency | (pitch > 0.9),
            np.maximum(given["smooth_generator_speed"], top / 2),
            step.before("speed_ceiling", top) + p["start_up_rate"] * step.interval,
        )
        state = np.where(
            ceiling < top, TurbineState.START_UP.value, TurbineState.STORM.value * (share < 1)
        )
        state[stop] = TurbineState.STOPPING
        state[pitch > p["max_pitch"] - 0.1] = TurbineState.IDLE
        state[emergency] = TurbineState.EMERGENCY
        step.put(
            _mean_wind=mean,
            _stormy=1.0 * stormy,
            _unwanted=unwanted,
            normal_stop=1.0 * stop,
            capped=1.0 * (most < asked),
            followed_demand=np.minimum(self._ramped(step, asked), most),
            speed_ceiling=np.minimum(ceiling, top),
            available_power=np.minimum(given["available_power"], most),
            turbine_state=1.0 * state,
        )

    @property
    def _storm_factors(self) -> tuple[float, float]:
        return self._p["storm_restart_factor"], self._p["storm_stop_factor"]

    def _ramped(self, step: Step, asked: Array) -> Array:
        time = min(self._p["demand_ramp_time"], 0.8 * self._p["farm_period"])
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
