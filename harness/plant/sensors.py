"""Noise and faults between a turbine and its controller."""

import math

import numpy as np

from harness.compiled import Records, inner, record
from modelspec.arrays import Array
from modelspec.cases.case import Case
from modelspec.physics.turbine import Turbine
from modelspec.signals import BLADE_MOMENTS, MEASUREMENTS, rated_values
from modelspec.spec.events import SensorFault

_ON_A_DISK = ("power", "hub_wind", "shaft_force", "yaw_error", "nacelle_angle")
_KINDS = ("frozen", "spike", "zero", "nan")
_FROZEN, _SPIKE, _ZERO = range(3)
_FAULT = record("start", "end", "spike", "held", turbine=int, signal=int, kind=int)


def noise_levels(turbine: Turbine) -> dict[str, float]:
    """The standard deviation of each sample."""
    return {
        "generator_speed": 5e-4 * turbine.rated_generator_speed,
        "rotor_speed": 2e-3 * turbine.rated_rotor_speed,
        "pitch": math.radians(0.02),
        "generator_torque": 1e-3 * turbine.rated_torque,
        "power": 1e-3 * turbine.rated_power,
        "hub_wind": 0.05,
        "yaw_error": math.radians(1.0),
        "nacelle_angle": math.radians(0.05),
        "tower_acceleration": 0.005,
        "shaft_force": 2e-3 * turbine.half_rho_area * turbine.rated_wind**2,
        "nod_acceleration": 5e-5,
        "azimuth": math.radians(0.1),
        **{name: 2e-3 * rated_values(turbine)[name] for name in BLADE_MOMENTS},
    }


def noise_table(case: Case) -> Array:
    """A row for each of `MEASUREMENTS`. A sensor that the turbine lacks reads 0."""
    levels = case.fleet.merge([*map(noise_levels, case.fleet.types)])
    present = MEASUREMENTS if case.turbine.has_rotor else _ON_A_DISK
    table = np.array([levels[name] * (name in present) for name in MEASUREMENTS])
    return case.spec.scenario.sensor_noise * table


def make_faults(case: Case) -> Records:
    """One for each event and each turbine that it hits."""
    rated = case.fleet.merge([*map(rated_values, case.fleet.types)])
    faults = [
        {"start": each.start, "end": each.start + each.duration, "spike": rated[each.signal][k]}
        | {"turbine": k, "signal": list(MEASUREMENTS).index(each.signal)}
        | {"kind": _KINDS.index(each.fault), "held": math.nan}
        for each in case.spec.scenario.events
        if isinstance(each, SensorFault)
        for k in ([each.turbine - 1] if each.turbine else range(case.count))
    ]
    return np.array([tuple(each[name] for name in _FAULT.names or ()) for each in faults], _FAULT)


@inner
def spoil(readings: Array, noise: Array, faults: Records, steps: int, step: float) -> None:
    """`readings` has a row for each turbine, and `noise` a column."""
    for signal in range(len(noise)):
        for turbine in range(len(readings)):
            readings[turbine, signal] += noise[signal, turbine]
    for k in range(len(faults)):
        fault = faults[k]
        if not fault.start <= steps * step < fault.end:
            continue
        value = readings[fault.turbine, fault.signal]
        if fault.kind == _FROZEN:
            value = fault.held = value if math.isnan(fault.held) else fault.held
        elif fault.kind == _SPIKE:
            value += fault.spike * (steps % round(1 / step) == 0)
        else:
            value = 0.0 if fault.kind == _ZERO else math.nan
        readings[fault.turbine, fault.signal] = value
