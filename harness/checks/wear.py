"""What the actuators did: how far they travelled, and whether yawing served its purpose."""

import math

import numpy as np

from harness.checks import metrics
from harness.checks.verdict import Findings
from harness.loop.closed_loop import Run
from modelspec.arrays import Array

_WEAR_TIME, _HOUR = 120.0, 3600.0  # s
_UNITS = {"yaw_travel": "°/h", "yaw_starts": " per hour", "pitch_travel": "°/s"}
_LEAST_ASKED, _SHRINKING = math.radians(5), 0.5  # of yaw; the share of that which must serve
_YAWING = 0.25  # of the greatest rate
_TWIST_MARGIN = math.radians(15)
_FEATHERED = 0.9  # rad


def odometers(time: Array, seen: dict[str, Array], fastest_yaw: Array) -> dict[str, Array]:
    """As our plant keeps them, from a host's signals at every step."""
    angle, pitch = seen["nacelle_angle"], seen["pitch"]
    # A host's nacelle trembles on its yaw spring, so a start is judged over a whole second.
    rate = angle - angle[np.searchsorted(time, time - 1.0)]
    way = np.sign(rate) * (np.abs(rate) > _YAWING * fastest_yaw)
    turns, moves, changes = (np.diff(x, axis=0, prepend=x[:1]) for x in (angle, pitch, way))
    counted = {"yaw_travel": turns, "yaw_starts": way * (changes != 0), "pitch_travel": moves}
    return {name: np.abs(each).cumsum(axis=0, dtype=float) for name, each in counted.items()}


def judge_wear(findings: Findings, run: Run) -> None:
    kept, checks = metrics.settled(run), run.case.spec.checks
    span = float(np.ptp(run.time[kept]))
    if "yaw_travel" not in run.turbines or not span:
        findings.skip("Wear", "the actuators' travel is not known")
        return
    scales = {
        "yaw_travel": math.degrees(_HOUR),
        "yaw_starts": _HOUR,
        "pitch_travel": math.degrees(1),
    }
    rates = {
        name: np.ptp(run.turbines[name][kept].astype(float), axis=0).round(9) / span * scale
        for name, scale in scales.items()
        if name in run.turbines
    }
    limits = {
        name: np.broadcast_to(getattr(checks, name) or usual, run.case.count)
        for name, usual in _usual_limits(run, span).items()
        if name in rates
    }
    findings.parts["wear"] = {
        name: {
            "each": each.tolist(),
            "allowed": limits[name].tolist(),
            "unit": _UNITS[name].strip(),
        }
        for name, each in rates.items()
    }
    if span < _WEAR_TIME:
        findings.skip("Wear", metrics.too_short(_WEAR_TIME))
        return
    parts, passed = [], True
    for name, each in rates.items():
        k = int((each / limits[name]).argmax())
        text = (
            f"{name.replace('_', ' ')} {each[k]:.4g}{_UNITS[name]}, at most {limits[name][k]:.4g}"
        )
        hunts = each[k] > limits[name][k]
        parts.append(f"turbine {k + 1} hunts, with {text} (checks.{name})" if hunts else text)
        passed &= not hunts
    findings.check("Wear", passed, "; ".join(parts))


def _usual_limits(run: Run, span: float) -> dict[str, Array | float]:
    """About twice what the built-in controllers need in such weather, and what its changes need."""
    case, kept = run.case, metrics.settled(run)
    intensity, speed = case.spec.scenario.turbulence, case.wind_speed(run.time[kept]).mean()
    nacelle = run.turbines["nacelle_angle"][kept].astype(float)
    turning = np.abs(np.diff(np.unwrap(nacelle - run.turbines["yaw"][kept], axis=0), axis=0))
    # Once to follow the wind, and once to unwind.
    needed = np.degrees(2 * turning.sum(axis=0) + np.abs(nacelle[-1] - nacelle[0])) * _HOUR / span
    # Between running and feathered, the blades go a quarter of a turn.
    feathered = run.turbines["pitch"][kept] > _FEATHERED
    stops = np.count_nonzero(np.diff(feathered, axis=0), axis=0)
    asked = np.abs(np.diff(np.minimum(run.reference[kept], case.greedy_power))).sum()
    following = (90 * stops + 30 * asked / max(case.greedy_power, 1.0)) / span
    return {
        "yaw_travel": 500 + 3000 * intensity + needed,
        "yaw_starts": 120 + 600 * intensity + needed / 2,
        "pitch_travel": 0.3 + 0.5 * intensity * speed + following,
    }


def judge_yaw(findings: Findings, run: Run) -> None:
    """Where the error is more than a vane's noise, yawing must shrink it."""
    if "nacelle_angle" not in run.turbines or "yaw" not in run.turbines:
        findings.skip("Yaw", "the nacelles' angles to the wind are not known")
        return
    case, seen = run.case, run.turbines
    nacelle, fastest = seen["nacelle_angle"].astype(float), case.fleet.each("max_yaw_rate")
    twist, most = np.abs(nacelle).max(axis=0), math.tau * case.spec.checks.cable_turns
    noise = max(math.radians(10), 2 * case.spec.scenario.turbulence)
    error = (seen["yaw"] - seen.get("yaw_offset", 0.0) + np.pi)[:-1] % math.tau - np.pi
    moved = asked = np.diff(nacelle, axis=0)
    if "yaw_rate" in seen:
        asked = np.nan_to_num(seen["yaw_rate"][:-1]).clip(-fastest, fastest)
        asked = asked * np.diff(run.time)[:, None]
    # From the cable's limit on, a nacelle may be going the long way round.
    may_unwind = np.maximum.accumulate(np.abs(nacelle[:-1])) > most - _TWIST_MARGIN
    # In a wake the same eddies swing a vane further, and below cut-in it tells little.
    wind, free = seen["wind"][:-1], case.wind_speed(run.time[:-1])[:, None]
    sure = np.abs(error) > noise * np.maximum(free / np.maximum(wind.mean(axis=0), 0.1), 1)
    counts = sure & (wind > case.fleet.each("cut_in_wind")) & ~may_unwind
    asked, served = ((x * counts).sum(axis=0) for x in (np.abs(asked), -np.sign(error) * moved))
    wasted = np.where(asked > _LEAST_ASKED, _SHRINKING * asked - served, -np.inf)
    k, twisted = int(wasted.argmax()), int(twist.argmax())
    if twist[twisted] > most + _TWIST_MARGIN:
        detail = f"turbine {twisted + 1} twists its cable by {twist[twisted] / math.tau:.2f} turns"
        findings.check("Yaw", False, f"{detail}; checks.cable_turns is {most / math.tau:g}")
    elif asked[k] > _LEAST_ASKED:
        change = "shrinks" if served[k] >= 0 else "grows"
        detail = (
            f"for {math.degrees(asked[k]):.0f}° of yaw that turbine {k + 1} is asked for, "
            f"its error {change} by {math.degrees(abs(served[k])):.0f}°"
        )
        if wasted[k] > 0:
            detail += "; see parameters.yaw_clockwise, and whether the host lets it yaw"
        elif twist[twisted] > most:
            detail += f"; turbine {twisted + 1} reaches {most / math.tau:g} turns, and unwinds"
        findings.check("Yaw", wasted[k] <= 0, detail)
    else:
        reason = (
            f"no nacelle was to yaw from over {math.degrees(noise):.0f}° off; add a `turn` event"
        )
        findings.skip("Yaw", reason)
