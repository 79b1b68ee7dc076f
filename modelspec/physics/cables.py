"""A radial collection grid and its ohmic losses (Siniscalchi-Minna 2018, eq. 6 and 7)."""

from dataclasses import dataclass

import numpy as np

from modelspec.arrays import Array
from modelspec.errors import InputError
from modelspec.spec.farm import CableSpec


@dataclass(frozen=True, eq=False)
class Cables:
    """Cable i runs from turbine i toward the coupling point."""

    beyond: Array  # (turbines, k): the other turbines whose power it carries, then -1
    loss_factor: Array  # resistance over voltage squared, 1/W

    def loss(self, power: Array) -> float:
        carried = power + np.append(power, 0.0)[self.beyond].sum(axis=1)
        return float(self.loss_factor @ carried**2)


def lay_cables(spec: CableSpec, layout: Array) -> Cables:
    count, size = len(layout), spec.turbines_per_feeder
    numbers = list(range(1, count + 1))
    feeders = spec.feeders or [
        numbers[start : start + size][::-1] for start in range(0, count, size)
    ]
    if sorted(number for feeder in feeders for number in feeder) != numbers:
        raise InputError(f"farm.cables.feeders: must name each of turbines 1 to {count} once")
    beyond = np.full((count, max(map(len, feeders)) - 1), -1)
    resistance = np.empty(count)
    for feeder in feeders:
        chain = np.array(feeder, dtype=int) - 1
        lengths = [spec.first_length, *np.hypot(*np.diff(layout[chain], axis=0).T)]
        for place, turbine in enumerate(chain):
            per_metre = spec.resistance[min(place, len(spec.resistance) - 1)]
            resistance[turbine] = per_metre * lengths[place]
            beyond[turbine, : len(chain) - place - 1] = chain[place + 1 :]
    return Cables(beyond, resistance / spec.voltage**2)
