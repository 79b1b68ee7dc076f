"""When the reference's laws run, and what guards them: the library's contract, in NumPy."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from harness.hosts.link import Link, link_faults
from harness.loop.driver import Signals, Status
from modelspec.arrays import Array
from modelspec.case import Case
from modelspec.controller import Controller
from modelspec.signals import COMMANDS, plausible_ranges


@dataclass(frozen=True)
class FarmDecision:
    reference: float  # W, as limited
    setpoints: Signals | None  # None if the step failed


class TurbineLaw(Protocol):
    def __call__(self, signals: Signals, first: Array) -> Signals:
        """From measurements, set-points, last commands and its own last results, to new results."""


class FarmLaw(Protocol):
    def __call__(
        self, time: float, samples: Signals, setpoints: Signals, step: int
    ) -> FarmDecision:
        """`step` counts from the last start, at which the law forgets its past."""


class Reference:
    def __init__(
        self, controller: Controller, case: Case, turbines: TurbineLaw, farm: FarmLaw
    ) -> None:
        self._case, self._values, self._turbines, self._farm = (
            case,
            controller.values,
            turbines,
            farm,
        )
        self._limits = controller.wiring.setpoints
        self._names = controller.measurements
        ranges = plausible_ranges(case.turbine)
        self._low, self._high = np.array([ranges[name] for name in self._names]).T[..., None]
        self._good = np.zeros((len(self._names), case.count))
        self._commands = {name: np.zeros(case.count) for name in COMMANDS}
        self._sent = {
            name: np.full(case.count, each.initial) for name, each in self._limits.items()
        }
        self._setpoints = dict(self._sent)
        self._results: Signals = {}
        self._latest = {name: np.zeros(case.count) for name in controller.wiring.samples}
        self._samples = dict(self._latest)
        self._running = np.zeros(case.count, dtype=bool)
        self._link = Link(case, 2 + len(self._sent)) if link_faults(case) else None
        self._reference = np.zeros(case.count)
        self._status = np.zeros(case.count)
        self._calls = self._farm_steps = 0

    def step(self, time: float, measured: Mapping[str, Array]) -> Signals:
        case = self._case
        meetings = self._calls // case.calls_per_period
        if case.is_farm_call(self._calls):
            self._farm_step(
                (self._calls - 1) // case.calls_per_period * case.spec.controller.period
            )
        if self._link:
            rows = self._link.receive(time)
            self._reference = rows[:, 1].copy()
            for place, name in enumerate(self._limits, start=2):
                self._setpoints[name] = np.where(
                    rows[:, 0] > 0, rows[:, place], self._setpoints[name]
                )
        self._turbine_step(measured)
        if self._calls == meetings * case.calls_per_period:
            self._samples = dict(self._latest)
        self._calls += 1
        news = {"farm_reference": self._reference, "status": self._status}
        return self._commands | self._setpoints | news

    def _farm_step(self, time: float) -> None:
        if self._link and time == 0:
            return  # a super-controller has no samples yet
        samples = self._samples
        if self._link:
            samples = {name: _single(values) for name, values in samples.items()}
        decision = self._farm(time, samples, self._sent, self._farm_steps)
        self._farm_steps += 1
        wanted = decision.setpoints
        self._status = np.full(self._case.count, 0.0 if wanted is not None else Status.FALLBACK)
        if wanted is None:
            available = samples["available_power"]
            wanted = {"power_demand": decision.reference * available / max(available.sum(), 1.0)}
            self._farm_steps = 0
        self._sent = self._sent | {
            name: np.broadcast_to(values, self._case.count).clip(each.low, each.high)
            for name, each in self._limits.items()
            if (values := wanted.get(name)) is not None
        }
        reference = np.full(self._case.count, decision.reference)
        if self._link:
            rows = np.column_stack([np.ones_like(reference), reference, *self._sent.values()])
            self._link.send(time, _single(rows))
        else:
            self._setpoints, self._reference = self._sent, reference

    def _turbine_step(self, measured: Mapping[str, Array]) -> None:
        given = np.array([measured[name] for name in self._names])
        plausible = (given >= self._low) & (given <= self._high)
        self._good = np.where(plausible, given, self._good)
        good = dict(zip(self._names, self._good, strict=True))
        runs = np.ones(self._case.count, dtype=bool)
        if "generator_speed" in good and not plausible.all():
            speed, has_speed = (
                good["generator_speed"],
                plausible[self._names.index("generator_speed")],
            )
            stand_in = self._case.turbine.gear_ratio * measured["rotor_speed"]
            agrees = ~has_speed & (np.abs(stand_in - speed) < 0.2 * speed)
            speed[agrees] = stand_in[agrees]
            runs = has_speed | agrees

        inputs = good | self._setpoints | self._commands
        results = self._turbines(self._results | inputs, ~self._running)
        finite = np.isfinite(np.vstack(list(results.values()))).all(axis=0)
        self._running = np.where(runs, finite, self._running)
        runs &= finite
        wanted = self._commands | {name: results[name] for name in COMMANDS if name in results}
        latest = {name: results[name] if name in results else inputs[name] for name in self._latest}
        if not runs.all():
            held = self._commands | {"yaw_rate": np.zeros(self._case.count)}
            if self._calls == 0 and "pitch" in good:
                held["pitch_demand"] = good["pitch"]
            wanted, latest = _choose(runs, wanted, held), _choose(runs, latest, self._latest)
            results = _choose(runs, results, self._results or results)
        self._results, self._latest = results, latest
        self._commands = self._limited(wanted)

    def _limited(self, wanted: Signals) -> Signals:
        p, last = self._values, self._commands
        step = self._case.spec.scenario.step if self._calls else np.inf
        pitch = slew(wanted["pitch_demand"], last["pitch_demand"], p["max_pitch_rate"] * step)
        torque = slew(wanted["torque_demand"], last["torque_demand"], p["max_torque_rate"] * step)
        return {
            "pitch_demand": clip(pitch, p["min_pitch"], p["max_pitch"]),
            "torque_demand": clip(torque, 0.0, p["max_torque"]),
            "yaw_rate": clip(wanted["yaw_rate"], -p["max_yaw_rate"], p["max_yaw_rate"]),
            "disk_thrust_demand": clip(wanted["disk_thrust_demand"], 0.0, 2.0),
        }


def clip(value: Array | float, low: Array | float, high: Array | float) -> Array:
    """As np.clip, at a third of its cost on a few turbines."""
    return np.minimum(np.maximum(value, low), high)


def slew(wanted: Array, last: Array, most: float) -> Array:
    return clip(wanted, last - most, last + most)


def _choose(mask: Array, new: Signals, old: Signals) -> Signals:
    return {name: np.where(mask, values, old[name]) for name, values in new.items()}


def _single(values: Array) -> Array:
    return values.astype(np.float32).astype(float)
