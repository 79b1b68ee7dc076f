"""The checks, and the findings that a report is made from."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from harness.checks import metrics
from harness.checks.limits import LimitWatch
from harness.checks.lock_step import LockStep
from harness.hosts.timed import StepTimes
from harness.loop.closed_loop import Run
from harness.loop.driver import Signals
from harness.yardstick import Yardstick
from modelspec.cases.case import Case

REPORT_FORMAT = 1
# The checks that need more than the plant's signals.
OF_VALIDATE = ("Lock-step", "Exercise", "Turbine loop", "Free-running")
OF_OUR_BUILD = ("Limits", "Farm steps", "Farm step time", "Turbine step time")
# How far two free-running loops may drift apart.
_NRMSE_GAP, _POWER_GAP, _LOAD_GAP = 1e-3, 2e-3, 0.05


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str


@dataclass
class Findings:
    """`parts` go into report.json as they are."""

    name: str
    command: str
    checks: list[Check] = field(default_factory=list)
    not_judged: dict[str, str] = field(default_factory=dict)  # each check that did not run, and why
    parts: dict[str, Any] = field(default_factory=dict)
    run: Run | None = None
    yardstick: Yardstick | None = None
    reference_run: Run | None = None
    differences: Signals = field(default_factory=dict)  # of a replay, with "time_s"
    step_times: dict[str, StepTimes] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # warnings that the checks give

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def check(self, name: str, passed: bool, detail: str) -> None:
        self.checks.append(Check(name, bool(passed), detail))

    def skip(self, name: str, reason: str) -> None:
        self.not_judged[name] = reason

    def skip_rest(self, reason: str, names: Sequence[str] = (*OF_VALIDATE, *OF_OUR_BUILD)) -> None:
        """Those of `names` that have neither run nor been given a reason."""
        known = {*self.not_judged, *(each.name.partition(" of type")[0] for each in self.checks)}
        self.not_judged |= {name: reason for name in names if name not in known}

    def report(self) -> dict[str, Any]:
        head = {"format": REPORT_FORMAT, "passed": self.passed, "name": self.name}
        checks = [asdict(check) for check in self.checks]
        skipped = [{"name": name, "reason": why} for name, why in self.not_judged.items()]
        return (
            head | {"command": self.command, "checks": checks, "not_judged": skipped} | self.parts
        )


def seconds(value: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if value >= size:
            return f"{value / size:.3g} {unit}"
    return f"{value * 1e6:.3g} us"


def judge_lock_step(findings: Findings, lock_step: LockStep) -> None:
    summary = findings.parts["equivalence"] = lock_step.summary()
    most = " or ".join(f"{each:g}" for each in sorted(set(summary["tolerances"].values())))
    detail = (
        f"largest difference {summary['max_error']:.1e} of range in {len(summary['signals'])} "
        f"signals that moved and {len(summary['never_moved'])} that did not; at most {most}"
    )
    parting = f"; {lock_step.parting}" if lock_step.parting else ""
    findings.check("Lock-step", not lock_step.parting, detail + parting)


def judge_free_running(findings: Findings, reference_run: Run) -> None:
    assert findings.run
    target = np.interp(reference_run.time, findings.run.time, findings.run.reference)
    reference_run = findings.reference_run = replace(reference_run, reference=target)
    ours = _free_figures(metrics.tracking(findings.run), findings.parts["loads"])
    theirs = _free_figures(metrics.tracking(reference_run), metrics.loads(reference_run))
    gaps = {name: abs(ours[name] - value) / max(abs(value), 1.0) for name, value in theirs.items()}
    allowed = dict.fromkeys(gaps, _LOAD_GAP) | {"nrmse": _NRMSE_GAP, "mean_power": _POWER_GAP}
    findings.parts["free_running"] = {
        name: {
            "library": ours[name],
            "reference": theirs[name],
            "gap": gaps[name],
            "allowed": allowed[name],
        }
        for name in gaps
    }
    worst = max(gaps, key=lambda name: gaps[name] / allowed[name])
    detail = f"figures differ most in {worst}, by {gaps[worst]:.1e}; at most {allowed[worst]:g}"
    findings.check("Free-running", gaps[worst] <= allowed[worst], detail)


def _free_figures(tracking: dict[str, Any], loads: dict[str, Any]) -> dict[str, float]:
    figures = {name: tracking[name] for name in ("nrmse", "mean_power")}
    figures["thrust_variation"] = loads["thrust_variation"]
    return figures | {
        f"{name}_del": float(np.mean(each)) for name, each in loads["damage_equivalent"].items()
    }


def judge_limits(findings: Findings, limits: LimitWatch) -> None:
    findings.parts["limits"] = limits.summary()
    broken = f"{limits.violations} demands broke a limit; first, {limits.first}"
    kept = "every demand is finite, and within its limits and rate limits"
    findings.check("Limits", not limits.violations, broken if limits.violations else kept)


def judge_farm_steps(findings: Findings, run: Run) -> None:
    figures = findings.parts["solver"] = metrics.solver_figures(run)
    detail = f"{figures['failures']} of {len(run.farm_steps.get('time', ()))} failed or hit the cap"
    if figures["solves"]:
        detail += (
            f"; {figures['median_iterations']:g} iterations, {figures['max_iterations']:g} at most"
        )
    findings.check("Farm steps", not figures["failures"], detail)


def budgets(case: Case) -> dict[str, float]:
    budget = case.spec.budget
    return {
        "farm_step": budget.farm_step or case.spec.controller.period,
        "turbine_step": budget.turbine_step,
    }


def with_margin(summary: dict[str, Any], budget: float) -> dict[str, Any]:
    return summary | {"budget": budget, "margin": 1 - summary["max"] / budget}


def judge_budget(findings: Findings, step: str, summary: dict[str, Any], where: str = "") -> None:
    """On the code's own time, so that a busy machine does not change the verdict."""
    detail = f"median {seconds(summary['median'])}, slowest {seconds(summary['max'])}"
    if at := summary.get("slowest_at"):
        turbine = f", turbine {at['turbine']}" if step == "turbine_step" else ""
        detail += f" (at {at['time']:g} s{turbine}{where})"
    detail += f"; budget.{step} is {seconds(summary['budget'])}"
    findings.check(f"{step.replace('_', ' ').capitalize()} time", summary["margin"] >= 0, detail)
