"""A farm of several types: each type's model runs the whole farm, and gives its own turbines."""

from collections.abc import Mapping, Sequence

import numpy as np

from harness.plant.disks import Disks
from harness.plant.rotors import Rotors
from modelspec.arrays import Array
from modelspec.fleet import Fleet


class MixedTurbines:
    def __init__(self, fleet: Fleet, models: Sequence[Rotors | Disks]) -> None:
        self._fleet = fleet
        self._models = [(model, fleet.stand_ins(k)) for k, model in enumerate(models)]

    @property
    def thrust_coefficient(self) -> Array:
        return self._fleet.choose([model.thrust_coefficient for model, _ in self._models])

    def greedy_thrust(self, wind: Array) -> Array:
        return self._fleet.choose([model.greedy_thrust(wind) for model, _ in self._models])

    def start(self, wind: Array) -> None:
        for model, own in self._models:
            model.start(wind[own])

    def meet(self, wind: Array, yaw: Array, tripped: Array | None) -> None:
        for model, own in self._models:
            model.meet(wind[own], yaw[own], None if tripped is None else tripped[own])

    def step(self, commands: Mapping[str, Array]) -> None:
        for model, own in self._models:
            model.step({name: x[..., own] for name, x in commands.items() if np.ndim(x)})

    def readings(self, hub_wind: Array, nacelle_angle: Array) -> dict[str, Array]:
        return self._fleet.merge(
            [each.readings(hub_wind, nacelle_angle) for each, _ in self._models]
        )

    def truth(self) -> dict[str, Array]:
        return self._fleet.merge([model.truth() for model, _ in self._models])
