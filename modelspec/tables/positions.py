"""A farm as any kind of file gives it, and the checks that its positions pass."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from modelspec.arrays import Array
from modelspec.limits import MAX_TURBINES
from modelspec.tables.sheet import Source

TOO_MANY = f"the limit is {MAX_TURBINES} turbines"

_SAME_PLACE = 1.0  # m
_MAX_COORDINATE = 1e8  # m; a UTM easting with its zone in front has eight digits
_RADIUS, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3  # m; WGS 84
_WIDEST = 3e5  # m from turbine 1; there a flat map is 0.04 % short


@dataclass(frozen=True, eq=False)
class Plant:
    positions: Array  # a row per turbine: x east and y north, m
    account: str
    turbine: str = ""  # as the file names it
    diameter: float | None = None  # m
    decks: tuple[Path, ...] = ()  # OpenFAST's, for each turbine
    type_of: tuple[str, ...] = ()  # for each turbine, if the file tells
    types: dict[str, "Plant"] = field(default_factory=dict)  # as if all were of that type

    def with_types(self, type_of: Sequence[str], describe: Callable[[int], "Plant"]) -> "Plant":
        """`describe` is given the first turbine of each type."""
        types = {name: describe(list(type_of).index(name)) for name in dict.fromkeys(type_of)}
        return replace(types[type_of[0]], type_of=tuple(type_of), types=types)


def project(degrees: Array, lines: Sequence[int], source: Source) -> Array:
    """Longitude and latitude to metres, on the plane that touches the earth at turbine 1."""
    if (beyond := (np.abs(degrees) > [360, 90]).any(axis=1)).any():
        east, north = degrees[beyond.argmax()]
        cause = f"longitude {east:g} and latitude {north:g} are no place on earth"
        raise source.error(cause, lines[int(beyond.argmax())])
    longitude, latitude = np.radians(degrees - [degrees[0, 0], 0]).T
    sin, cos = np.sin(latitude), np.cos(latitude)
    normal = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * sin**2)
    around = [cos * np.cos(longitude), cos * np.sin(longitude), (1 - _ECCENTRICITY_SQUARED) * sin]
    points = normal * np.array(around)
    outward, east, polar = points = points - points[:, :1]
    if (distances := np.linalg.norm(points, axis=0)).max() > _WIDEST:
        cause = f"lies {distances.max() / 1e3:.0f} km from turbine 1; keep the rows of one farm"
        raise source.error(cause, lines[int(distances.argmax())])
    return np.column_stack([east, polar * cos[0] - outward * sin[0]])


def check_positions(positions: Array, lines: Sequence[int], source: Source) -> None:
    if len(positions) > MAX_TURBINES:
        raise source.error(TOO_MANY, lines[MAX_TURBINES])
    size = np.abs(positions).max(axis=1)
    if size.max() > _MAX_COORDINATE:
        cause = f"a coordinate of {size.max():g} m is beyond any map"
        raise source.error(cause, lines[int(size.argmax())])
    points = positions @ [1, 1j]
    pairs = np.argwhere(np.tril(np.abs(points[:, None] - points) < _SAME_PLACE, k=-1))
    if not len(pairs):
        return
    second, first = pairs[0]
    x, y = positions[second]
    if size.max() <= 360 and (positions[first] != positions[second]).any():
        raise source.error(
            f"({x:.10g}, {y:.10g}) is under {_SAME_PLACE:g} m from turbine {first + 1}, so the "
            "positions are not metres. If they are latitude and longitude, call them so; "
            "if they are km, say so in the header",
            lines[second],
        )
    raise source.error(
        f"turbine {second + 1} is in the same place as turbine {first + 1} "
        f"({source.place(lines[first])}), at ({x:.10g}, {y:.10g})",
        lines[second],
    )
