"""The spec file's keys, with their units and ranges. `modelspec.cases.loading` reads one."""

import re
from typing import Literal

from pydantic import field_validator

from modelspec.spec.checks import BudgetSpec, CheckSpec
from modelspec.spec.controller import ControllerSpec
from modelspec.spec.farm import FarmSpec
from modelspec.spec.grid import BatterySpec, Signal, SupportSpec
from modelspec.spec.reference import ReferenceSpec
from modelspec.spec.scenario import ScenarioSpec
from modelspec.spec.section import Number, Section, key
from modelspec.spec.turbine import TurbineSpec

FORMAT = 1


class Spec(Section):
    """A farm, its controller and the scenario in which to prove it."""

    format: Literal[1] = key(..., "Version of this file's format")
    name: str = key("farm", "Shown in reports; the file's name if left out", max_length=200)
    turbine: TurbineSpec = TurbineSpec()
    farm: FarmSpec
    controller: ControllerSpec = ControllerSpec()
    parameters: dict[str, Number] = key({}, "Values for the run-time parameters of DISCON.IN")
    reference: ReferenceSpec = ReferenceSpec()
    signals: dict[str, Signal] = key(
        {}, "Further farm-wide inputs for your own blocks: a constant or a table over time"
    )
    frequency_support: SupportSpec | None = None
    battery: BatterySpec | None = None
    scenario: ScenarioSpec = ScenarioSpec()
    budget: BudgetSpec = BudgetSpec()
    checks: CheckSpec = CheckSpec()

    @field_validator("signals")
    @classmethod
    def _plain_names(cls, signals: dict[str, object]) -> dict[str, object]:
        for name in signals:
            if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
                raise ValueError(
                    f"'{name}' cannot name a signal: use letters, digits and underscores"
                )
        return signals

    @property
    def turbine_kind(self) -> str:
        return self.turbine.kind or self.scenario.plant
