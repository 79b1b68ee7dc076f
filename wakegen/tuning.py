"""tune: searches parameters in closed loop, and judges the winner on seeds that it has not seen."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from harness.loop.driver import Progress, no_progress
from harness.report.statistics import FIGURES, SEED, figures_in, paired
from modelspec.arrays import Array
from modelspec.errors import InputError, suggest
from modelspec.modelling.controller import Controller
from wakegen.building import Overrides, design, load
from wakegen.campaigns.planning import plan
from wakegen.campaigns.running import runner_for
from wakegen.campaigns.store import Store
from wakegen.hosts import PLANT
from wakegen.output import output_folder
from wakegen.results import Result, notes_of

FORMAT = 1
Limits = Mapping[str, tuple[float | None, float | None]]
_WIDE = 20.0  # a range that spans this factor is searched by its logarithm
_UNFIT = 1e100  # worse than any figure
_DIGITS = 4


@dataclass(frozen=True)
class _Goal:
    figure: str
    sign: int  # 1 to minimise, -1 to maximise
    keep: Limits

    def check(self, figures: Mapping[str, float]) -> None:
        for name in (self.figure, *self.keep):
            if name not in figures:
                raise InputError(
                    f"this spec's report has no figure '{name}'; {suggest(name, figures)}"
                )

    def judge(self, runs: list[dict[str, Any]]) -> dict[str, Any]:
        """`breach` grows with how far a limit is broken, and with each run that fails."""
        means = {
            name: float(np.mean([run["figures"][name] for run in runs]))
            for name in (self.figure, *self.keep)
            if all(name in run["figures"] for run in runs)
        }
        faults = [run["fault"] for run in runs if run["fault"]]
        breach = float(len(faults) + 1 + len(self.keep) - len(means))
        for name in self.keep.keys() & means.keys():
            for bound, sign in zip(self.keep[name], (-1, 1), strict=True):
                if bound is not None and sign * (means[name] - bound) > 0:
                    breach += math.tanh(abs(means[name] - bound) / (abs(bound) or 1) / 10)
                    faults.append(f"{name} is {means[name]:.4g}, beyond {bound:g}")
        return {"figures": means, "breach": breach, "faults": faults}

    def cost(self, trial: dict[str, Any]) -> float:
        breach = trial["breach"]
        return float(_UNFIT * (1 + breach) if breach else self.sign * trial["figures"][self.figure])


def tune(
    spec: str | Path,
    vary: Mapping[str, tuple[float, float]],
    out: str | Path,
    *,
    minimise: str | None = None,
    maximise: str | None = None,
    keep: Limits | None = None,
    trials: int = 60,
    seeds: int = 3,
    fresh_seeds: int = 10,
    solver: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overrides: Overrides = None,
    progress: Progress = no_progress,
) -> Result:
    """`vary` maps parameters to their ranges, and `keep` figures to their least and greatest.

    A figure is a number in a run's report.json, by its dotted path, as a mean over the seeds.
    """
    # Imported here because they are slow to load.
    from scipy.optimize import differential_evolution

    from harness.report.tuning import write_tuning

    if bool(minimise) == bool(maximise):
        raise InputError("name one figure, with --minimise or --maximise")
    if seeds < 1 or fresh_seeds < 2 or trials < 10:
        raise InputError("--seeds must be at least 1, --fresh-seeds 2, and --trials 10")
    goal = _Goal(minimise or maximise or "", 1 if minimise else -1, keep or {})
    case = load(spec, overrides, solver)
    ranges = {name.removeprefix("parameters."): each for name, each in vary.items()}
    controller = design(case, progress)
    _check_ranges(ranges, controller)
    start = {name: controller.values[name] for name in ranges}
    first = case.spec.scenario.seed
    seen, fresh = range(first, first + seeds), range(first + seeds, first + seeds + fresh_seeds)
    tried: dict[tuple[float, ...], dict[str, Any]] = {}
    size = min(max(5 * len(ranges), 8), trials // 2)
    generations = trials // size

    with output_folder(Path(out)) as output, runner_for(workers, scheduler) as runner:
        store = Store(Path(out), runner)

        def run(
            points: list[dict[str, Any]], among: range, tell: Any
        ) -> list[list[dict[str, Any]]]:
            cases = []
            for point in points:
                keys = dict(overrides or {}) | {f"parameters.{k}": x for k, x in point.items()}
                cases += plan(spec, {SEED: among}, keys, solver, PLANT, no_progress, False)
            runs = [*map(_summary, store.outcomes(cases, tell))]
            return [runs[k : k + len(among)] for k in range(0, len(runs), len(among))]

        def costs(unit: Array) -> Array:
            points = [_point(ranges, each) for each in unit.T]
            done, searched[0] = searched[0], searched[0] + 1
            tell = lambda share: progress("Searching", (done + share) / generations)  # noqa: E731
            for point, runs in zip(points, run(points, seen, tell), strict=True):
                tried[*point.values()] = {"parameters": point} | goal.judge(runs)
            return np.array([goal.cost(tried[*point.values()]) for point in points])

        (before,) = run([start], seen, partial(progress, "The spec as it stands"))
        if not before[0]["figures"]:
            raise InputError(before[0]["fault"])
        goal.check(before[0]["figures"])
        tried[*start.values()], searched = {"parameters": start} | goal.judge(before), [0]
        differential_evolution(
            costs,
            [(0, 1)] * len(ranges),
            strategy="currenttobest1bin",
            maxiter=generations - 1,
            init=_spread(size, len(ranges)),
            tol=0,
            polish=False,
            seed=1,
            updating="deferred",
            vectorized=True,
        )
        best = min(tried.values(), key=goal.cost)
        old, new = run([start, best["parameters"]], fresh, partial(progress, "Fresh seeds"))
        shown = dict.fromkeys((goal.figure, *goal.keep, *FIGURES))
        pairs = [
            [{name: x["figures"][name] for name in shown if name in x["figures"]} for x in pair]
            for pair in zip(old, new, strict=True)
        ]
        faults = best["faults"] or goal.judge(new)["faults"]
        report = {"format": FORMAT, "passed": not faults, "name": case.spec.name, "command": "tune"}
        report |= {"minimise" if minimise else "maximise": goal.figure, "keep": dict(goal.keep)}
        report |= {"seeds": list(seen), "fresh_seeds": list(fresh), "resumed": store.resumed}
        report |= {"start": start, "parameters": best["parameters"], "faults": faults}
        report |= {"fresh": paired([(a, b) for a, b in pairs]), "trials": list(tried.values())}
        write_tuning(report, controller, ranges, output.staging)
    return Result(not faults, output.folder, report, notes=case.notes + notes_of(output))


def _check_ranges(ranges: Mapping[str, tuple[float, float]], controller: Controller) -> None:
    if not ranges:
        raise InputError("--vary: name a parameter and its range, such as thrust_weight=1..100")
    known = controller.wiring.parameters
    for name, (low, high) in ranges.items():
        if name not in known or name == "farm_period":
            raise InputError(f"--vary {name}: not a parameter to tune; {suggest(name, known)}")
        each = known[name]
        if not (each.low <= low < high <= each.high and math.isfinite(high - low)):
            raise InputError(
                f"--vary {name}: needs a rising, finite range within {each.low:g} to "
                f"{each.high:g} ({each.unit})"
            )


def _spread(count: int, dimensions: int) -> Array:
    from scipy.stats import qmc

    return np.asarray(qmc.LatinHypercube(dimensions, seed=1).random(count))


def _point(ranges: Mapping[str, tuple[float, float]], unit: Array) -> dict[str, float]:
    point = {}
    for (name, (low, high)), x in zip(ranges.items(), unit, strict=True):
        value = low * (high / low) ** x if 0 < _WIDE * low <= high else low + (high - low) * x
        point[name] = min(max(float(f"{value:.{_DIGITS}g}"), low), high)
    return point


def _summary(outcome: dict[str, Any]) -> dict[str, Any]:
    report = outcome.get("report", {})
    failed = [f"{x['name']}: {x['detail']}" for x in report.get("checks", []) if not x["passed"]]
    return {"figures": dict(figures_in(report)), "fault": outcome.get("error") or "; ".join(failed)}
