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
from scipy.interpolate import PchipInterpolator

from modelspec.arrays import Array
from modelspec.errors import InputError, suggest
from modelspec.physics.surface import CELLS, PITCH_RANGE, TSR_RANGE, Surface, fit_surface
from modelspec.physics.turbine import Turbine
from modelspec.spec.turbine import TurbineSpec
from modelspec.tables import read_rotor_table
from modelspec.turbines.consistency import (
    check_constants,
    check_rated_wind,
    settle_design_point,
    table_or_blades,
)
from modelspec.turbines.estimates import ESTIMATE, REQUIRED, estimate, rigid_shaft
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
# How near a file's value must be to a built-in turbine's, for that one's ratings to serve.
_TELLING = {"radius": 0.005, "gear_ratio": 0.001, "generator_inertia": 0.01, "inertia": 0.15}
_RATINGS = (
    *("rated_power", "rated_generator_speed", "min_generator_speed", "max_torque_rate"),
    *("max_pitch_rate", "cut_in_wind", "cut_out_wind"),
)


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
    elif rotor and found.blades:
        rotor = table_or_blades(rotor, *found.blades, doubts)
    only_file = spec.file and "model" not in spec.model_fields_set
    model = "custom" if only_file else _known(spec.model)
    if model == "custom":
        if only_file and (ratings := _ratings_of_its_like(values)):
            doubts = [x for x in doubts if x != found.doubts.get("rated_power")]
            doubts.append(
                f"turbine: no file gives {', '.join(ratings)}, so they are those of "
                f"{next(iter(ratings.values())).origin}"
            )
            values |= ratings
        missing = ["rotor_table"] * (not rotor) + [x for x in REQUIRED if x not in values]
        if missing:
            who = f"besides what {spec.file} gives, it" if spec.file else "a custom turbine also"
            raise InputError("; ".join([f"turbine: {who} needs {', '.join(missing)}", *doubts]))
    else:
        values = _built_in(model, values) | values
    values = estimate(_numbers(values)) | values
    check_constants(values, doubts)
    if found.locked_shaft and not given.keys() & {"shaft_stiffness", "shaft_damping"}:
        values |= rigid_shaft(_numbers(values), found.locked_shaft)
    cp, ct, least_pitch, grid = _surfaces(rotor, model)
    is_from_file = "design_pitch" in found.values.keys() - given.keys()
    values |= settle_design_point(values, cp, least_pitch, doubts, may_move=is_from_file)
    numbers = {name: values[name].number for name in CONSTANTS}
    cp = Surface(cp.coefficients * numbers.pop("gearbox_efficiency"))
    tables = cp.coefficients.tobytes(), ct.coefficients.tobytes()
    turbine = _turbine(*tables, air_density, bool(numbers.pop("floating")), **numbers)
    check_rated_wind(turbine, values)
    if guessed := [name for name in CONSTANTS if values[name].origin == ESTIMATE]:
        listed = ", ".join(f"{name} = {values[name].number:.3g}" for name in guessed)
        doubts.append(f"turbine: estimated, since nothing gives them: {listed}")
    if found.air_density and abs(found.air_density / air_density - 1) > 0.005:
        doubts.append(
            f"{spec.file}: has air of {found.air_density:g} kg/m3, but farm.air_density, "
            f"which is used, is {air_density:g}"
        )
    return Described(turbine, _account(spec, values, rotor, grid), doubts)


def _numbers(values: dict[str, Value]) -> dict[str, float]:
    return {name: value.number for name, value in values.items()}


def _ratings_of_its_like(values: dict[str, Value]) -> dict[str, Value]:
    """Many decks of a reference turbine have a controller whose constants are compiled in."""
    if "rated_power" in values or not values.keys() >= _TELLING.keys():
        return {}
    for model in sorted({_family(path.stem) for path in FOLDER.glob("*.toml")}):
        own = _built_in(model, values)
        if all(abs(values[x].number / own[x].number - 1) < near for x, near in _TELLING.items()):
            origin = f"the built-in {model}, which has the same rotor and drivetrain"
            return {
                name: Value(own[name].number, origin) for name in _RATINGS if name not in values
            }
    return {}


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


def _fitted(tsr: Array, pitch: Array, values: Array) -> Surface:
    """The fit joins a table's points by straight lines, which would cut a coarse table's peak."""
    axes = [tsr, pitch]
    for axis, span in enumerate((TSR_RANGE, PITCH_RANGE)):
        known = axes[axis]
        if np.median(np.diff(known)) > np.ptp(span) / CELLS:
            axes[axis] = np.linspace(known[0], known[-1], 4 * len(known) - 3)
            values = PchipInterpolator(known, values, axis)(axes[axis])
    return fit_surface(axes[0], axes[1], values)


def _surfaces(rotor: Rotor | None, model: str) -> tuple[Surface, Surface, float, str]:
    """Cp, Ct, and what they were fitted to: its least pitch, and an account."""
    if rotor is None:
        files = (FOLDER / f"{_family(model)}_{name}.txt" for name in ("cp", "ct"))
        cp, ct = (Surface(np.loadtxt(file)) for file in files)
        return cp, ct, PITCH_RANGE[0], f"the built-in {model}"
    table = rotor.table()
    cp, ct = (_fitted(table.tsr, table.pitch, values) for values in (table.cp, table.ct))
    tsr, pitch = table.tsr, np.degrees(table.pitch)
    grid = (
        f"Cp and Ct at {len(tsr)} tip-speed ratios ({tsr[0]:g} to {tsr[-1]:g}) "
        f"and {len(pitch)} pitches ({pitch[0]:.3g} to {pitch[-1]:.3g} deg)"
    )
    return cp, ct, float(table.pitch[0]), grid
