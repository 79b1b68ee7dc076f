"""A commented spec to start from, and the JSON Schema, both made from the spec's own model."""

import json
from typing import Any

from pydantic import BaseModel

from modelspec import spec
from modelspec.controllers import KINDS
from modelspec.spec.farm import CableSpec, GridSpec

SCHEMA_NAME = "wakegen.schema.json"
_SECTIONS: dict[str, type[BaseModel]] = {
    "turbine": spec.TurbineSpec,
    "farm": spec.FarmSpec,
    "farm.grid": GridSpec,
    "farm.cables": CableSpec,
    "controller": spec.ControllerSpec,
    "reference": spec.ReferenceSpec,
    "scenario": spec.ScenarioSpec,
    "budget": spec.BudgetSpec,
    "checks": spec.CheckSpec,
}
_SET = {"farm.grid.columns": "3", "controller.kind": '"boersma"', "scenario.wind_speed": "8.0"}
_FOR_EXAMPLE = {
    "turbine.file": '"NREL-5MW.fst"',
    "turbine.gearbox_efficiency": "1.0",
    "turbine.kind": '"rotor"',
    "turbine.rotor_table": '"Cp_Ct_Cq.txt"',
    "farm.layout": '"layout.csv"',
    "farm.cables.feeders": "[[3, 2, 1]]",
    "controller.solver": '"native"',
    "controller.horizon": "10",
    "controller.derating": '"torque"',
    "controller.yaw_steps": "[{ time = 300.0, turbine = 1, degrees = 25.0 }]",
    "controller.file": '"my_controller.py"',
    "reference.file": '"reference.csv"',
    "reference.watts": "3e6",
    "reference.limit": "10e6",
    "reference.delta": "0.1",
    "reference.ramp_rate": "25e3",
    "scenario.wind_file": '"wind.csv"',
    "scenario.wake_turbulence": "0.06",
    "scenario.events": '[{ kind = "trip", turbine = 2, start = 200.0 }]',
    "budget.farm_step": "0.1",
}
_HEAD = f"""#:schema {SCHEMA_NAME}
# A wakegen spec. A key that is commented out shows its default, or else an example.
# Paths are relative to this file.
format = {spec.FORMAT}
"""
_TAIL = """
[parameters] # Any entry of the DISCON.IN that `wakegen build` writes, in the unit given there
# min_pitch = 0.0

[signals] # Further farm-wide inputs for your own blocks: a constant or a table over time
# grid_frequency = "frequency.csv"
"""


def json_schema() -> dict[str, Any]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    schema = spec.Spec.model_json_schema()
    schema["$defs"]["ControllerSpec"]["properties"]["kind"]["enum"] = KINDS
    return dialect | _without_nulls(schema)


def _without_nulls(node: Any) -> Any:
    """TOML has no null. Pydantic also leaves some bounds under its own names."""
    if isinstance(node, list):
        return [_without_nulls(each) for each in node if each != {"type": "null"}]
    if not isinstance(node, dict):
        return node
    names = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}
    return {names.get(key, key): _without_nulls(x) for key, x in node.items() if x is not None}


def starter_spec(turbine_constants: dict[str, Any]) -> str:
    lines = [_HEAD.rstrip()]
    for section, model in _SECTIONS.items():
        optional = "# " if section == "farm.cables" else ""
        lines += ["", f"{optional}[{section}]"]
        for name, field in model.model_fields.items():
            key = f"{section}.{name}"
            if key not in _SECTIONS:
                default = turbine_constants.get(name) if field.default is None else field.default
                value = _SET.get(key) or _FOR_EXAMPLE.get(key) or json.dumps(default)
                lines.append(f"{'' if key in _SET else '# '}{name} = {value} # {field.description}")
    return "\n".join(lines) + "\n" + _TAIL
