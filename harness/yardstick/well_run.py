"""A well-run farm in the same weather and with the same faults, from physical data alone.

Its rigid rotors face the wind, follow the ideal torque law at their best tip-speed ratio, and keep
only the turbine's limits: speeds, power, thrust, storms and the cable's twist.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from harness.compiled import Record, Records, clip, compiled, inner, record, records
from harness.plant.curves import STEADY_WINDS, at_place, at_wind, steady_curves
from harness.plant.inflow import Inflow, blow
from harness.yardstick.faults import STOPPED, UNSTEERED, outages
from modelspec.arrays import Array
from modelspec.cases.case import Case
from modelspec.physics.surface import TSR_RANGE
from modelspec.physics.turbine import STORM_FILTER_TIME, STORM_RESTART, STORM_STOP, Turbine
from modelspec.physics.wake_settings import yaw_power_exponents

START_UP = 120.0  # s without power, after any stop
YAW_LAG, YAW_BAND = 40.0, math.radians(6)  # s, of its vane's filter; the error that starts a yaw
STORM_MARGIN = 1.02  # no turbine knows its wind better than this
TWIST_MARGIN = math.radians(15)  # so that it stops to unwind no later than a real one
_FEATHERING = 10.0  # s, the lag of the thrust in a stop
_ALIGNED = 0.3  # rad
_FULL = 0.999  # of rated power; the wind is then above rated, by how much is not known
_RATIO_STEP, _RATIOS = 0.02, 151  # of a rotor's speed to its best

_MODEL = record(
    *("has_rotor", "inertia", "per_root", "slowest", "fastest", "rated_power"),
    *("cut_in_wind", "cut_out_wind", "max_yaw_rate"),
    power=(float, len(STEADY_WINDS)),
    thrust=(float, len(STEADY_WINDS)),
    power_share=(float, _RATIOS),
    thrust_share=(float, _RATIOS),
)
_TURBINE = record(
    *("speed", "power", "thrust", "angle", "heading", "unwinding", "mean_wind", "waiting"),
    yaw_power_exponent=float,
    model=int,
    is_stormy=bool,
    is_yawing=bool,
)


@lru_cache(maxsize=16)
def physical(turbine: Turbine) -> Turbine:
    """Without the point that its controller was designed for."""
    return replace(turbine, design_tsr=0.0) if turbine.design_tsr else turbine


def power_curve(case: Case, time: Array, wind: Array) -> Array:
    """Steady, of aligned turbines that no fault has stopped. `wind` is (time, turbine)."""
    curves = [steady_curves(physical(each)).power for each in case.fleet.types]
    power = case.fleet.choose([np.interp(wind, STEADY_WINDS, each) for each in curves])
    for turbine, start, end, kind in outages(case):
        power[(start <= time) & (time < end) & (kind == STOPPED), int(turbine)] = 0.0
    return power


def well_run_power(case: Case, inflow: Inflow, time: Array) -> Array:
    """W, (time, turbine). `time` is evenly spaced from 0, and `inflow` has not begun."""
    step, interval = case.spec.scenario.step, len(inflow.weights)
    every = round(time[1] / step) if len(time) > 1 else 1
    models = np.concatenate([_model(physical(each)) for each in case.fleet.types])
    winds, is_feathered = inflow.winds, case.spec.scenario.start == "feathered"
    turbines = records(
        case.count,
        _TURBINE,
        model=case.fleet.type_of,
        yaw_power_exponent=yaw_power_exponents(case.spec, case.fleet, case.spec.scenario.wakes),
        angle=winds["angle"],
        heading=winds["angle"],
        # One gust at the start does not stop a running turbine.
        mean_wind=np.minimum(
            STORM_MARGIN * winds["rotor"],
            np.inf if is_feathered else case.fleet.each("cut_out_wind"),
        ),
        waiting=START_UP * is_feathered,
    )
    power = np.zeros((len(time), case.count), np.float32)
    twist = math.tau * case.spec.checks.cable_turns - TWIST_MARGIN
    farm = (turbines, models, winds, inflow.weights, outages(case), twist, step, power, every)
    _run(*farm, 0, 0)
    for steps in range(0, last := every * (len(time) - 1), interval):
        inflow.update(steps, turbines["thrust"], turbines["angle"] - winds["angle"])
        _run(*farm, steps + 1, min(steps + interval, last))
    return power


def response_time(case: Case, power: Array) -> float:
    """s, of rotors that give the mean of this power: J w^2 / 3 P, the lag of the ideal law."""
    if not case.turbine.has_rotor:
        return 0.0
    model = np.concatenate([_model(physical(each)) for each in case.fleet.types])[
        case.fleet.type_of
    ]
    mean = np.maximum(power.mean(axis=0), (model["slowest"] / model["per_root"]) ** 3)
    speed = np.minimum(model["per_root"] * np.cbrt(mean), model["fastest"])
    return float((model["inertia"] * speed**2).sum() / (3 * mean.sum()))


@lru_cache(maxsize=16)
def _model(turbine: Turbine) -> Records:
    steady = steady_curves(turbine)
    tsr = np.clip(_RATIO_STEP * np.arange(_RATIOS) * turbine.best_tsr, *TSR_RANGE)
    best, pitch = turbine.best_tsr, turbine.fine_pitch
    names = ("has_rotor", "rated_power", "cut_in_wind", "cut_out_wind", "max_yaw_rate")
    return records(
        1,
        _MODEL,
        **{name: getattr(turbine, name) for name in names},
        inertia=turbine.generator_efficiency * turbine.inertia,  # so that all power is electrical
        per_root=best / turbine.radius / np.cbrt(turbine.power_per_wind_cubed),
        slowest=max(turbine.min_rotor_speed, 0.5 * turbine.cut_in_rotor_speed),
        fastest=turbine.rated_rotor_speed,
        power=steady.power,
        thrust=steady.thrust_coefficient,
        power_share=turbine.cp(tsr, pitch) / turbine.max_cp,
        thrust_share=turbine.ct(tsr, pitch) / turbine.ct(best, pitch),
    )


@compiled
def _run(
    turbines: Records,
    models: Records,
    winds: Records,
    weights: Array,
    faults: Array,
    twist: float,
    step: float,
    log: Array,
    every: int,
    first: int,
    last: int,
) -> None:
    for steps in range(first, last + 1):
        for k in range(len(turbines)):
            turbine, wind = turbines[k], winds[k]
            model, stopped, steered = models[turbine.model], False, True
            for fault in range(len(faults)):
                if faults[fault, 0] == k and faults[fault, 1] <= steps * step < faults[fault, 2]:
                    stopped |= faults[fault, 3] == STOPPED
                    steered &= faults[fault, 3] != UNSTEERED
            if steps:
                blow(wind, weights, steps)
            _steer(turbine, model, wind.angle, steered and not stopped, twist, step)
            facing = max(math.cos(turbine.angle - wind.angle), 0.0)
            square = wind.rotor * facing ** (turbine.yaw_power_exponent / 3)
            power, thrust = at_wind(model.power, square), at_wind(model.thrust, square)
            if model.has_rotor:
                power *= square >= model.cut_in_wind
                power, thrust = _turn(turbine, model, power, thrust, step)
                power = min(power, _storm_limit(turbine, model, wind.rotor, step))
            stopped |= turbine.is_stormy or turbine.unwinding != 0
            turbine.waiting = START_UP if stopped else turbine.waiting - step
            # Its wake is back as soon as a real turbine's could be, and goes no sooner.
            turbine.thrust = turbine.thrust * (1 - step / _FEATHERING) if stopped else thrust
            if steps % every == 0:
                log[steps // every, k] = power * (turbine.waiting <= 0)


@inner
def _steer(
    turbine: Record, model: Record, wind_angle: float, steered: bool, twist: float, step: float
) -> None:
    turbine.heading += step / (YAW_LAG + step) * (wind_angle - turbine.heading)
    error = (turbine.heading - turbine.angle + math.pi) % math.tau - math.pi
    if abs(turbine.angle) > twist:
        turbine.unwinding = math.copysign(1.0, turbine.angle)
    elif turbine.angle * turbine.unwinding < math.pi and abs(error) < _ALIGNED:
        turbine.unwinding = 0.0
    turbine.is_yawing = abs(error) > YAW_BAND * (0.05 if turbine.is_yawing else 1.0)
    stride = model.max_yaw_rate * step * steered * (turbine.is_yawing or turbine.unwinding != 0)
    turbine.angle += (
        -turbine.unwinding * stride if turbine.unwinding else clip(error, -stride, stride)
    )


@inner
def _turn(
    turbine: Record, model: Record, available: float, thrust: float, step: float
) -> tuple[float, float]:
    """The power and thrust coefficient under k w^3; at a speed limit it gives all that comes.

    They are given as in a steady wind, which no rotor with inertia follows.
    """
    best = clip(model.per_root * available ** (1 / 3), model.slowest, model.fastest)
    speed = turbine.speed if turbine.speed else best
    place = speed / best / _RATIO_STEP
    if available < _FULL * model.rated_power:
        available *= at_place(model.power_share, place)
        thrust *= at_place(model.thrust_share, place)
    given = (speed / model.per_root) ** 3
    squared = speed**2 + 2 * step * (available - given) / model.inertia
    turbine.speed = math.sqrt(clip(squared, model.slowest**2, model.fastest**2))
    given += model.inertia * (squared - turbine.speed**2) / (2 * step)
    return clip(given, 0.0, model.rated_power), thrust


@inner
def _storm_limit(turbine: Record, model: Record, wind: float, step: float) -> float:
    turbine.mean_wind += (
        step / (STORM_FILTER_TIME + step) * (STORM_MARGIN * wind - turbine.mean_wind)
    )
    mean = turbine.mean_wind / model.cut_out_wind
    turbine.is_stormy = mean > (STORM_RESTART if turbine.is_stormy else STORM_STOP)
    return model.rated_power * clip((STORM_STOP - mean) / (STORM_STOP - 1), 0.0, 1.0)
