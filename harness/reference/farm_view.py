"""What each farm law of the reference is given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from harness.loop.driver import Signals
from modelspec.arrays import Array
from modelspec.cases.case import Case


@dataclass(frozen=True)
class Setting:
    case: Case
    p: Mapping[str, float]  # the parameters
    tables: Mapping[str, Array]

    @property
    def period(self) -> float:
        return self.p["farm_period"]

    def horizon(self, default: int) -> int:
        return self.case.spec.controller.horizon or default


@dataclass(frozen=True)
class FarmView:
    step: int
    signals: Signals  # the samples, the set-points in force, and what the laws before have given

    @property
    def reference(self) -> Array:
        """W, now and at each coming farm step."""
        return self.signals["reference"]

    @property
    def loss(self) -> float:
        return float(self.signals["cable_loss"])

    @property
    def power(self) -> float:
        return float(self.signals["farm_power"])

    @property
    def available(self) -> float:
        return float(self.signals["farm_available_power"])

    @property
    def asked(self) -> Array:
        """Of each turbine until now, W."""
        return self.signals["power_demand" if self.step else "power"]

    def bearing(self, setting: Setting) -> float:
        """Where the wind comes from, rad."""
        mean = np.angle(np.exp(1j * self.signals["wind_angle"]).sum())
        return float((setting.p["zero_yaw_bearing"] - mean) % (2 * np.pi))


class FarmTwin:
    """A new one is made at each start. It gives None if its solver fails."""

    blocks: ClassVar[tuple[str, ...]]
    gives: ClassVar[tuple[str, ...]] = ()

    def __init__(self, setting: Setting) -> None:
        self._setting = setting

    def __call__(self, view: FarmView) -> Signals | None:
        raise NotImplementedError


class LowPass:
    def __init__(self) -> None:
        self.value: Any = None

    def __call__(self, value: Any, lag: float, interval: float) -> Any:
        before = value if self.value is None else self.value
        self.value = (lag * before + interval * value) / (lag + interval)
        return self.value
