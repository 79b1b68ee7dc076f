"""What each farm law of the reference is given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.loop.driver import Signals
from modelspec.arrays import Array
from modelspec.case import Case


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
    samples: Signals
    last: Signals  # the set-points in force
    reference: Array  # W, now and at each coming farm step
    loss: float  # W, in the cables

    @property
    def power(self) -> float:
        return float(self.samples["power"].sum()) - self.loss

    @property
    def available(self) -> float:
        return float(self.samples["available_power"].sum())

    def bearing(self, setting: Setting) -> float:
        """Where the wind comes from, rad."""
        mean = np.angle(np.exp(1j * self.samples["wind_angle"]).sum())
        return float((setting.p["zero_yaw_bearing"] - mean) % (2 * np.pi))


class LowPass:
    def __init__(self) -> None:
        self.value: Any = None

    def __call__(self, value: Any, lag: float, interval: float) -> Any:
        before = value if self.value is None else self.value
        self.value = (lag * before + interval * value) / (lag + interval)
        return self.value
