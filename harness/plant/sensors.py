"""Noise and faults between a turbine and its controller."""

import math
from collections.abc import Mapping

import numpy as np

from modelspec.arrays import Array
from modelspec.case import Case
from modelspec.signals import BLADE_MOMENTS, MEASUREMENTS, rated_values
from modelspec.spec.events import SensorFault
from modelspec.turbine import Turbine

_BATCH = 16  # steps of noise drawn at once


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


class Sensors:
    def __init__(self, case: Case, random: np.random.Generator) -> None:
        scenario, fleet = case.spec.scenario, case.fleet
        levels, self._rated = (
            fleet.merge([*map(f, fleet.types)]) for f in (noise_levels, rated_values)
        )
        self._random, self._nothing = random, np.zeros(case.count)
        self._levels = scenario.sensor_noise * np.array([levels[name] for name in MEASUREMENTS])
        self._noise = np.zeros((_BATCH, len(MEASUREMENTS), case.count))
        self._steps_drawn = 0 if scenario.sensor_noise else math.inf
        self._faults = [event for event in scenario.events if isinstance(event, SensorFault)]
        self._frozen: dict[int, Array] = {}
        self._spike_every = round(1 / scenario.step)

    def read(self, steps: int, time: float, exact: Mapping[str, Array]) -> dict[str, Array]:
        """A sensor that the turbine lacks, and so is not in `exact`, reads 0.

        What is in `exact` but no measurement passes as it is.
        """
        # The noise belongs to the step, so it does not depend on how often it is read.
        while self._steps_drawn <= steps:
            self._random.standard_normal(out=self._noise)
            self._noise *= self._levels
            self._steps_drawn += _BATCH
        values = np.array([exact.get(name, self._nothing) for name in MEASUREMENTS])
        values += self._noise[steps % _BATCH]
        measured = dict(zip(MEASUREMENTS, values, strict=False))
        for name in measured.keys() - exact.keys():
            measured[name].fill(0.0)
        for number, fault in enumerate(self._faults):
            if fault.active(time):
                hit = slice(fault.turbine - 1, fault.turbine) if fault.turbine else slice(None)
                signal = measured[fault.signal][hit]
                if fault.fault == "frozen":
                    signal[:] = self._frozen.setdefault(number, signal.copy())
                elif fault.fault == "spike":
                    signal += self._rated[fault.signal][hit] * (steps % self._spike_every == 0)
                else:
                    signal[:] = 0.0 if fault.fault == "zero" else math.nan
        return dict(exact) | measured
