"""Wind over time: speed and direction, their components, or OpenFAST's uniform wind."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from modelspec.arrays import Array
from modelspec.tables.cells import is_number
from modelspec.tables.decoding import ZIP_SIGNATURE, decode, read_bytes
from modelspec.tables.labels import Role
from modelspec.tables.record import Part, Record, range_of
from modelspec.tables.sheet import SERIES_LIMIT, SPACES, Sheet, Source, collect_rows
from modelspec.tables.table import Column, Table, make_table, read_sheets
from modelspec.tables.timeline import DATE, TIME, read_timeline
from modelspec.tables.units import Quantity

_NOT_WIND = {"nacelle", "nac", "yaw", "rotor", "generator", "gen", "shaft", "wave", "current"}
_NOT_LEVEL_OR_TRUE = {"vertical", "rel", "relative"}
_SPEED = Role(
    "the wind speed",
    "speed windspeed windspeeds wind ws wsp wspd u v velocity vhub uhub windgeschwindigkeit",
    "speed windspeed ws wsp wspd spd velocity",
)
_DIRECTION = Role(
    "the wind direction",
    "direction winddirection winddirections dir winddir wd wdir richtung windrichtung wa windangle",
    "direction winddirection dir winddir wd wdir wa",
)
_EAST = Role("the eastward wind", "u ua uas ugrd uwnd uwind windu ux", "u eastward zonal")
_NORTH = Role("the northward wind", "v va vas vgrd vwnd vwind windv uy", "v northward meridional")
_FILLER = re.compile(r"avg|mean|average|at|m|ms|mps|abs|smp")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_HEIGHT = re.compile(
    r"(?i)(?<![\d.])(\d{1,3}(?:\.\d+)?) ?m(?!(?-i:[a-z/]))|^[uv]_?(\d\d+)$|^(\d\d+)[uv]$"
)
_UNIFORM = "time speed direction vertical horizontal_shear power_shear linear_shear gust upflow"

_NO_VALUE = r"-?999+([.,][09]*)?"  # as loggers mark a gap
_NO_SPEED = r"-?99+([.,][09]*)?"  # in m/s
_MAX_SPEED = 100.0  # m/s
_MAX_DIRECTION = 720.0  # deg
_ALONG_X = 270.0  # deg


@dataclass(frozen=True, eq=False)
class Wind:
    time: Array  # s
    speed: Array  # m/s
    direction: Array | None  # compass, deg, unwrapped
    account: str
    notes: list[str]


def read_wind(path: Path, part: Part | None = None, hub_height: float | None = None) -> Wind:
    """Of columns at several heights, the ones nearest to `hub_height` (m) are used."""
    if sheet := _uniform_sheet(path):
        return _uniform_wind(make_table([sheet], [TIME]), part or Part())
    roles = [TIME, DATE, _SPEED, _DIRECTION]
    timeline = read_timeline(make_table(read_sheets(path, SERIES_LIMIT), roles, is_series=True))
    record, others = Record(timeline, part or Part()), timeline.others
    columns = _columns(record.table, others, hub_height)
    speed = direction = None
    if _EAST in columns:
        east, north = (record.read(columns[x], _component, _NO_VALUE) for x in (_EAST, _NORTH))
        speed, direction = np.hypot(east, north), _heading(record.time, east, north)
    if _SPEED in columns:
        unit = columns[_SPEED].label.unit
        no_value = _NO_VALUE if unit and unit.factor != 1 else _NO_SPEED
        speed = record.read(columns[_SPEED], _speed, no_value)
    if _DIRECTION in columns:
        direction = record.read(columns[_DIRECTION], _direction, _NO_VALUE)
    assert speed is not None
    taken = [
        column.account(role.title, "deg" if role is _DIRECTION else "m/s")
        for role, column in columns.items()
    ]
    doubts = []
    source = columns.get(_SPEED) or columns[_EAST]
    if hub_height and (height := _height(source)) and abs(height / hub_height - 1) > 0.2:
        doubts.append(f"{source} is used as it is, though the hub is at {hub_height:.0f} m")
    if direction is None:
        taken.append("no direction")
        if angles := [str(column) for column in others if _may_be_angle(column)]:
            doubts.append(
                f"the wind keeps scenario.wind_direction; if {' or '.join(angles[:4])} "
                "is where it comes from, call that 'direction'"
            )
    notes = record.notes + [f"{path}: {doubt}" for doubt in doubts]
    account = record.account(*taken, ranges=_ranges(speed, direction))
    return Wind(record.time, speed, direction, account, notes)


def _ranges(speed: Array, direction: Array | None) -> list[str]:
    turning = [] if direction is None else [range_of("directions from", direction.round(1), "deg")]
    return [range_of("speeds from", speed.round(2), "m/s"), *turning]


def _columns(table: Table, others: list[Column], hub_height: float | None) -> dict[Role, Column]:
    if not table.has_header:
        numeric = [column for column in others if column.is_numeric]
        if len(numeric) not in (1, 2):
            raise table.error_in_header(
                "without a header, the columns must be time, speed and perhaps direction"
            )
        return dict(zip((_SPEED, _DIRECTION), numeric, strict=False))

    def pick(role: Role, found: list[Column]) -> dict[Role, Column]:
        heights = [height for height in map(_height, found) if height]
        if hub_height and found and len(heights) == len(found):
            distances = np.abs(np.array(heights) - hub_height)
            found = [found[at] for at in np.flatnonzero(distances == distances.min())]
        return {role: table.only(found, role.title)} if found else {}

    directions = _fitting(_DIRECTION, others)
    rest = [column for column in others if column not in directions]
    east, north = _fitting(_EAST, rest), _fitting(_NORTH, rest)
    if not (east and north):
        east = north = []
    rest = [column for column in rest if column not in east + north]
    speeds = _fitting(_SPEED, rest)
    if not speeds and not east:
        speeds = [column for column in rest if column.quantity is Quantity.SPEED]
        if not speeds:
            raise table.lacks(_SPEED, "call it 'speed'")
    columns = pick(_SPEED, speeds) | pick(_DIRECTION, directions)
    return columns if len(columns) == 2 else columns | pick(_EAST, east) | pick(_NORTH, north)


def _fitting(role: Role, columns: list[Column]) -> list[Column]:
    """By the name as it is, and then without its height or "avg": WindSpeed100m_Avg."""
    bare = {}
    for column in columns:
        words = [word.lower() for word in _WORD.findall(column.label.text.split("(")[0])]
        name = "_".join(word for word in words if not _FILLER.fullmatch(word))
        others = set() if {"wind", "ws", "wd"} & set(words) else _NOT_WIND
        if role is _DIRECTION:
            others = others | {"spd", "speed"}  # IEC 61400-25 has HorWdSpd
        if (others | _NOT_LEVEL_OR_TRUE).isdisjoint(words):
            bare[column] = replace(column.label, name=name)
    exact = [column for column in bare if role.is_name(column.label)]
    if exact and not any(map(_height, exact)):
        return exact
    if role is _SPEED:  # a lone u100 is a component, and V1 a voltage
        bare = {column: label for column, label in bare.items() if len(label.name) > 1}
    loose = [column for column, label in bare.items() if role.is_in_name(label)]
    return (
        [column for column, label in bare.items() if role.is_name(label) or column in exact]
        or [column for column in loose if role.is_in_name(column.label)]
        or loose
    )


def _height(column: Column) -> float | None:
    match = _HEIGHT.search(column.label.text) or _HEIGHT.search(column.label.name)
    return float(match[match.lastindex or 0]) if match else None


def _may_be_angle(column: Column) -> bool:
    named = re.search(r"(?i)dir|angle|bearing|heading|azimut|vane|richt", column.label.text)
    return column.is_numeric and bool(named or column.quantity is Quantity.ANGLE)


def _component(table: Table, column: Column, least: float = -_MAX_SPEED) -> Array:
    speed = table.measure(column, Quantity.SPEED)
    beyond = (speed < least) | (speed > _MAX_SPEED)
    table.refuse_where(beyond, column, f"outside {least:g} to {_MAX_SPEED:g} m/s")
    return speed


def _speed(table: Table, column: Column) -> Array:
    return _component(table, column, least=0)


def _direction(table: Table, column: Column) -> Array:
    direction = table.degrees(column)
    table.refuse_where(np.abs(direction) > _MAX_DIRECTION, column, "not a compass direction")
    return np.unwrap(direction, period=360.0)


def _heading(time: Array, east: Array, north: Array) -> Array | None:
    blows = np.hypot(east, north) > 0  # a calm has no direction
    compass = (_ALONG_X - np.degrees(np.arctan2(north, east)))[blows] % 360
    return np.interp(time, time[blows], np.unwrap(compass, period=360.0)) if blows.any() else None


def _uniform_sheet(path: Path) -> Sheet | None:
    """Eight or nine columns of numbers, in a .wnd or .hh file or under ! comments."""
    content, source = read_bytes(path, SERIES_LIMIT.advice), Source(path)
    if content.startswith(ZIP_SIGNATURE):
        return None
    is_named = bool({".wnd", ".hh"} & set(map(str.lower, path.suffixes)))
    if is_named and content[:2] == b"\x9d\xff":  # Bladed's -99
        raise source.error("is a turbulence box; give a uniform wind file, or a table")
    text = decode(content, source)
    if not is_named and not re.search(r"(?m)^[ \t]*!", text[:2000]):
        return None
    rows = [re.findall(r"[^\s,]+", re.split("[!#%]", line)[0]) for line in text.split("\n")]
    first = next(filter(None, rows), [])
    if len(first) not in (8, 9) or not all(map(is_number, first)):
        return None
    header = (0, _UNIFORM.split()[: len(first)])
    return collect_rows(source, [header, *enumerate(rows, start=1)], SPACES, SERIES_LIMIT)


def _uniform_wind(table: Table, part: Part) -> Wind:
    record = Record(read_timeline(table), part, listed=True)
    _, speed, direction, *_, gust = table.columns[:8]
    speeds = np.maximum(record.read(speed, _speed) + record.read(gust, _component), 0)
    directions = _ALONG_X + record.read(direction, _direction)
    return Wind(
        record.time,
        speeds,
        directions,
        record.account(
            "as OpenFAST's uniform wind: the speed from column 2 plus the gust of column 8 in m/s",
            "the direction from 270 plus column 3 in deg",
            "no shear or vertical wind",
            ranges=_ranges(speeds, directions),
        ),
        record.notes,
    )
