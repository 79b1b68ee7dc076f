"""Stability: no rotor runs away or stays above its ratings, and nothing swings on at one frequency.

Turbulence spreads a signal's variance over many frequencies. A limit cycle, or a mode that the
controller drives, gathers most of it at one.
"""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np

from harness.checks.metrics import settled, too_short
from harness.checks.verdict import Findings
from harness.loop.closed_loop import Run
from modelspec.arrays import Array
from modelspec.filtering import periodogram
from modelspec.physics.turbine import TORQUE_OVERLOAD, Turbine

OVERSPEED = 1.25  # of rated
_RATED_TIME = 60.0  # s
_RATINGS = {
    "generator_speed": ("rated_generator_speed", 1.05),
    "power": ("rated_power", 1.05),
    "generator_torque": ("rated_torque", TORQUE_OVERLOAD + 0.01),
}
_LONGEST_PERIOD = 60.0  # s; slower changes are the wind's and the reference's
_LEAST_CYCLES, _LASTING = 5, 20.0  # the second in s
_BAND = 1.15  # a frequency's band reaches this factor either way, and at least two lines
_LEAST_SHARE = 0.75  # of the variance, in one band
_GROWN = 1.3  # of its deviation before; a swing in the last third counts from there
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
    if not _has_rotors(findings, run, "Stability"):
        return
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
    elif _is_long_enough(run.time[kept]):
        detail += "no large, lasting swing"
    else:
        detail += "swings are not judged"
        findings.skip("Lasting swings", f"{too_short(_LASTING)}, in {4 * _LEAST_CYCLES} samples")
    findings.check("Stability", speeds.max() <= OVERSPEED and not swings, detail)


def judge_ratings(findings: Findings, run: Run) -> None:
    """Against the turbine's own data, which no parameter of the controller changes."""
    if not _has_rotors(findings, run, "Ratings"):
        return
    samples = int(np.searchsorted(run.time, run.time[0] + _RATED_TIME))
    if samples >= len(run.time):
        findings.skip("Ratings", f"it needs {_RATED_TIME:g} s of run")
        return
    shares = {}
    for name, (rating, most) in _RATINGS.items():
        if name in run.turbines:
            total = np.cumsum(run.turbines[name], axis=0, dtype=float)
            mean = (total[samples:] - total[:-samples]).max(axis=0) / samples
            shares[name] = mean / run.case.fleet.each(rating), most
    findings.parts["ratings"] = {name: float(each.max()) for name, (each, _) in shares.items()}
    name = max(shares, key=lambda each: shares[each][0].max() / shares[each][1])
    share, most = shares[name]
    detail = (
        f"for {_RATED_TIME:g} s, the {name.replace('_', ' ')} of turbine {share.argmax() + 1} "
        f"averages {share.max():.0%} of rated; at most {most:.0%}"
    )
    findings.check("Ratings", share.max() <= most, detail)


def _has_rotors(findings: Findings, run: Run, check: str) -> bool:
    if not run.case.turbine.has_rotor:
        findings.skip(check, "an actuator disk has no rotor")
    elif "generator_speed" not in run.turbines:
        findings.skip(check, "the rotors' speeds are not known")
    return check not in findings.not_judged


def _is_long_enough(time: Array) -> bool:
    return len(time) >= 4 * _LEAST_CYCLES and bool(np.ptp(time) >= _LASTING)


def _swings(run: Run) -> Iterator[Swing]:
    """Over the settled run, and over its last third, where a growing one shows."""
    fleet = run.case.fleet
    amplitudes = fleet.merge([_allowed_amplitudes(turbine) for turbine in fleet.types])
    samples = np.flatnonzero(settled(run))
    for part in (samples, samples[2 * len(samples) // 3 :]):
        if not _is_long_enough(run.time[part]):
            continue
        step = float(np.mean(np.diff(run.time[part])))
        asked = _dominant(run.reference[part, None], step)[0] if run.case.has_reference else None
        driven = asked[0] if asked and asked[1] > _DRIVING * run.case.rated_power else math.inf
        for name, allowed in amplitudes.items():
            swings = _dominant(run.turbines[name][part], step) if name in run.turbines else []
            for place, found in enumerate(swings):
                if not found or 1 / _BAND < found[0] / driven < _BAND:
                    continue
                # In a short stretch, turbulence alone can look like a swing.
                before, late = np.split(run.turbines[name][samples, place], [-len(part)])
                if part is samples or late.std() > _GROWN * before.std():
                    yield Swing(name, place + 1, *found, float(allowed[place]))


def _dominant(values: Array, step: float) -> list[tuple[float, float] | None]:
    frequency, densities = periodogram(values.astype(float), step)
    return [_strongest_band(frequency, each) for each in densities]


def _strongest_band(frequency: Array, density: Array) -> tuple[float, float] | None:
    """The period and amplitude of the band that holds most of the variance, if one does."""
    peak = int(density.argmax())
    if peak < _LEAST_CYCLES or frequency[peak] < 1 / _LONGEST_PERIOD:
        return None
    band = density[min(peak - 2, math.ceil(peak / _BAND)) : max(peak + 2, int(peak * _BAND)) + 1]
    if band.sum() < _LEAST_SHARE * density.sum():
        return None
    return float(1 / frequency[peak]), float(np.sqrt(2 * band.sum() * frequency[1]))
