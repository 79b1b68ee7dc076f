"""The built-in turbines, and how a spec's `[turbine]` section becomes a `Turbine`."""

import re
import tomllib
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from modelspec.errors import InputError, suggest
from modelspec.spec.turbine import TurbineSpec
from modelspec.surface import Surface, fit_surface
from modelspec.tables import read_rotor_table
from modelspec.turbine import Turbine

FOLDER = Path(__file__).parent
_REQUIRED = (
    "rotor_table",
    "radius",
    "gear_ratio",
    "inertia",
    "rated_power",
    "rated_generator_speed",
)


def make_turbine(spec: TurbineSpec, air_density: float = 1.225) -> Turbine:
    given = spec.model_dump(exclude_none=True)
    model = re.sub(r"[\W_]", "", spec.model).lower()
    values = (_estimates(given) if model == "custom" else _built_in(model)) | given
    if spec.rotor_table:
        table = read_rotor_table(spec.rotor_table)
        values["cp"] = fit_surface(table.tsr, table.pitch, table.cp)
        values["ct"] = fit_surface(table.tsr, table.pitch, table.ct)
    values["air_density"] = air_density
    turbine = Turbine(**{field.name: values[field.name] for field in fields(Turbine)})
    _check(turbine)
    return turbine


def _built_in(model: str) -> dict[str, Any]:
    known = [path.stem for path in FOLDER.glob("*.toml")]
    if model not in known:
        hint = suggest(model, [*known, "custom"])
        raise InputError(f"turbine.model: no turbine is called '{model}'; {hint}")
    values = tomllib.loads((FOLDER / f"{model}.toml").read_text(encoding="utf-8"))
    for name in ("cp", "ct"):
        values[name] = Surface(np.loadtxt(FOLDER / f"{model}_{name}.txt"))
    return values


def _estimates(given: dict[str, Any]) -> dict[str, Any]:
    """Typical values for the constants that a custom turbine may leave out."""
    missing = [name for name in _REQUIRED if name not in given]
    if missing:
        raise InputError(f"turbine: a custom turbine also needs {', '.join(missing)}")
    size = given["radius"] / 63.0  # relative to NREL 5 MW
    generator_at_rotor = 0.1 * given["inertia"]
    shaft_mode = 14.0 / size  # rad/s
    return {
        "hub_height": 90.0 * size,
        "generator_inertia": generator_at_rotor / given["gear_ratio"] ** 2,
        "shaft_stiffness": generator_at_rotor * shaft_mode**2,
        "shaft_damping": 0.1 * generator_at_rotor * shaft_mode,
        "generator_efficiency": 0.95,
        "max_torque_rate": 0.5 * given["rated_power"] / given["rated_generator_speed"],
        "max_pitch_rate": 0.14 / size,
        "max_yaw_rate": 0.0087,
        "cut_in_wind": 3.0,
        "cut_out_wind": 25.0,
        "tower_frequency": 0.32 / size,
        "tower_mass": 4.0e5 * size**2,
        "yaw_power_exponent": 1.88,
    }


def _check(turbine: Turbine) -> None:
    if turbine.generator_inertia * turbine.gear_ratio**2 >= turbine.inertia:
        raise InputError(
            "turbine.inertia: must be the total at the rotor, so more than "
            "generator_inertia times gear_ratio squared"
        )
    tip_speed = turbine.rated_rotor_speed * turbine.radius
    if not 30 < tip_speed < 150:
        raise InputError(
            f"turbine.rated_generator_speed: gives a tip speed of {tip_speed:.0f} m/s; "
            "it is in rad/s, at the generator"
        )
    if not turbine.cut_in_wind < turbine.rated_wind < 0.8 * turbine.cut_out_wind:
        raise InputError(
            f"turbine.rated_power: needs a wind of {turbine.rated_wind:.1f} m/s on this rotor; "
            "it is in W"
        )
