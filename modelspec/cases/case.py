"""A spec with its files read: all that the generator and the harness start from."""

import hashlib
import json
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from modelspec.arrays import Array
from modelspec.physics.cables import Cables
from modelspec.physics.fleet import Fleet
from modelspec.physics.surface import Surface
from modelspec.physics.turbine import Turbine
from modelspec.services import Support
from modelspec.spec import Spec


@dataclass(frozen=True, eq=False)
class Series:
    """Linear between its points, and held beyond them. One point is a constant."""

    time: Array  # s
    values: Array

    @classmethod
    def constant(cls, value: float) -> "Series":
        return cls(np.zeros(1), np.array([float(value)]))

    def __call__(self, time: Array | float) -> Array:
        return np.asarray(np.interp(time, self.time, self.values))


def _digits(value: Surface | float) -> str:
    """Few enough that a computed value is the same on any machine."""
    return f"{np.abs(value.coefficients).sum() if isinstance(value, Surface) else value:.6g}"


@dataclass(frozen=True, eq=False)
class Case:
    spec: Spec
    source: str  # the spec's file or example name, for messages
    fleet: Fleet
    layout: Array  # (turbines, 2): x east and y north, m, from turbine 1
    cables: Cables | None
    wind_speed: Series  # m/s, free stream, before events and turbulence
    wind_direction: Series  # compass, deg, unwrapped, before events
    signals: dict[str, Series]  # farm-wide inputs; "reference" is the power reference in W
    greedy_power: float  # W, steady, with wakes, in the scenario's mean wind
    notes: list[str]  # warnings on how the spec and its files were read
    taken: list[str] = field(default_factory=list)  # what was read from each file
    support: Support | None = None

    @property
    def count(self) -> int:
        return len(self.layout)

    @property
    def turbine(self) -> Turbine:
        """Of several types, the one with the highest rating."""
        return self.fleet.types[0]

    @cached_property
    def rated_power(self) -> float:
        return float(self.fleet.each("rated_power").sum())

    @property
    def most_power(self) -> float:
        """At the coupling point, with a battery."""
        return self.rated_power + (self.spec.battery.power if self.spec.battery else 0.0)

    def at_coupling_point(self, power: Array) -> Array:
        """W, from a row of the turbines' powers for each time."""
        total = power.sum(axis=1, dtype=float)
        return total - [self.cables.loss(each) for each in power] if self.cables else total

    def in_each_type(self) -> list["Case"]:
        """The same farm, as if all its turbines were of one of its types."""
        if not self.fleet.is_mixed:
            return [self]
        types = zip(self.fleet.types, self.fleet.files, strict=True)
        return [replace(self, fleet=Fleet.of_one(each, self.count, file)) for each, file in types]

    def with_scenario(self, **changes: Any) -> "Case":
        """The same farm and series, for keys such as `duration` that neither depends on."""
        scenario = self.spec.scenario.model_copy(update=changes)
        return replace(self, spec=self.spec.model_copy(update={"scenario": scenario}))

    @cached_property
    def spec_hash(self) -> str:
        """Of the keys that the spec sets and of what its files hold, wherever they lie."""

        def content(path: Path) -> str:
            return hashlib.sha256(path.read_bytes()).hexdigest()

        keys = self.spec.model_dump(exclude_unset=True, exclude={"name"})
        parts = [keys, self.layout.round(3).tolist()]
        for turbine, file in zip(self.fleet.types, self.fleet.files, strict=True):
            if file:  # which leads to further files
                parts.append([_digits(getattr(turbine, each.name)) for each in fields(Turbine)])
        text = json.dumps(parts, sort_keys=True, default=content)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    @property
    def slow_turbines(self) -> bool:
        """Whether power follows a demand in seconds, and not within a farm step."""
        return self.spec.controller.derates_by_speed or not self.turbine.has_rotor

    @property
    def has_reference(self) -> bool:
        """A greedy farm follows nothing."""
        return self.spec.controller.traits.follows_reference

    @property
    def yaw_sign(self) -> float:
        """-1 if the host that the library is set up for counts yaw clockwise."""
        return -1.0 if self.spec.parameters.get("yaw_clockwise", 0) > 0.5 else 1.0

    @property
    def calls_per_period(self) -> int:
        return max(round(self.spec.controller.period / self.spec.scenario.step), 1)

    def is_farm_call(self, call: Any) -> Any:
        """Whether a turbine's call, counted from 0, is its first after a farm period has ended."""
        return (call > 0) & ((call - 1) % self.calls_per_period == 0)

    @property
    def settle(self) -> float:
        """When the figures of a run start, s."""
        return min(self.spec.scenario.settle, self.spec.scenario.duration / 2)
