"""Which turbine stands where. Most farms have one type."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from modelspec.arrays import Array
from modelspec.physics.rotor_wind import SHEAR
from modelspec.physics.turbine import Turbine


@dataclass(frozen=True, eq=False)
class Fleet:
    """The first type has the highest rating. Its size and rating are the farm's units."""

    names: tuple[str, ...]
    types: tuple[Turbine, ...]
    type_of: Array  # for each turbine, a position in `types`
    files: tuple[Path | None, ...]  # that describe the types

    @classmethod
    def of_one(cls, turbine: Turbine, count: int, file: Path | None) -> "Fleet":
        return cls(("",), (turbine,), np.zeros(count, int), (file,))

    @property
    def is_mixed(self) -> bool:
        return len(self.types) > 1

    def each(self, constant: str) -> Array:
        """A constant of `Turbine`, for each turbine of the farm."""
        return self.choose([getattr(turbine, constant) for turbine in self.types])

    def choose(self, of_types: Sequence[Any]) -> Array:
        """From one value for each type, or one array whose last axis is the farm's turbines."""
        return np.asarray(np.choose(self.type_of, of_types))

    def merge(self, of_types: Sequence[Mapping[str, Any]]) -> dict[str, Array]:
        """`choose`, for each name. One that a type lacks is 0 there."""
        names = dict.fromkeys(name for each in of_types for name in each)
        return {name: self.choose([each.get(name, 0.0) for each in of_types]) for name in names}

    def stand_ins(self, place: int) -> Array:
        """Each turbine if it is of this type, and else one that is.

        A model of the whole farm in one type, fed through these, sees only what fits that type.
        """
        own = self.type_of == place
        return np.where(own, np.arange(len(own)), own.argmax())

    @property
    def sizes(self) -> Array:
        """Each rotor, in the first type's diameters."""
        return self.each("diameter") / self.types[0].diameter

    @property
    def heights(self) -> Array:
        """Each hub above the first type's, in its diameters."""
        return (self.each("hub_height") - self.types[0].hub_height) / self.types[0].diameter

    @property
    def wind_shares(self) -> Array:
        """The mean wind at each hub, over that at the first type's."""
        return (self.each("hub_height") / self.types[0].hub_height) ** SHEAR
