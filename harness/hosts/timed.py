"""A wakegen library as the closed loop drives it, with the time of every call."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from harness.hosts.discon import DisconHost, Installation
from harness.hosts.link import link_faults
from harness.hosts.supercontroller import SuperControllerHost
from harness.loop.driver import Signals, Stretch, TruthLog
from harness.plant import Plant
from modelspec.arrays import Array
from modelspec.cases.case import Case

TWINS = 3
_BATCH = 20_000  # calls
_SHORTEST, _BINS_PER_DECADE, _DECADES = 1e-9, 200, 12


class Distribution:
    """Times in s, binned to about 1 %, so that memory does not grow with the run."""

    def __init__(self) -> None:
        self.counts = np.zeros(_BINS_PER_DECADE * _DECADES, dtype=np.int64)
        self.longest = 0.0
        self.longest_at = (0.0, 0)  # simulated time, and the turbine from 1

    @property
    def centres(self) -> Array:
        return _SHORTEST * 10 ** ((np.arange(len(self.counts)) + 0.5) / _BINS_PER_DECADE)

    def add(self, times: Array, when: Array) -> None:
        """`times` has a row for each of `when` and a column per turbine; NaN is no call."""
        if np.isnan(times).all():
            return
        row, column = np.unravel_index(np.nanargmax(times), times.shape)
        if times[row, column] > self.longest:
            self.longest, self.longest_at = (
                float(times[row, column]),
                (float(when[row]), int(column) + 1),
            )
        decades = np.log10(np.maximum(times[~np.isnan(times)], _SHORTEST) / _SHORTEST)
        bins = np.minimum(decades * _BINS_PER_DECADE, len(self.counts) - 1).astype(int)
        self.counts += np.bincount(bins, minlength=len(self.counts))

    def summary(self) -> dict[str, float]:
        total = np.cumsum(self.counts)
        places = np.searchsorted(total, np.array([0.5, 0.99, 0.999]) * total[-1])
        median, p99, p999 = np.minimum(self.centres[places], self.longest).tolist()
        return {"median": median, "p99": p99, "p99.9": p999, "max": self.longest}


class StepTimes:
    """`own` is a call's least time among the twins; `seen` is the first twin's, as it happened."""

    def __init__(self) -> None:
        self.own, self.seen = Distribution(), Distribution()

    def add(self, wall: Array, when: Array) -> None:
        self.own.add(wall.min(axis=1), when)
        self.seen.add(wall[:, 0], when)

    def summary(self) -> dict[str, Any]:
        time, turbine = self.own.longest_at
        return self.own.summary() | {
            "calls": int(self.own.counts.sum()),
            "slowest_at": {"time": time, "turbine": turbine},
            "with_scheduler": self.seen.summary(),
        }


class TimedLibrary:
    """The farm step is the call that runs it: the last turbine's at the end of each period."""

    def __init__(self, installation: Installation, case: Case, twins: int = TWINS) -> None:
        if link_faults(case):
            self.host: DisconHost = SuperControllerHost(installation, case, twins)
        else:
            self.host = DisconHost(
                installation, case.count, case.spec.scenario.step, twins, case.turbine
            )
        self.farm_step, self.turbine_step = StepTimes(), StepTimes()
        self.farm_cpu = Distribution()
        self.first_call = 0.0
        self._case, self._calls = case, 0
        self._phase = 1 if link_faults(case) else 0  # a super-controller's step comes a call later
        self._waiting: list[Array] = []  # the times of the latest calls

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._sort_times()
        self.host.close()

    @property
    def can_drive(self) -> bool:
        return self.host.can_drive

    def drive(self, plant: Plant, log: TruthLog, steps: int) -> Stretch:
        stretch = self.host.drive(plant, log, steps, self._case.calls_per_period)
        self._keep(self.host.taped_times)
        self._sort_times()
        return stretch

    def step(self, time: float, measured: Mapping[str, Array]) -> Signals:
        self.host.with_cpu_time = self._is_farm_call(self._calls)
        demands = self.host.step(time, measured)
        if self._calls == 0:
            self._calls, self.first_call = 1, float(self.host.times[:, 0, 0].min())
            if self._case.count > 1 and not self._phase:
                # The first farm step. A lone turbine's call also reads the files.
                self.farm_step.add(self.host.times[None, :, -1:, 0], np.zeros(1))
        else:
            self._keep(self.host.times[None].copy())
        if len(self._waiting) * self._case.count >= _BATCH:
            self._sort_times()
        return demands

    def _is_farm_call(self, call: Any) -> Any:
        return (call - self._phase) % self._case.calls_per_period == 0

    def _keep(self, times: Array) -> None:
        self._waiting.append(times)
        self._calls += len(times)

    def _sort_times(self) -> None:
        if not self._waiting:
            return
        times = np.concatenate(self._waiting)
        calls = np.arange(self._calls - len(times), self._calls)
        when, farm = calls * self._case.spec.scenario.step, self._is_farm_call(calls)
        self.farm_step.add(times[farm, :, -1:, 0], when[farm])
        self.farm_cpu.add(times[farm, 0, -1:, 1], when[farm])
        times[farm, :, -1] = np.nan
        self.turbine_step.add(times[..., 0], when)
        self._waiting.clear()
