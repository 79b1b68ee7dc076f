"""Sets the turbine that a layout's file names beside the one of the spec."""

import re
from dataclasses import replace

from modelspec.physics.turbine import Turbine
from modelspec.spec.turbine import TurbineSpec
from modelspec.tables import Plant
from modelspec.turbines import make_turbine
from modelspec.turbines.files import read_turbine_file

# As in iea_15MW, IEA-15-240-RWT and "NREL 5.0 MW", but not in NREL-1.5MW
_NAMES = {
    "iea15mw": re.compile(r"(?i)iea.*(?<![\d.])15(\.0)?([-_ ]?mw|[-_]240)"),
    "nrel5mw": re.compile(r"(?i)nrel.*(?<![\d.])(?<!\dp)5(\.0)?[-_ ]?mw"),
}
_OWN_TURBINE = {"model", "file", "rotor_table", "radius"}
_TELLING = ("radius", "hub_height", "rated_power", "floating")
_SAME_SIZE = 0.02


def built_in_named(plant: Plant) -> str | None:
    return next((model for model, name in _NAMES.items() if name.search(plant.turbine)), None)


def by_deck(plant: Plant) -> Plant:
    """FAST.Farm has a deck for each turbine. Those of one rotor and rating are of one type."""
    decks = plant.decks
    if len(set(decks)) < 2 or not all(deck.is_file() for deck in decks):
        return plant
    first: dict[tuple[float, ...], str] = {}
    names = {}
    for deck in dict.fromkeys(decks):
        values = read_turbine_file(deck).values
        size = tuple(values[name].number for name in _TELLING if name in values)
        taken = deck.stem in first.values()
        names[deck] = first.setdefault(
            size, f"{deck.parent.name}_{deck.stem}" if taken else deck.stem
        )
    type_of = [names[deck] for deck in decks]
    return plant.with_types(
        type_of, lambda k: replace(plant, turbine=decks[k].name, decks=decks[k:])
    )


def turbine_keys(plant: Plant) -> dict[str, object]:
    """What to put under `[turbine]` for the plant's own turbine; nothing if we do not have it."""
    if plant.decks and plant.decks[0].is_file():
        return {"file": plant.decks[0]}
    model = built_in_named(plant)
    return {"model": model} if model else {}


def adopt(spec: TurbineSpec, plant: Plant) -> TurbineSpec:
    if spec.model_fields_set & _OWN_TURBINE:
        return spec
    return spec.with_defaults(**turbine_keys(plant))


def disagreement(spec: TurbineSpec, turbine: Turbine, plant: Plant) -> str | None:
    """`spec` is the adopted one."""
    diameter, model = plant.diameter, built_in_named(plant)
    if not (plant.turbine or diameter):
        return None
    if plant.decks and plant.decks[0].is_file():
        diameter = 2 * read_turbine_file(plant.decks[0]).values["radius"].number
    elif model and not diameter:
        diameter = make_turbine(TurbineSpec(model=model)).diameter
    is_chosen = bool(model or spec.file or spec.model_fields_set & _OWN_TURBINE)
    cannot_tell = bool(plant.decks or spec.file or spec.radius)
    agrees = abs(diameter / turbine.diameter - 1) < _SAME_SIZE if diameter else cannot_tell
    if is_chosen and agrees:
        return None
    named = f"the turbine '{plant.turbine}'" if plant.turbine else "a turbine"
    size = f" of {diameter:.0f} m" if diameter else ""
    used = f"{spec.file.name if spec.file else spec.model}, of {turbine.diameter:.0f} m,"
    if is_chosen:
        return f"names {named}{size}, but {used} is used, as the spec says"
    lack = "is not there" if plant.decks else "is not built in"
    return (
        f"names {named}{size}, which {lack}, so {used} is used; set turbine.model or turbine.file"
    )
