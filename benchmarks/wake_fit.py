"""Least squares on the plant's own wakes, with steady turbines in place of the closed loop."""

from collections.abc import Mapping, Sequence
from functools import cache
from unittest import mock

import numpy as np
from scipy.optimize import least_squares
from wake_rows import Row

from harness.plant.curves import STEADY_WINDS, steady_curves
from harness.plant.gaussian import AMBIENT_EXPONENT
from harness.plant.mean_wind import MeanWind
from harness.plant.turbulence import Turbulence
from harness.plant.wakes import Wakes
from modelspec.arrays import Array
from modelspec.cases.case import Case
from modelspec.cases.loading import load_case
from modelspec.physics.turbine import Turbine
from modelspec.physics.wake_settings import WAKE_SETTINGS, WakeSetting, yaw_power_exponents

_STRIDE, _STRIDES, _FORMING = 8.0, 500, 40  # s, and counts of them
_SHARE_DOUBT, _GAIN_DOUBT, _FRONT_DOUBT = 0.05, 0.02, 0.01
# How far each constant is expected to lie from where the search starts.
_EXPECTED = WakeSetting(0.7, 0.1, 0.1, 0.01, 0.2, 0.5, 1.0, 0.2, 1.0, 0.2)
_LEAST = WakeSetting(0.1, 0.02, 0.05, 0.001, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@cache
def _weather(row: Row) -> tuple[Case, complex, Array]:
    case = load_case("smits3_yaw", row.keys())
    heading = np.exp(1j * MeanWind(case).angle(0.0))
    turbulence, eddies = Turbulence(case, np.random.default_rng(0)), []
    for _ in range(_STRIDES):
        turbulence.advance(row.wind * _STRIDE, heading)
        eddies.append(turbulence.eddies.copy())
    return case, heading, np.array(eddies)


@cache
def _capped_thrust(turbine: Turbine, cap: float) -> Array:
    greedy = steady_curves(turbine)
    share = cap / np.maximum(greedy.power, cap)
    derated = turbine.derated(STEADY_WINDS, share, by_speed=False)
    return np.where(share < 1, derated.thrust_coefficient, greedy.thrust_coefficient)


def quick_powers(row: Row, setting: WakeSetting) -> Array:
    case, heading, eddies = _weather(row.greedy)
    with mock.patch.dict(WAKE_SETTINGS, {case.spec.scenario.wakes: setting}):
        wakes, exponents = (
            Wakes(case, heading),
            yaw_power_exponents(case.spec, case.fleet, case.spec.scenario.wakes),
        )
    yaw, curves, winds = np.radians([*row.yaw, 0.0]), steady_curves(case.turbine), []
    facing = row.wind * np.cos(yaw) ** (exponents / 3)
    ambient, drift = row.turbulence * eddies["rotor"], row.turbulence * eddies["meander"]
    added = row.turbulence**AMBIENT_EXPONENT * eddies["added_rotor"]
    for k in range(_STRIDES):
        wakes.shelter(row.wind)
        winds.append(
            facing * (wakes.sites["rotor"] + ambient[k] + added[k] * wakes.sites["stirring"])
        )
        thrust = np.interp(winds[-1], STEADY_WINDS, curves.thrust_coefficient)
        thrust[0] = np.interp(winds[-1][0], STEADY_WINDS, _capped_thrust(case.turbine, row.cap))
        wakes.shed(thrust, yaw, drift[k])
        wakes.advance(row.wind * _STRIDE, heading)
    powers = np.interp(winds[_FORMING:], STEADY_WINDS, curves.power)
    return np.minimum(powers, [row.cap, np.inf, np.inf]).mean(axis=0)


def fit(evidence: Mapping[Row, Array], start: WakeSetting, free: Sequence[str]) -> WakeSetting:
    """`evidence` has each row's powers, in any unit. Only the constants in `free` change."""
    first, expected, least = (
        np.array([getattr(each, name) for name in free]) for each in (start, _EXPECTED, _LEAST)
    )

    def setting(x: Array) -> WakeSetting:
        return start._replace(
            **dict(zip(free, (expected * (x - 10) + first).tolist(), strict=True))
        )

    def misfit(x: Array) -> Array:
        ours, errors = {row: quick_powers(row, setting(x)) for row in evidence}, [*(x - 10)]
        for row, theirs in evidence.items():
            ratio = ours[row] / theirs
            errors += [*np.log(ratio[1:] / ratio[0]) / _SHARE_DOUBT]
            if row != row.greedy and row.greedy in evidence:
                gains = [each[row].sum() / each[row.greedy].sum() for each in (ours, evidence)]
                errors.append((gains[0] - gains[1]) / _GAIN_DOUBT)
                errors.append(
                    np.log(ratio[0] * evidence[row.greedy][0] / ours[row.greedy][0]) / _FRONT_DOUBT
                )
        return np.array(errors)

    # The offset of 10 gives every constant the same step for its slope.
    bounds = (10 + (least - first) / expected, np.inf)
    found = least_squares(
        misfit, np.full(len(free), 10.0), bounds=bounds, diff_step=5e-3, ftol=1e-2, max_nfev=8
    )
    return WakeSetting(*(float(f"{each:.3g}") for each in setting(found.x)))
