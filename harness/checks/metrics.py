"""The figures of a run, taken from its logged samples after the settling time."""

from typing import Any

import numpy as np
import rainflow
from numpy.lib.stride_tricks import sliding_window_view

from harness.loop.closed_loop import Run
from harness.loop.driver import Status
from harness.yardstick import Yardstick
from modelspec.arrays import Array

LEAST_BASE = 0.01  # of rated power
_SCORE_INTERVAL, _SCORE_WINDOW = 10.0, 300.0  # s
_LASTING = 10.0  # s
_WOEHLER = {"thrust": 4.0, "tower_moment": 4.0, "shaft_torque": 8.0}
_WOEHLER |= {"tower_side_moment": 4.0, "blade_root_moment": 10.0}


def settled(run: Run) -> Array:
    return run.time >= min(run.case.settle, run.time[-1] / 2)


def too_short(needed: float) -> str:
    return f"it needs {needed:g} s of run after scenario.settle"


def base_of(run: Run) -> tuple[float, str]:
    """What errors are a share of, in W and in words. A reference near zero is no scale."""
    mean, least = float(run.reference[settled(run)].mean()), LEAST_BASE * run.case.rated_power
    if mean >= least:
        return mean, "the mean reference"
    return least, f"{least / 1e3:.4g} kW, which is {LEAST_BASE:.0%} of rated power"


def control_error(run: Run, stick: Yardstick | None) -> Array:
    """W above the target, or below the part of it that the wind assured."""
    assured, slack = (stick.assured, stick.slack) if stick else (np.inf, 0.0)
    low = np.minimum(run.reference - slack, assured)
    return np.asarray(run.power - np.clip(run.power, low, run.reference + slack))


def tracking(run: Run, stick: Yardstick | None = None) -> dict[str, Any]:
    kept, scale = settled(run), base_of(run)[0]
    reference, power = run.reference[kept], run.power[kept]
    error, control = power - reference, control_error(run, stick)[kept]
    rms, least = float(np.sqrt(np.mean(error**2))), LEAST_BASE * run.case.rated_power
    return {
        "nrmse": rms / scale,
        "control_nrmse": float(np.sqrt(np.mean(control**2))) / scale,
        "wind_shortfall": float(np.sqrt(np.mean((error - control).clip(max=0) ** 2))) / scale,
        "lasting_excess": lasting_excess(run.time[kept], error / np.maximum(reference, least)),
        "rms_error": rms,
        "mean_error": float(error.mean()),
        "max_error": float(np.abs(error).max()),
        "mean_power": float(power.mean()),
        "mean_reference": float(reference.mean()),
        "regulation_score": regulation_score(run.time[kept], reference, power),
    }


def energy_loss(run: Run, allowed: Array, target: Array | float) -> float:
    """A share of the lesser of the two. Power above the target makes up for nothing."""
    kept = settled(run)
    due, given = (np.minimum(each, target)[kept].mean() for each in (allowed, run.power))
    return float((due - given) / max(due, LEAST_BASE * run.case.rated_power))


def lasting_excess(time: Array, excess: Array) -> float:
    """The most that was exceeded throughout any ten seconds."""
    window = min(int(np.searchsorted(time, time[0] + _LASTING - 1e-9)) + 1, len(time))
    return max(float(sliding_window_view(excess, window).min(axis=1).max()), 0.0)


def regulation_score(time: Array, signal: Array, response: Array) -> dict[str, float] | None:
    """After PJM Manual 12, about the signal's mean. None unless it moves for five minutes."""
    instants = np.arange(time[0], time[-1], _SCORE_INTERVAL)
    window = round(_SCORE_WINDOW / _SCORE_INTERVAL)
    base = signal.mean()
    asked, given = (np.interp(instants, time, values) - base for values in (signal, response))
    if len(instants) < window:
        return None
    parts, late = (sliding_window_view(each, window) for each in (asked, given))
    moves = parts.std(axis=1) > 1e-6 * abs(base)
    if not moves.any():
        return None
    parts, late = _standardised(parts), _standardised(late)
    options = np.full((window + 1, len(parts), 2), -np.inf)
    for delay in range(min(window + 1, len(parts))):
        count = len(parts) - delay
        options[delay, :count, 0] = (parts[:count] * late[delay:]).mean(axis=1)
        options[delay, :count, 1] = 1 - delay / window
    best = options[options.sum(axis=2).argmax(axis=0), np.arange(len(parts))][moves]
    correlation, delay_score = np.clip(np.mean(best, axis=0), 0, 1).tolist()
    precision = max(1 - float(np.abs(given - asked).mean() / np.abs(asked).mean()), 0.0)
    scores = {"correlation": correlation, "delay": delay_score, "precision": precision}
    return {"score": sum(scores.values()) / 3, **scores}


def _standardised(rows: Array) -> Array:
    """Zeros for a row that does not move."""
    deviation = rows.std(axis=1, keepdims=True)
    return (rows - rows.mean(axis=1, keepdims=True)) / np.where(deviation > 0, deviation, 1)


def damage_equivalent_load(load: Array, duration: float, exponent: float) -> float:
    """The range that does the same damage at one cycle a second."""
    # Only its turning points count, and NumPy finds them faster.
    turns = np.ones(len(load), bool)
    turns[1:-1] = np.diff(load[:-1]) * np.diff(load[1:]) <= 0
    cycles = rainflow.extract_cycles((load[turns] if turns.sum() > 2 else load).tolist())
    damage = sum(count * size**exponent for size, _, count, _, _ in cycles)
    return float((damage / duration) ** (1 / exponent))


def loads(run: Run) -> dict[str, Any]:
    kept = settled(run)
    time, thrust = run.time[kept], run.turbines["thrust"][kept].astype(float)
    seconds = np.arange(time[0], time[-1] + 1e-9)
    variation = [float(np.sum(np.diff(np.interp(seconds, time, each)) ** 2)) for each in thrust.T]
    duration = max(time[-1] - time[0], 1e-9)
    equivalent = {
        name: [
            damage_equivalent_load(each, duration, exponent) for each in run.turbines[name][kept].T
        ]
        for name, exponent in _WOEHLER.items()
        if name in run.turbines
    }
    platform = {}
    if "platform_pitch" in run.turbines:
        angle = run.turbines["platform_pitch"][kept].astype(float)
        figures = {"mean": angle.mean(0), "std": angle.std(0), "max": np.abs(angle).max(0)}
        platform["platform_pitch"] = {name: each.tolist() for name, each in figures.items()}
    return platform | {
        "thrust_variation": sum(variation),
        "thrust_variation_per_turbine": variation,
        "mean_thrust": thrust.mean(axis=0).tolist(),
        "damage_equivalent": equivalent,
    }


def solver_figures(run: Run) -> dict[str, Any]:
    iterations = run.farm_steps.get("solver_iterations", np.zeros(0))
    solves = iterations[iterations > 0]
    return {
        "solves": len(solves),
        "failures": run.steps_with(Status.FALLBACK | Status.SOLVER_CAPPED),
        "median_iterations": float(np.median(solves)) if len(solves) else 0.0,
        "max_iterations": float(solves.max(initial=0)),
    }
