"""What a source says of a turbine: its constants, each with where it came from."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from modelspec.tables import RotorTable
from modelspec.turbines.blade_element import Blades


class Value(NamedTuple):
    number: float
    origin: str

    def __str__(self) -> str:
        return f"{self.number:.5g} ({self.origin})"


class Rotor(NamedTuple):
    table: Callable[[], RotorTable]  # not called if the spec names a table of its own
    origin: str


@dataclass
class Found:
    values: dict[str, Value] = field(default_factory=dict)  # by the keys of `[turbine]`
    rotor: Rotor | None = None
    # What OpenFAST simulates, and its file, where `rotor` is a controller's table.
    blades: tuple[Callable[[], Blades], str] | None = None
    air_density: float | None = None
    locked_shaft: str = ""  # where that is said
    doubts: dict[str, str] = field(default_factory=dict)  # a warning, unless the spec sets its key

    def put(self, name: str, number: float, path: Path, how: str) -> None:
        self.values[name] = Value(number, f"{path.name}, {how}")

    def overrule(
        self, name: str, number: float, path: Path, how: str, within: float = 0.01
    ) -> None:
        """With the value that a simulation of these files uses, and a warning if they disagree."""
        earlier = self.values.get(name)
        self.put(name, number, path, how)
        if earlier and not math.isclose(earlier.number, number, rel_tol=within):
            self.doubts[name] = (
                f"turbine.{name}: is both {earlier} and {self.values[name]}; "
                "the second is what OpenFAST simulates, and is used"
            )
