"""What the wind allowed the farm to give, from the plant's own winds and never the controller's."""

import math

import numpy as np

from harness.loop.closed_loop import Run
from modelspec.arrays import Array
from modelspec.surface import TSR_RANGE
from modelspec.turbine import STORM_FILTER_TIME, STORM_RESTART, STORM_STOP

_LONGEST_STEP = 1.0  # s
_START_UP = 120.0  # s
_PASSING, _BAND_EDGE = 0.5, 1.03  # of the power; of the speeds
_FULL = 0.999  # of rated power; the wind is then above rated, by how much is not known


def allowed_power(run: Run) -> Array:
    """W at the coupling point. Power that was in fact given was allowed too."""
    if "available_power" not in run.turbines:
        return np.full_like(run.power, np.inf)
    greedy = run.turbines["available_power"].astype(float)
    if run.case.turbine.has_rotor:
        greedy = run.case.fleet.choose(
            [
                _past_the_band(each, np.minimum(_behind_inertia(each, greedy), _in_storms(each)))
                for each in run.in_each_type()
            ]
        )
    cables = run.case.cables
    losses = [cables.loss(each) for each in greedy] if cables else 0.0
    return np.maximum(greedy.sum(axis=1) - losses, run.power)


def _in_storms(run: Run) -> Array | float:
    """The most that a turbine may give: less beyond cut-out, and nothing until it has started."""
    turbine, is_feathered = run.case.turbine, run.case.spec.scenario.start == "feathered"
    if "wind" not in run.turbines:
        return np.inf
    wind = run.turbines["wind"] / turbine.cut_out_wind
    if wind.max() <= 1 and not is_feathered:
        return np.inf
    mean = wind[0] if is_feathered else np.minimum(wind[0], 1)
    stopped, waiting = np.zeros(len(mean), bool), np.full(len(mean), _START_UP * is_feathered)
    share = np.empty(wind.shape)
    for now, interval in enumerate(np.diff(run.time, prepend=run.time[0])):
        mean = mean + (wind[now] - mean) * -math.expm1(-interval / STORM_FILTER_TIME)
        stopped = mean > np.where(stopped, STORM_RESTART, STORM_STOP)
        waiting = np.where(stopped, _START_UP, waiting - interval)
        share[now] = (waiting <= 0) * (STORM_STOP - mean) / (STORM_STOP - 1)
    return turbine.rated_power * share.clip(0, 1)


def _past_the_band(run: Run, ideal: Array) -> Array:
    """A rotor that is hurried through its speed band keeps up to half of its power to do so."""
    turbine = run.case.turbine
    if "generator_speed" not in run.turbines:
        return ideal
    speed, (low, high) = run.turbines["generator_speed"] / turbine.gear_ratio, turbine.speed_band
    inside = (speed > low / _BAND_EDGE) & (speed < high * _BAND_EDGE)
    return np.where(inside, run.turbines["power"].clip(_PASSING * ideal, ideal), ideal)


def _behind_inertia(run: Run, available: Array) -> Array:
    """The power of rigid rotors under the ideal law: k w^3, and at a speed limit all that comes.

    `available` is the steady power of each instant's wind, which no rotor with inertia follows.
    """
    turbine = run.case.turbine
    slowest, fastest = turbine.min_rotor_speed, turbine.rated_rotor_speed
    inertia = turbine.generator_efficiency * turbine.inertia  # so that all power is electrical
    per_root = turbine.best_tsr / turbine.radius / np.cbrt(turbine.power_per_wind_cubed)
    best_speed = np.maximum(per_root * np.cbrt(available), max(slowest, 1e-3))
    ratios = np.linspace(*TSR_RANGE, 91) / turbine.best_tsr
    yields = turbine.cp(ratios * turbine.best_tsr, turbine.fine_pitch) / turbine.max_cp
    speed, power = np.minimum(best_speed[0], fastest), available.copy()
    for now, interval in enumerate(np.diff(run.time), start=1):
        parts = math.ceil(interval / _LONGEST_STEP)
        step, is_full = interval / parts, available[now] >= _FULL * turbine.rated_power
        for _ in range(parts):
            taken = available[now] * np.maximum(
                np.interp(speed / best_speed[now], ratios, yields), is_full
            )
            given = (speed / per_root) ** 3
            squared = speed**2 + 2 * step * (taken - given) / inertia
            speed = np.sqrt(squared.clip(slowest**2, fastest**2))
            given += inertia * (squared - speed**2) / (2 * step)
        # A turbine that has tripped gives nothing at once.
        power[now] = given.clip(0, turbine.rated_power) * (available[now] > 0)
    return power
