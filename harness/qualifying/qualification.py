"""The whole rehearsal: the programme, what it costs, the capacity at each wind, and the nadir."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

import numpy as np

from harness.checks.verdict import Findings
from harness.loop.driver import ControllerFailure, Progress, Signals
from harness.qualifying.bench import Bench
from harness.qualifying.programme import Programme, Trial
from harness.runs.validation import describe
from modelspec.cases.case import Series

REHEARSAL = "This is a rehearsal on a model, and not the grid operator's approval."
_SPILL_TIME = 900.0  # s
_HALVINGS, _LEAST_SHARE = 5, 0.005  # the second is of rated power


@dataclass
class Qualification:
    findings: Findings
    trials: list[Trial] = field(default_factory=list)
    swing: Signals = field(default_factory=dict)


def qualify_library(bench: Bench, winds: Sequence[float], progress: Progress) -> Qualification:
    case, support = bench.case, bench.case.support
    assert support
    done = Qualification(findings := Findings(case.spec.name, "qualify"))
    findings.parts = {"scenario": describe(case), "statement": REHEARSAL, "requirements": []}
    findings.parts["service"] = {"title": support.service.title, "capacity": support.capacity}
    try:
        for trial in _programme(bench).trials():
            done.trials.append(trial)
            progress("Running the tests", len(done.trials) / (len(done.trials) + 1))
            _note(findings, trial)
        progress("Running the tests", 1.0)
        if not findings.checks:
            findings.check("Tests", False, "none asks for a response in this direction")
        if bench.is_ours:
            findings.parts["spill"] = _spill(bench)
        if case.spec.frequency_support and case.spec.frequency_support.grid:
            done.swing = bench.lose_a_generator()
            findings.parts["nadir"] = {x: float(done.swing[x].min()) for x in ("with", "without")}
    except ControllerFailure as error:
        findings.check("Run", False, str(error))
        return done
    if bench.is_ours and not support.service.is_firm:
        findings.skip("Greatest capacity", "this service promises none")
    elif not bench.is_ours:
        findings.skip("Greatest capacity", "only a wakegen library's capacity can be changed")
    else:
        findings.parts["capacities"] = []
        for place, wind in enumerate(winds):
            progress("Seeking the greatest capacity", place / len(winds))
            found = {"wind_speed": wind} | _greatest_capacity(bench.in_wind(wind))
            findings.parts["capacities"].append(found)
    return done


def _programme(bench: Bench) -> Programme:
    assert bench.case.support
    return Programme(bench.case.support, bench.run, bench.case.spec.scenario.settle)


def _note(findings: Findings, trial: Trial) -> None:
    for figure in trial.figures:
        findings.check(f"{trial.name}: {figure.name}", figure.margin >= 0, str(figure))
        numbers = {x: getattr(figure, x) for x in ("value", "margin")}
        numbers = {name: x if np.isfinite(x) else None for name, x in numbers.items()}
        findings.parts["requirements"].append({"test": trial.name} | asdict(figure) | numbers)


def _spill(bench: Bench) -> float:
    """The share of its energy that the farm gives up to stand ready."""
    assert bench.case.support
    steady, settle = Series.constant(bench.case.support.nominal), bench.case.spec.scenario.settle
    runs = [each.run(steady, settle + _SPILL_TIME) for each in (bench, bench.with_capacity(0))]
    ready, free = (power[time >= settle].mean() for time, power in runs)
    return float(1 - ready / max(free, 1.0))


def _greatest_capacity(bench: Bench) -> dict[str, object]:
    """By bisection of its logarithm, and with the requirement that the next size misses."""
    low, high, best, limit = _LEAST_SHARE * bench.case.rated_power, bench.case.most_power, 0.0, ""
    for _ in range(_HALVINGS + 1):
        middle = float(np.sqrt(low * high))
        failed = next(
            (x for x in _programme(bench.with_capacity(middle)).trials() if not x.passed), None
        )
        if failed:
            high, limit = (
                middle,
                f"{failed.name}: {min(failed.figures, key=lambda x: x.margin).name}",
            )
        else:
            best = low = middle
    return {"capacity": best, "limited_by": limit}
