"""What a source says of a turbine: its constants, each with where it came from."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from modelspec.tables import RotorTable


class Value(NamedTuple):
    number: float
    origin: str


class Rotor(NamedTuple):
    table: Callable[[], RotorTable]  # not called if the spec names a table of its own
    origin: str


@dataclass
class Found:
    values: dict[str, Value] = field(default_factory=dict)  # by the keys of `[turbine]`
    rotor: Rotor | None = None
    air_density: float | None = None
    doubts: dict[str, str] = field(default_factory=dict)  # a warning, unless the spec sets its key

    def put(self, name: str, number: float, path: Path, how: str) -> None:
        self.values[name] = Value(number, f"{path.name}, {how}")
