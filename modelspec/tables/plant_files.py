"""A farm from the files of windIO, FLORIS, IEA Task 37 and FAST.Farm."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from modelspec.errors import InputError
from modelspec.tables.decoding import ZIP_SIGNATURE, decode, read_bytes
from modelspec.tables.numbers import NumberReader
from modelspec.tables.positions import Plant, check_positions, project
from modelspec.tables.sheet import Sheet, Source, quoted
from modelspec.tables.yaml_tree import Branch, is_yaml, read_tree

_IN_DEGREES = re.compile(r"longlat|latlong|epsg:+(4326|4258|4269)\b|crs84", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"\+units=(?!m\b)(\S+)")
_TURBINE_COUNT = re.compile(r"(?im)^[ \t]*(\S+)[ \t]+NumTurbines\b.*")
_FORTRAN_CELL = re.compile(r""""[^"]*"|'[^']*'|[^\s,]+""")


def read_plant_file(path: Path) -> Plant | None:
    """None if it is a table."""
    if is_yaml(path):
        return _from_tree(read_tree(path).opened())
    content, source = read_bytes(path), Source(path)
    text = "" if content.startswith(ZIP_SIGNATURE) else decode(content, source)
    entry = _TURBINE_COUNT.search(text) if "wt_x" in text.lower() else None
    if not entry and path.suffix.lower() == ".fstf":
        raise source.error("has no NumTurbines above a table of WT_X and WT_Y")
    return _fast_farm(entry, source) if entry else None


def _fast_farm(entry: re.Match[str], source: Source) -> Plant:
    line = entry.string.count("\n", 0, entry.start()) + 1
    below = enumerate(entry.string.split("\n")[line:], start=line + 1)
    rows = [(at, _FORTRAN_CELL.findall(text)) for at, text in below if text.strip()][2:]
    count = int(entry[1]) if entry[1].isdecimal() else 0
    held = next((n for n, (_, row) in enumerate(rows) if not row or row[0][:2] == "--"), len(rows))
    if not 0 < count <= held or any(len(row) < 4 for _, row in rows[:count]):
        cause = f"NumTurbines is {quoted(entry[1])}, but that many rows of turbines do not follow"
        raise source.error(cause, line)
    lines, cells = zip(*rows[:count], strict=True)
    x, y, _, names = list(zip(*cells, strict=False))[:4]
    reader = NumberReader(Sheet(source, [], ","))  # Fortran has no decimal comma
    positions = np.column_stack([reader.read(x, lines, "WT_X"), reader.read(y, lines, "WT_Y")])
    check_positions(positions, lines, source)
    decks = tuple(source.path.parent / name.strip("\"'").replace("\\", "/") for name in names)
    return Plant(positions, "FAST.Farm's WT_X and WT_Y in m", decks[0].name, decks=decks)


def _from_tree(root: Branch) -> Plant:
    farm = _only_farm(root.get("wind_farm") or root)
    if layouts := farm.get("layouts"):
        return _windio(farm, _only_layout(layouts))
    if floris := root.at("farm.properties") or root.get("farm"):
        plant = _positions("FLORIS", floris, "layout_x", "layout_y")
        types = floris.get("turbine_type")
        if not (each := (types.children() if types.is_list else [types]) if types else []):
            return _with_turbine(plant, next(iter(root.under("turbine")), None))
        names = [(kind.get("turbine_type") or kind).text for kind in each]
        return _with_types(plant, each, names, lambda k: each[k])
    if position := root.at("definitions.position"):
        return _task_37(root, position)
    raise root.error(
        "has no layout: windIO's 'wind_farm' or 'layouts', FLORIS's 'farm', "
        "or IEA Task 37's 'definitions.position'"
    )


def _only_farm(farms: Branch) -> Branch:
    each = [farm.opened() for farm in farms.children()] if farms.is_list else []
    if len(each) > 1 and all(farm.get("layouts") for farm in each):
        names = (farm.get("name") for farm in each)
        listed = ", ".join(quoted(name.text) if name else "one without a name" for name in names)
        raise farms.error(f"there are {len(each)} farms, {listed}; keep only the one to use")
    return each[0] if len(each) == 1 else farms


def _only_layout(layouts: Branch) -> Branch:
    """windIO 2 has one layout or a list of them; windIO 1 gives each a name."""
    if layouts.get("coordinates"):
        return layouts
    each = layouts.children()
    if not each:
        raise layouts.error("'layouts' is empty")
    if len(each) > 1:
        if not all(layout.opened().get("coordinates") for layout in each):
            raise layouts.error("'coordinates' is missing")
        raise each[1].error(f"there are {len(each)} layouts; keep only the one to use")
    return each[0].opened()


def _windio(farm: Branch, layout: Branch) -> Plant:
    used = layout.get("turbine_types")
    coordinates = layout.require("coordinates")
    crs = coordinates.get("crs")
    if crs and (unit := _OTHER_UNIT.search(crs.text)):
        raise crs.error(f"the positions are in {quoted(unit[1])}; give metres")
    plant = _positions("windIO", coordinates, "x", "y", bool(crs and _IN_DEGREES.search(crs.text)))
    types, each = farm.get("turbine_types"), used.children() if used and used.is_list else []
    if each:
        names = [kind.text for kind in each]
        found = {name: types.under(name) if types else farm.under("turbines") for name in names}
        return _with_types(plant, each, names, lambda k: next(iter(found[names[k]]), None))
    turbines = farm.under("turbines") or (types.children() if types else [])
    return _with_turbine(plant, turbines[0] if len(turbines) == 1 else None)


def _task_37(root: Branch, position: Branch) -> Plant:
    if (unit := position.get("units")) and unit.text != "m":
        raise unit.error(f"the positions are in {quoted(unit.text)}; give metres")
    items = position.require("items")
    if items.is_list and (pairs := items.children()):  # as in case studies 3 and 4
        for pair in pairs:
            if len(pair.numbers()) != 2:
                raise pair.error("a position must be a pair of x and y")
        plant = Plant(np.array([pair.numbers() for pair in pairs]), "IEA Task 37's pairs in m")
        check_positions(plant.positions, [pair.line for pair in pairs], items.source)
    else:
        plant = _positions("IEA Task 37", items, "xc", "yc")
    parts = (root.at(f"definitions.wind_plant.properties.{x}.items") for x in ("layout", "turbine"))
    links = [item.get("$ref") for part in parts if part for item in part.children()]
    return replace(plant, turbine=next((x.text for x in links if x and x.text[:1] != "#"), ""))


def _positions(form: str, parent: Branch, x_key: str, y_key: str, degrees: bool = False) -> Plant:
    x, y = parent.require(x_key), parent.require(y_key)
    for branch, key in ((x, x_key), (y, y_key)):
        if not branch.is_list or not branch.children():
            raise branch.error(f"'{key}' must be a list with a number for each turbine")
    east, north = x.numbers(), y.numbers()
    if len(east) != len(north):
        raise y.error(f"'{y_key}' has {len(north)} values, but '{x_key}' has {len(east)}")
    positions, lines = np.column_stack([east, north]), [item.line for item in x.children()]
    if degrees:
        positions = project(positions, lines, x.source)
    check_positions(positions, lines, x.source)
    unit = "as longitude and latitude, projected to metres" if degrees else "in m"
    return Plant(positions, f"{form}'s {x_key} and {y_key} {unit}")


def _with_turbine(plant: Plant, turbine: Branch | None) -> Plant:
    """A name, a description, or an `!include` of one, which need not be there."""
    if turbine is None:
        return plant
    plant = replace(plant, turbine="" if turbine.children() else turbine.text)
    with suppress(InputError):
        turbine = turbine.opened()
        name = turbine.at("name") or turbine.at("turbine_type")
        plant = replace(plant, turbine=name.text) if name else plant
        if size := turbine.at("rotor_diameter") or turbine.at("properties.rotor_diameter"):
            plant = replace(plant, diameter=float(size.numbers()[0]))
    return plant


def _with_types(
    plant: Plant, each: list[Branch], names: list[str], turbine: Callable[[int], Branch | None]
) -> Plant:
    count = len(plant.positions)
    if len(set(names)) > 1 and len(names) != count:
        raise each[-1].error(f"there are {len(names)} turbine types for {count} turbines")
    return plant.with_types((names * count)[:count], lambda k: _with_turbine(plant, turbine(k)))
