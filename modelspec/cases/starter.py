"""A commented spec to start from, and the JSON Schema, both made from the spec's own model."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from modelspec import spec
from modelspec.controllers import KINDS
from modelspec.physics.turbine import Turbine
from modelspec.spec.farm import CableSpec, GridSpec
from modelspec.tables import read_plant
from modelspec.turbines.files import describes_turbine, read_turbine_file
from modelspec.turbines.from_plant import by_deck, turbine_keys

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
_SPACING = 5  # rotor diameters
_SET = {"farm.grid.columns": "3", "controller.kind": '"boersma"', "scenario.wind_speed": "8.0"}
_IN_EFFECT = {"design_tsr": "best_tsr", "design_pitch": "fine_pitch"}  # given or not
_FOR_EXAMPLE = {
    "turbine.file": '"NREL-5MW.fst"',
    "turbine.gearbox_efficiency": "1.0",
    "turbine.kind": '"rotor"',
    "turbine.types": '{ small = { model = "nrel5mw" }, large = { model = "iea15mw" } }',
    "turbine.rotor_table": '"Cp_Ct_Cq.txt"',
    "farm.layout": '"layout.csv"',
    "farm.cables.feeders": "[[3, 2, 1]]",
    "controller.solver": '"native"',
    "controller.horizon": "10",
    "controller.derating": '"torque"',
    "controller.yaw_steps": "[{ time = 300.0, turbine = 1, degrees = 25.0 }]",
    "controller.file": '"my_controller.py"',
    "reference.file": '"reference.csv"',
    "reference.start": "0.0",
    "reference.end": "3600.0",
    "reference.max_gap": "60.0",
    "reference.watts": "3e6",
    "reference.limit": "10e6",
    "reference.delta": "0.1",
    "reference.ramp_rate": "25e3",
    "scenario.wind_file": '"wind.csv"',
    "scenario.wind_start": "2024-03-01T12:00:00",
    "scenario.wind_end": "2024-03-01T13:00:00",
    "scenario.wind_max_gap": "1800.0",
    "scenario.wake_turbulence": "0.06",
    "scenario.events": '[{ kind = "trip", turbine = 2, start = 200.0 }]',
    "checks.yaw_travel": "800.0",
    "checks.yaw_starts": "180.0",
    "checks.pitch_travel": "1.0",
    "budget.farm_step": "0.1",
    "budget.flash": "131072",
    "budget.ram": "65536",
    "budget.farm_step_instructions": "5000000",
    "budget.turbine_step_instructions": "10000",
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
# price = "price.csv"

# [frequency_support] # lfsm, fsm, fcr-n, fcr-d, ffr or dynamic-containment; see `wakegen qualify`
# service = "fcr-d"
# capacity = 1e6 # W
# frequency = "frequency.csv" # Hz

# [battery]
# power = 1e6 # W
# energy = 3.6e9 # J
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


def keys_for(source: Path, folder: Path) -> dict[str, Any]:
    """The keys with which a spec in `folder` describes the turbine or the farm in `source`."""
    keys: dict[str, Any] = {"turbine.file": source}
    if not describes_turbine(source):
        plant = by_deck(read_plant(source))
        # A farm of several types adopts each by itself.
        own = turbine_keys(plant) if len(plant.types) < 2 else {}
        keys = {f"turbine.{name}": x for name, x in own.items()}
        keys["farm.layout"] = source
    if "turbine.file" in keys:
        found = read_turbine_file(keys["turbine.file"])
        if found.air_density:
            keys["farm.air_density"] = found.air_density
        if "radius" in found.values and "farm.layout" not in keys:
            spacing = round(_SPACING * 2 * found.values["radius"].number, 0)
            keys |= {"farm.grid.spacing_x": spacing, "farm.grid.spacing_y": spacing}
    return {key: _seen_from(folder, x) if isinstance(x, Path) else x for key, x in keys.items()}


def _seen_from(folder: Path, path: Path) -> str:
    """Relative where the two could be moved together, as parts of one project."""
    path = path.parent.resolve() / path.name
    with suppress(ValueError):  # on another drive
        relative = Path(os.path.relpath(path, folder.resolve()))
        path = relative if relative.parts.count("..") <= 2 else path
    return path.as_posix()


def starter_spec(turbine: Turbine, keys: dict[str, Any]) -> str:
    """`keys` are set, by their dotted names, besides those that every starter has."""
    chosen = _SET | {key: json.dumps(value, ensure_ascii=False) for key, value in keys.items()}
    left_out = {"farm.cables", *(["farm.grid"] if "farm.layout" in keys else [])}
    lines = [_HEAD.rstrip()]
    for section, model in _SECTIONS.items():
        optional = "# " if section in left_out else ""
        lines += ["", f"{optional}[{section}]"]
        for name, field in model.model_fields.items():
            key = f"{section}.{name}"
            if key not in _SECTIONS:
                default = field.default
                own = getattr(turbine, _IN_EFFECT.get(name, name), None)
                if section == "turbine" and isinstance(own, float | bool):
                    default = own if isinstance(own, bool) else float(f"{own:.9g}")
                value = chosen.get(key) or _FOR_EXAMPLE.get(key) or json.dumps(default)
                mark = optional if key in chosen else "# "
                lines.append(f"{mark}{name} = {value} # {field.description}")
    return "\n".join(lines) + "\n" + _TAIL
