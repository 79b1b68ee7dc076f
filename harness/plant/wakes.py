"""All the wakes of a farm: their transport, and what they add up to at each rotor."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from harness.plant import gaussian
from harness.plant.mean_wind import turbine_positions
from harness.plant.trail import Trail
from harness.plant.turbulence import LATERAL_STRENGTH
from modelspec.arrays import Array
from modelspec.case import Case

TRANSPORT_SPEED = 0.8  # of the free stream
REACH = 100.0  # diameters
BEYOND_FARM = 25.0  # diameters of wake that a picture may show
FELT_DEFICIT = 0.05  # m/s; the edge of a wake, for added turbulence
_STRONGEST_ADDED = 0.15  # intensity, to bound a wake's width
_ABREAST = 1e-3  # diameters; turbines no further apart along the wind do not wake each other
# A rotor is sampled at three by three points.
_POINT_SPACING = 0.25
_COLUMNS = _POINT_SPACING * np.array([[-1.0], [0.0], [1.0]])
_HUB = 1


class Shelter(NamedTuple):
    """What the wakes do at each turbine."""

    rotor: Array  # fraction of the free stream that is left, as a cubic mean
    hub: Array  # the same at the hub
    stirring: Array  # see `gaussian.stirring`


class _Pairs(NamedTuple):
    """The turbines that may lie in another's wake, ordered by the one that does."""

    source: Array
    target: Array
    travelled: Array
    leftward: Array  # of the target from the source's trail
    targets: Array  # each once
    starts: Array  # of each target's pairs


class Wakes:
    def __init__(self, case: Case, heading: complex) -> None:
        scenario = case.spec.scenario
        given = scenario.wake_turbulence
        self._ambient = scenario.turbulence if given is None else given
        self._diameter, self._count = case.turbine.diameter, case.count
        fleet = case.fleet
        self.sizes, self.heights, self._wind_shares = fleet.sizes, fleet.heights, fleet.wind_shares
        # With all hubs at one height, the rows above and below a hub are alike.
        rows = {0: 1 / 9, 1: 1 / 9, -1: 1 / 9} if self.heights.any() else {0: 1 / 9, 1: 2 / 9}
        self._rows = _POINT_SPACING * np.array(list(rows))[:, None, None]
        self._weights = np.repeat(list(rows.values()), 3)
        self.positions = turbine_positions(case) / self._diameter
        self.reach = min(
            math.hypot(*np.ptp(case.layout, axis=0)) / self._diameter + BEYOND_FARM, REACH
        )
        widening = gaussian.growth(math.hypot(self._ambient, _STRONGEST_ADDED))
        self._cone = 3 * math.hypot(widening, LATERAL_STRENGTH * scenario.turbulence)

        near = KDTree(case.layout / self._diameter).query_pairs(self.reach, output_type="ndarray")
        near = np.concatenate([near, near[:, ::-1]])
        self._source, self._target = near[np.lexsort(near.T)].T
        self._apart = self.positions[self._target] - self.positions[self._source]

        nothing = np.zeros(case.count)
        self.trail = Trail(self._parcels(nothing, nothing, nothing, nothing), self.reach, heading)
        self._pairs = self._find_pairs()

    def half_width(self, travelled: Array | float) -> Array | float:
        """Beyond which no wake is felt, however it is deflected or meanders; in diameters."""
        return 2.0 * float(self.sizes.max()) + self._cone * travelled

    def develop(self, thrust: Array, stirring: Array) -> None:
        """Lays straight wakes over their whole length, as aligned rotors leave them."""
        nothing = np.zeros(self._count)
        self.trail.fill(self._parcels(thrust, nothing, stirring, nothing))

    def shed(self, thrust: Array, yaw: Array, stirring: Array, crosswind: Array) -> None:
        """`thrust` is the coefficient before yaw; `crosswind` is a fraction of the free stream."""
        self.trail.shed(self._parcels(thrust, yaw, stirring, crosswind))

    def advance(self, air_travel: float, heading: complex) -> None:
        was_straight = self.trail.straight
        self.trail.advance(TRANSPORT_SPEED * air_travel / self._diameter, heading)
        if not (was_straight and self.trail.straight):
            self._pairs = self._find_pairs()

    def section(self, turbine: int, travelled: Array) -> gaussian.Section:
        thrust, yaw, intensity, drift = self.trail.recall(turbine, travelled)
        size = self.sizes[turbine]
        own = gaussian.section(travelled / size, thrust, yaw, intensity)
        centre = size * own.centre + drift * travelled
        return gaussian.Section(centre, size * own.width, size * own.height, own.depth)

    def shelter(self, wind_speed: float) -> Shelter:
        source, target, travelled, leftward, targets, starts = self._pairs
        shelter = Shelter(self._wind_shares.copy(), self._wind_shares.copy(), np.zeros(self._count))
        if len(source) == 0:
            return shelter
        thrust, yaw, intensity, drift = self.trail.recall(source, travelled)
        own, other = self.sizes[source], self.sizes[target]
        section = gaussian.section(travelled / own, thrust, yaw, intensity)
        level = section.deficit((leftward - drift * travelled + other * _COLUMNS) / own)
        upward = (self.heights[target] - self.heights[source] + other * self._rows) / own
        deficit = np.concatenate(level * np.exp(-0.5 * (upward / section.height) ** 2))

        left = np.maximum(1 - np.sqrt(np.add.reduceat(deficit**2, starts, axis=1)), 0.0)
        overlap = self._weights @ (deficit > FELT_DEFICIT / wind_speed)
        stirring = overlap * gaussian.stirring(travelled / own, thrust, yaw)
        shelter.rotor[targets] *= np.cbrt(self._weights @ left**3)
        shelter.hub[targets] *= left[_HUB]
        shelter.stirring[targets] = np.maximum.reduceat(stirring, starts)
        return shelter

    def _parcels(self, thrust: Array, yaw: Array, stirring: Array, crosswind: Array) -> Array:
        weakest, strongest = gaussian.THRUST_RANGE
        parcels = np.empty((self._count, 4))
        parcels[:, 0] = np.maximum(
            np.minimum(thrust, strongest) * np.maximum(np.cos(yaw), 0), weakest
        )
        parcels[:, 1] = np.clip(yaw, -gaussian.MAX_YAW, gaussian.MAX_YAW)
        parcels[:, 2] = np.hypot(self._ambient, stirring * self._ambient**gaussian.AMBIENT_EXPONENT)
        parcels[:, 3] = crosswind / TRANSPORT_SPEED
        return parcels

    def _find_pairs(self) -> _Pairs:
        apart = self._apart * self.trail.heading.conjugate()
        behind = np.flatnonzero(apart.real > _ABREAST)
        travelled, bend = self.trail.path(apart.real[behind])
        leftward = apart.imag[behind] - bend
        felt = np.flatnonzero(np.abs(leftward) < self.half_width(travelled))
        target = self._target[behind[felt]]
        starts = np.flatnonzero(np.diff(target, prepend=-1))
        source = self._source[behind[felt]]
        return _Pairs(source, target, travelled[felt], leftward[felt], target[starts], starts)
