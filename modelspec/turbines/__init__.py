"""How a spec's `[turbine]` section becomes a `Turbine`.

Each constant is the first of: the spec's key, `file`, the built-in `model`, and an estimate.
"""

import re
import tomllib
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from modelspec.errors import InputError, suggest
from modelspec.spec.turbine import TurbineSpec
from modelspec.surface import CELLS, Surface, fit_surface
from modelspec.tables import read_rotor_table
from modelspec.turbine import Turbine
from modelspec.turbines.estimates import ESTIMATE, REQUIRED, estimate
from modelspec.turbines.files import read_turbine_file
from modelspec.turbines.found import Found, Rotor, Value

FOLDER = Path(__file__).parent
CONSTANTS = [
    name
    for name in TurbineSpec.model_fields
    if name not in ("model", "kind", "types", "file", "rotor_table")
]
_SPEC = "the spec"
_FASTEST_PITCH = 1.0  # rad/s; decks give more to mean no limit
# A built-in value that belongs to another one keeps its ratio to it when that is replaced.
_FOLLOWERS = {
    "min_generator_speed": "rated_generator_speed",
    "tower_side_frequency": "tower_frequency",
}


@dataclass(frozen=True)
class Described:
    turbine: Turbine
    taken: list[str]  # each value with its origin
    notes: list[str]


def make_turbine(spec: TurbineSpec, air_density: float = 1.225) -> Turbine:
    return describe_turbine(spec, air_density).turbine


def _plain(model: str) -> str:
    return re.sub(r"[\W_]", "", model).lower()


def describe_turbine(spec: TurbineSpec, air_density: float) -> Described:
    found = read_turbine_file(spec.file) if spec.file else Found()
    given = spec.model_dump(exclude_none=True)
    doubts = [doubt for name, doubt in found.doubts.items() if name not in given]
    values = _within_range({name: x for name, x in found.values.items() if name not in given})
    values |= {name: Value(given[name], _SPEC) for name in CONSTANTS if name in given}
    rotor = found.rotor
    if spec.rotor_table:
        rotor = Rotor(partial(read_rotor_table, spec.rotor_table), spec.rotor_table.name)
    only_file = spec.file and "model" not in spec.model_fields_set
    model = "custom" if only_file else _known(spec.model)
    if model == "custom":
        missing = ["rotor_table"] * (not rotor) + [x for x in REQUIRED if x not in values]
        if missing:
            who = f"besides what {spec.file} gives, it" if spec.file else "a custom turbine also"
            raise InputError("; ".join([f"turbine: {who} needs {', '.join(missing)}", *doubts]))
    else:
        values = _built_in(model, values) | values
    values = estimate({name: value.number for name, value in values.items()}) | values
    numbers = {name: values[name].number for name in CONSTANTS}
    cp, ct, grid = _surfaces(rotor, model)
    cp = Surface(cp.coefficients * numbers.pop("gearbox_efficiency"))
    tables = cp.coefficients.tobytes(), ct.coefficients.tobytes()
    turbine = _turbine(*tables, air_density, bool(numbers.pop("floating")), **numbers)
    _check(turbine)
    if guessed := [name for name in CONSTANTS if values[name].origin == ESTIMATE]:
        listed = ", ".join(f"{name} = {values[name].number:.3g}" for name in guessed)
        doubts.append(f"turbine: estimated, since nothing gives them: {listed}")
    if found.air_density and abs(found.air_density / air_density - 1) > 0.005:
        doubts.append(
            f"{spec.file}: has air of {found.air_density:g} kg/m3, but farm.air_density, "
            f"which is used, is {air_density:g}"
        )
    return Described(turbine, _account(spec, values, rotor, grid), doubts)


@lru_cache(maxsize=16)
def _turbine(cp: bytes, ct: bytes, air_density: float, floating: bool, **numbers: float) -> Turbine:
    """Equal turbines are one object, so that what follows from one is worked out once."""
    cp_, ct_ = (Surface(np.frombuffer(each).reshape(CELLS + 3, -1).copy()) for each in (cp, ct))
    return Turbine(cp_, ct_, air_density, floating=floating, **numbers)


def _account(
    spec: TurbineSpec, values: dict[str, Value], rotor: Rotor | None, grid: str
) -> list[str]:
    if not spec.file:
        return [f"turbine.rotor_table: {spec.rotor_table}: {grid}"] * bool(rotor)
    shown = {name: (f"{float(values[name].number):.6g}", values[name].origin) for name in CONSTANTS}
    shown["floating"] = (str(bool(values["floating"].number)).lower(), values["floating"].origin)
    shown["rotor_table"] = ("", f"{rotor.origin}: {grid}" if rotor else grid)
    rows = (f"  {name:<22} {text:<12} {origin}" for name, (text, origin) in shown.items())
    return ["\n".join([f"turbine.file: from {spec.file}, in SI units and radians:", *rows])]


def _within_range(values: dict[str, Value]) -> dict[str, Value]:
    """A file's values must meet the bounds of the keys that they stand for."""
    rate = values.get("max_pitch_rate")
    if rate and rate.number > _FASTEST_PITCH:
        origin = f"{rate.origin}, lowered from {rate.number:g} to the most that wakegen takes"
        values["max_pitch_rate"] = Value(_FASTEST_PITCH, origin)
    try:
        TurbineSpec.model_validate({name: value.number for name, value in values.items()})
    except ValidationError as failure:
        error = failure.errors()[0]
        name = str(error["loc"][0])
        raise InputError(
            f"turbine.file: {values[name].origin}: gives a {name} of {values[name].number:g}, "
            f"which {error['msg'].removeprefix('Input ')}; mend it, or set turbine.{name}"
        ) from None
    return values


def _known(name: str) -> str:
    known = {
        _plain(model): model for model in [*(path.stem for path in FOLDER.glob("*.toml")), "custom"]
    }
    if _plain(name) not in known:
        hint = suggest(_plain(name), known.values())
        raise InputError(f"turbine.model: no turbine is called '{_plain(name)}'; {hint}")
    return known[_plain(name)]


def _family(model: str) -> str:
    """A model named `<family>-<variant>` has that family's rotor, and lists only what differs."""
    return model.partition("-")[0]


def _built_in(model: str, replaced: dict[str, Value]) -> dict[str, Value]:
    numbers: dict[str, float] = {}
    for part in (_family(model), model):
        numbers |= tomllib.loads((FOLDER / f"{part}.toml").read_text(encoding="utf-8"))
    values = {name: Value(number, f"the built-in {model}") for name, number in numbers.items()}
    for name, leader in _FOLLOWERS.items():
        if leader in replaced:
            scaled = numbers[name] * replaced[leader].number / numbers[leader]
            values[name] = Value(scaled, f"the built-in {model}, scaled with {leader}")
    return values


def _surfaces(rotor: Rotor | None, model: str) -> tuple[Surface, Surface, str]:
    """Cp, Ct, and what they were fitted to."""
    if rotor is None:
        files = (FOLDER / f"{_family(model)}_{name}.txt" for name in ("cp", "ct"))
        cp, ct = (Surface(np.loadtxt(file)) for file in files)
        return cp, ct, f"the built-in {model}"
    table = rotor.table()
    cp, ct = (fit_surface(table.tsr, table.pitch, values) for values in (table.cp, table.ct))
    tsr, pitch = table.tsr, np.degrees(table.pitch)
    grid = (
        f"Cp and Ct at {len(tsr)} tip-speed ratios ({tsr[0]:g} to {tsr[-1]:g}) "
        f"and {len(pitch)} pitches ({pitch[0]:.3g} to {pitch[-1]:.3g} deg)"
    )
    return cp, ct, grid


def _check(turbine: Turbine) -> None:
    if turbine.generator_inertia * turbine.gear_ratio**2 >= turbine.inertia:
        raise InputError(
            "turbine.inertia: must be the total at the rotor, so more than "
            "generator_inertia times gear_ratio squared"
        )
    if turbine.design_pitch and not turbine.design_tsr:
        raise InputError("turbine.design_pitch: needs design_tsr as well")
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
    if turbine.min_generator_speed >= turbine.rated_generator_speed:
        raise InputError("turbine.min_generator_speed: must be below rated_generator_speed")
