"""What each MPC was given in the reference's run, kept to explain chosen solves and failed ones."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from harness.checks.verdict import Findings
from harness.loop.closed_loop import Run
from harness.loop.driver import Status
from harness.reference.explaining import Explainer
from harness.reference.interpreted import period_of
from modelspec.arrays import Array
from modelspec.errors import InputError
from modelspec.modelling.controller import Controller, signals_read, signals_written
from modelspec.modelling.mpc import Mpc

_ROOM = 2**27  # bytes, for each MPC
_EXPLAINED = 3  # failures of each MPC


@dataclass(frozen=True)
class _Solve:
    time: float  # s
    views: dict[str, Array]


class _History:
    def __init__(self, controller: Controller, mpc: Mpc) -> None:
        self._controller, self._mpc = controller, mpc
        self._names = signals_read(mpc) | signals_written(mpc)
        scenario = controller.case.spec.scenario
        self._turbine, self._wanted = scenario.plan_turbine - 1, sorted(scenario.plans)
        self._needed_until, self._room = -1.0, _ROOM
        self._solves: list[_Solve] = []
        self._chosen: list[_Solve] = []
        # On a turbine. Only the first type's blocks are watched.
        self._watched = controller.case.fleet.type_of == 0
        self.count, self.failures, self._failed = 0, 0, list[tuple[_Solve, int]]()

    def see(self, time: float, views: Mapping[str, Array]) -> None:
        mpc, failed, is_own = self._mpc, np.zeros(0, int), True
        if mpc.level == "turbine":
            due = (views[f"{mpc.name}_due"][0] != 0) & self._watched
            failed = np.flatnonzero(due & (views[f"{mpc.name}_solved"][0] == 0))
            self.count, self.failures = self.count + int(due.sum()), self.failures + len(failed)
            is_own = due[self._turbine] and self._turbine not in failed
        is_chosen = is_own and self._wanted and time >= self._wanted[0] - 1e-9
        # Only the library can tell whether a farm step failed, and that is known later.
        is_needed = time <= self._needed_until or (mpc.level == "farm" and self._room > 0)
        is_blamed = len(failed) and len(self._failed) < _EXPLAINED
        if not (is_chosen or is_blamed or (is_own and is_needed)):
            return
        solve = _Solve(round(time, 9), {name: views[name].copy() for name in self._names})
        self._room -= sum(each.nbytes for each in solve.views.values())
        self._solves += [solve] * bool(is_own)
        self._failed += [(solve, int(failed[0]))] if is_blamed else []
        self._last = solve
        if is_chosen:
            self._wanted = [each for each in self._wanted if each > time + 1e-9]
            self._chosen.append(solve)
            self._needed_until = time + self._stage_times(solve)[-1] + 1e-9

    def plans(self) -> Iterator[dict[str, Any]]:
        for solve in self._chosen:
            if explained := self._explainer.explain(solve.views, self._turbine):
                times = solve.time + self._stage_times(solve)
                later = [x for x in self._solves if times[0] <= x.time <= times[-1] + 1e-9]
                rows = [self._explainer.starting_point(x.views, self._turbine) for x in later]
                happened = {name: [_number(row[name]) for row in rows] for name in rows[0]}
                yield (
                    self._heading(solve, self._turbine)
                    | explained
                    | {
                        "stage_times": times.round(9).tolist(),
                        "happened": happened,
                        "happened_times": [each.time for each in later],
                    }
                )

    def causes(self, failed_times: Array) -> Iterator[dict[str, Any]]:
        """`failed_times` are those of the farm steps that the library could not finish."""
        mpc, failed = self._mpc, [(solve, [turbine]) for solve, turbine in self._failed]
        if mpc.level == "farm":
            turbines = list(range(mpc.wiring.count if mpc.is_separable else 1))
            times = set(failed_times.round(6).tolist())
            failed = [(x, turbines) for x in self._solves if round(x.time, 6) in times]
        for solve, turbines in failed[:_EXPLAINED]:
            for turbine in turbines:
                if cause := self._explainer.blame(solve.views, turbine):
                    yield self._heading(solve, turbine if mpc.is_separable else None) | {
                        "cause": cause
                    }
                    break

    @cached_property
    def _explainer(self) -> Explainer:
        controller, mpc = self._controller, self._mpc
        return Explainer(mpc, self._last.views, controller.values, period_of(controller, mpc))

    def _stage_times(self, solve: _Solve) -> Array:
        return np.cumsum([0, *self._explainer.stage_length(solve.views, self._turbine)])

    def _heading(self, solve: _Solve, turbine: int | None) -> dict[str, Any]:
        number = None if turbine is None else turbine + 1
        return {"mpc": self._mpc.name, "time": solve.time, "turbine": number}


class PlanWatch:
    def __init__(self, controller: Controller) -> None:
        case = controller.case
        if case.spec.scenario.plan_turbine > case.count:
            raise InputError(f"scenario.plan_turbine: the farm has {case.count} turbine(s)")
        self._histories = {mpc: _History(controller, mpc) for mpc in controller.problems}

    def __call__(self, time: float, mpc: Mpc, views: Mapping[str, Array]) -> None:
        """`views` holds the MPC's inputs and results, after each call that might solve it."""
        self._histories[mpc].see(time, views)

    def report(self, findings: Findings, run: Run) -> None:
        histories, steps = self._histories.values(), run.farm_steps
        status = steps.get("status", np.zeros(0)).astype(int)
        times = steps.get("time", np.zeros(0))[
            status & (Status.FALLBACK | Status.SOLVER_CAPPED) > 0
        ]
        plans = findings.parts["plans"] = [plan for each in histories for plan in each.plans()]
        failed = findings.parts["failed_solves"] = [
            x for each in histories for x in each.causes(times)
        ]
        findings.notes += [
            f"a solve failed at {each['time']:g} s; {each['cause']}"
            for each in {each["cause"]: each for each in reversed(failed)}.values()
        ]
        if len(plans) < len(set(run.case.spec.scenario.plans)) * max(len(histories), 1):
            findings.notes.append("scenario.plans: at some of these times no MPC was solved")
        if on_turbines := [x for mpc, x in self._histories.items() if mpc.level == "turbine"]:
            count, failures = np.sum([(x.count, x.failures) for x in on_turbines], axis=0)
            findings.check("Turbine solves", not failures, f"{failures} of {count} failed")


def _number(value: float) -> float | None:
    return value if np.isfinite(value) else None
