"""Stability: no rotor runs away, and nothing swings on at one frequency.

Turbulence spreads a signal's variance over many frequencies. A limit cycle, or a mode that the
controller drives, gathers most of it at one.
"""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np
from scipy.signal import periodogram

from harness.checks.metrics import settled
from harness.checks.verdict import Findings
from harness.loop.closed_loop import Run
from modelspec.arrays import Array
from modelspec.turbine import Turbine

OVERSPEED = 1.25  # of rated
_LONGEST_PERIOD = 60.0  # s; slower changes are the wind's and the reference's
_LEAST_CYCLES, _LASTING = 5, 20.0  # the second in s
_BAND = 1.15  # a frequency's band reaches this factor either way, and at least two lines
_LEAST_SHARE = 0.75  # of the variance, in one band
_DRIVING = 0.01  # of rated power: a reference that swings by this much is the swing's cause


@dataclass(frozen=True)
class Swing:
    signal: str
    turbine: int  # from 1
    period: float  # s
    amplitude: float  # in SI units
    allowed: float


def _allowed_amplitudes(turbine: Turbine) -> dict[str, float]:
    tower = turbine.half_rho_area * turbine.rated_wind**2 * turbine.hub_height
    return {
        "generator_speed": 0.05 * turbine.rated_generator_speed,
        "pitch": math.radians(3),
        "platform_pitch": math.radians(3),
        "shaft_torque": 0.15 * turbine.rated_torque * turbine.gear_ratio,
        "tower_moment": 0.25 * tower,
        "tower_side_moment": 0.25 * tower,
    }


def judge_stability(findings: Findings, run: Run) -> None:
    fleet, kept = run.case.fleet, settled(run)
    speeds = run.turbines["generator_speed"][kept].max(axis=0) / fleet.each("rated_generator_speed")
    worst = max(_swings(run), key=lambda each: each.amplitude / each.allowed, default=None)
    findings.parts["stability"] = {
        "highest_speed": float(speeds.max()),
        "allowed_speed": OVERSPEED,
        "largest_swing": asdict(worst) if worst else None,
    }
    detail = f"turbine {speeds.argmax() + 1} reaches {speeds.max():.0%} of rated speed"
    detail += f", at most {OVERSPEED:.0%}; "
    swings = worst is not None and worst.amplitude > worst.allowed
    if worst and swings:
        detail += (
            f"{worst.signal} of turbine {worst.turbine} swings with a period of "
            f"{worst.period:.3g} s, {worst.amplitude / worst.allowed:.1f} times as far as allowed"
        )
    else:
        detail += "no large, lasting swing"
    findings.check("Stability", speeds.max() <= OVERSPEED and not swings, detail)


def _swings(run: Run) -> Iterator[Swing]:
    """Over the settled run, and over its last third, where a growing one shows."""
    fleet = run.case.fleet
    amplitudes = fleet.merge([_allowed_amplitudes(turbine) for turbine in fleet.types])
    samples = np.flatnonzero(settled(run))
    for part in (samples, samples[2 * len(samples) // 3 :]):
        if len(part) < 4 * _LEAST_CYCLES or np.ptp(run.time[part]) < _LASTING:
            continue
        step = float(np.mean(np.diff(run.time[part])))
        asked = _dominant(run.reference[part], step) if run.case.has_reference else None
        driven = asked[0] if asked and asked[1] > _DRIVING * run.case.rated_power else math.inf
        for name, allowed in amplitudes.items():
            for place, values in enumerate(run.turbines[name].T if name in run.turbines else ()):
                found = _dominant(values[part].astype(float), step)
                if found and not 1 / _BAND < found[0] / driven < _BAND:
                    yield Swing(name, place + 1, *found, float(allowed[place]))


def _dominant(values: Array, step: float) -> tuple[float, float] | None:
    """The period and amplitude of the band that holds most of the variance, if one does."""
    frequency, density = periodogram(values, 1 / step, "hann", detrend="linear")
    peak = int(density.argmax())
    if peak < _LEAST_CYCLES or frequency[peak] < 1 / _LONGEST_PERIOD:
        return None
    band = density[min(peak - 2, math.ceil(peak / _BAND)) : max(peak + 2, int(peak * _BAND)) + 1]
    if band.sum() < _LEAST_SHARE * density.sum():
        return None
    return float(1 / frequency[peak]), float(np.sqrt(2 * band.sum() * frequency[1]))
