"""Turbine positions from a table, or from a plant file."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from modelspec.arrays import Array
from modelspec.limits import MAX_TURBINES
from modelspec.tables.cells import is_number
from modelspec.tables.labels import Role
from modelspec.tables.plant_files import read_plant_file
from modelspec.tables.positions import TOO_MANY, Plant, check_positions, project
from modelspec.tables.sheet import HEAD, RowLimit
from modelspec.tables.table import Column, Table, make_table, read_sheets
from modelspec.tables.units import Quantity

_X = Role(
    "x (east)",
    "x east easting eastings xcoord xcoordinate xpos xposition utmx utme xutm layoutx wtx "
    "rechtswert ostwert ost øst",
    "x east easting",
)
_Y = Role(
    "y (north)",
    "y north northing northings ycoord ycoordinate ypos yposition utmy utmn yutm layouty wty "
    "hochwert nordwert nord",
    "y north northing",
)
# Only as a pair, since N alone is more often the turbine's number
_E, _N = Role(_X.title, "e"), Role(_Y.title, "n")
_LONGITUDE = Role(
    "the longitude", "lon long lng longitude xlong xlon längengrad", "lon long lng longitude"
)
_LATITUDE = Role("the latitude", "lat latitude ylat breitengrad", "lat latitude")
_PIECE = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"""[-+NSEW]? ?{_PIECE}(?:[°º: ]+{_PIECE}(?:['′’: ]+{_PIECE})?)?[°º'′’"″” ]*[NSEW]?"""
)
_TYPE = Role(
    "the turbine type",
    "type model turbinetype turbinemodel tmodel wtgtype wtgmodel typ rotordiameter",
)
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|centroid|min(imum)?|max(imum)?):?",
    re.IGNORECASE,
)
_HUB_HEIGHTS = (20.0, 300.0)  # m


def read_layout(path: Path) -> Array:
    """A row per turbine: x east and y north in metres, as given."""
    return read_plant(path).positions


def read_plant(path: Path) -> Plant:
    plant = read_plant_file(path) or _from_table(path)
    count = len(plant.positions)
    width, depth = np.ptp(plant.positions, axis=0)
    size = f"{count} turbine{'s' * (count > 1)} within {width:.0f} by {depth:.0f} m"
    return replace(plant, account=f"{path}: {plant.account}; {size}")


def _from_table(path: Path) -> Plant:
    sheets = read_sheets(path, RowLimit(MAX_TURBINES + HEAD, TOO_MANY))
    table = make_table(sheets, [_X, _Y, _E, _N, _LONGITUDE, _LATITUDE])
    columns = _named_axes(table) if table.has_header else _unnamed_axes(table)
    if _in_degrees(columns[0]) and _in_degrees(columns[1]):
        degrees = np.column_stack([_degrees(table, column) for column in columns])
        _check_no_summary(table)
        positions = project(degrees, table.lines, table.source)
        account = f"longitude from {columns[0]} and latitude from {columns[1]}, projected to metres"
    else:
        for column in columns:
            if "d" in column.label.name.split("_"):  # x/D
                raise table.error_in_header(f"{column} is in rotor diameters; give metres")
        positions = np.column_stack([table.measure(column, Quantity.LENGTH) for column in columns])
        _check_no_summary(table)
        account = f"{columns[0].account('x', 'm')}, {columns[1].account('y', 'm')}"
    check_positions(positions, table.lines, table.source)
    return _with_types(Plant(positions, account), table)


def _named_axes(table: Table) -> list[Column]:
    """Metres, where the table has both."""
    flat = [column for column in table.columns if not _in_degrees(column)]
    for among in (flat, table.columns):
        x, y = table.find(_X, among), table.find(_Y, among)
        if x and y and x is not y:
            # Some national grids have x to the north.
            says_so = "north" in x.label.remark.lower() and "east" in y.label.remark.lower()
            return [y, x] if says_so else [x, y]
        for roles in ((_E, _N), (_LONGITUDE, _LATITUDE)):
            if (east := table.find(roles[0], among)) and (north := table.find(roles[1], among)):
                return [east, north]
    if table.find(_LONGITUDE) or table.find(_LATITUDE):
        raise table.lacks(_LATITUDE if table.find(_LONGITUDE) else _LONGITUDE, "give both")
    raise table.lacks(_Y if x else _X, "call the columns 'x' and 'y'")


def _in_degrees(column: Column) -> bool:
    named = _LONGITUDE.fits(column.label) or _LATITUDE.fits(column.label)
    return column.quantity is Quantity.ANGLE or (named and column.quantity is None)


def _degrees(table: Table, column: Column) -> Array:
    """Decimal, or with minutes and seconds, and perhaps with a hemisphere."""
    matches = [match for match in map(_SEXAGESIMAL.fullmatch, column.cells) if match]
    if len(matches) < len(column.cells) or all(map(is_number, column.cells)):
        label = replace(column.label, remark="")  # such as "decimal degrees" or "WGS 84"
        flipped = re.search(r"(?i)[(°] ?(w|s|west|south)\b", column.label.text)
        return table.degrees(replace(column, label=label)) * (-1 if flipped else 1)
    parts = [[float((x or "0").replace(",", ".")) for x in match.groups()] for match in matches]
    signs = [-1 if re.search("[-SW]", cell) else 1 for cell in column.cells]
    return np.array(parts) @ [1, 1 / 60, 1 / 3600] * signs


def _unnamed_axes(table: Table) -> list[Column]:
    numeric = [column for column in table.columns if column.is_numeric]
    if len(numeric) > 2 and (np.diff(table.numbers(numeric[0])) == 1).all():
        numeric = numeric[1:]  # turbine numbers
    if len(numeric) == 3:
        third = table.numbers(numeric[2])
        if np.ptp(third) == 0 and _HUB_HEIGHTS[0] <= third[0] <= _HUB_HEIGHTS[1]:
            numeric = numeric[:2]
    if len(numeric) != 2:
        fix = "name x and y in a header" if len(numeric) > 2 else "a layout needs x and y"
        plural = "" if len(numeric) == 1 else "s"
        raise table.error_in_header(f"{len(numeric)} column{plural} of numbers; {fix}")
    return numeric


def _check_no_summary(table: Table) -> None:
    for column in table.columns:
        is_summary = np.array([bool(_SUMMARY.fullmatch(cell)) for cell in column.cells])
        table.refuse_where(is_summary, column, "which is not a turbine; remove this row")


def _with_types(plant: Plant, table: Table) -> Plant:
    """From the first column of types in which they differ. Rotor sizes count as types."""
    for column in sorted(table.columns, key=lambda each: each.is_numeric):
        if _TYPE.is_name(column.label) and column.sample:
            spellings: dict[str, str] = {}
            names = [spellings.setdefault("".join(x.casefold().split()), x) for x in column.cells]
            if len(spellings.keys() - {""}) > 1:
                table.refuse_where(np.equal(names, ""), column, "but the types differ; fill it in")
                return _named(plant, names)
            if not column.is_numeric and not plant.types:
                plant = _named(plant, [column.sample[0]] * len(names))
    return plant


def _named(plant: Plant, names: list[str]) -> Plant:
    return plant.with_types(names, lambda k: Plant(plant.positions, plant.account, names[k]))
