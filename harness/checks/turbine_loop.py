"""The turbine's loop at every steady point, and speeds at which the rotor shakes its tower."""

import math
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from harness.checks.verdict import Findings
from modelspec.modelling.controller import Controller
from modelspec.tuning.closed_loop import Point, analyse
from modelspec.tuning.gains import wanted_margin
from modelspec.tuning.search import tune

_NO_SLOPE = (
    "a demand has no slope in steady wind; add a little under each square root that can be 0"
)
_NEAR = 0.08  # of a tower's frequency


def judge_turbine_loop(findings: Findings, controller: Controller) -> None:
    if not controller.case.turbine.has_rotor:
        return
    fleet, report = controller.case.fleet, findings.parts.setdefault("turbine_loop", [])
    for name, each in zip(fleet.names, controller.in_each_type(), strict=True):
        points, which = analyse(each), f" of type {name}" * fleet.is_mixed
        if not points:
            findings.skip_rest(_NO_SLOPE, ["Turbine loop"])
            continue
        report += [
            asdict(point) | {"type": name, "modes": [mode._asdict() for mode in point.modes]}
            for point in points
        ]
        fault = _instability(points)
        findings.check(f"Turbine loop{which}", not fault, fault or _least_margins(points))
        findings.notes += [f"a rotor{which} {text}" for text in _resonances(each)]
        findings.notes += [f"the pitch loop{which} {text}" for text in _shortfalls(each, points)]


def turbine_loop_warnings(controller: Controller) -> list[str]:
    findings = Findings("", "build")
    judge_turbine_loop(findings, controller)
    failed = [each for each in findings.checks if not each.passed]
    return [f"the {each.name.lower()} is {each.detail}" for each in failed] + findings.notes


def _instability(points: list[Point]) -> str | None:
    unstable = [each for each in points if each.worst.damping < 0]
    if not unstable:
        return None
    # One that swings is a mode; one that creeps may only be leaving for the next steady point.
    point = min(unstable, key=lambda each: (not each.worst.frequency, each.worst.damping))
    mode = point.worst
    how = f"at {mode.frequency:.3g} Hz" if mode.frequency else "without swinging"
    return (
        f"unstable at {len(unstable)} of {len(points)} steady points; at {point} the "
        f"{mode.name} mode grows {how}, with a damping of {mode.damping:.1%}"
    )


def _least_margins(points: list[Point]) -> str:
    stable = f"stable at all {len(points)} steady points"
    if not (held := [each for each in points if each.modulus_margin]):
        return stable
    point = min(held, key=lambda each: each.modulus_margin or 0)
    gain = min(each.gain_margin or 0 for each in held)
    phase = math.degrees(min(each.phase_margin or 0 for each in held))
    return (
        f"{stable}; margins of {gain:.2g} in gain, {phase:.0f} deg in phase and "
        f"{point.modulus_margin:.2f} in modulus, the last at {point}"
    )


def _shortfalls(controller: Controller, points: list[Point]) -> Iterator[str]:
    """What the tuning did not reach, and what the loop lacks with the user's own parameters."""
    turbine, wanted = controller.case.turbine, controller.case.spec.controller
    if wanted.turbine_law == "plain":
        return
    if shortfall := tune(turbine, wanted.derates_by_speed).shortfall:
        yield f"was not tuned to the end: {shortfall}"
    held = [each for each in points if each.modulus_margin and each.worst.damping >= 0]
    least = wanted_margin(turbine, *np.reshape([(x.wind, x.share) for x in held], (-1, 2)).T)
    margins = np.round([each.modulus_margin or 0 for each in held], 2)
    if (margins < least).any():
        at = int(np.argmin(margins - least))
        aim = f"the aim is {least[at]:g}"
        yield f"has a modulus margin of only {margins[at]:.2f} at {held[at]}; {aim}"


def _resonances(controller: Controller) -> Iterator[str]:
    turbine, p = controller.case.turbine, controller.values
    ratio, by_speed = turbine.gear_ratio, controller.case.spec.controller.derates_by_speed
    slowest = max(p["min_speed"], p["cut_in_speed"])
    for passes in (1, 3):
        for hertz in np.unique([turbine.tower_frequency, turbine.tower_side_frequency]):
            speed = ratio * 2 * math.pi * hertz / passes
            is_passed = p["speed_band_low"] < speed < p["speed_band_high"]
            if not is_passed and (1 - _NEAR) * slowest < speed < (1 + _NEAR) * p["rated_speed"]:
                yield (
                    f"may stay at {speed / ratio * 30 / math.pi:.2f} rpm"
                    f"{', also when derated' * by_speed}, where {passes}P meets the tower's mode "
                    f"of {hertz:.3g} Hz; set parameters.speed_band_low and speed_band_high around "
                    f"{speed:.3g} rad/s"
                )
                break
