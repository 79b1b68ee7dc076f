"""All the wakes of a farm: their transport, and what they add up to at each rotor."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from harness.compiled import Records, clip, compiled, inner, record, records
from harness.plant import gaussian
from harness.plant.mean_wind import turbine_positions
from harness.plant.trail import Trail, recall
from harness.plant.turbulence import LATERAL_STRENGTH
from modelspec.arrays import Array
from modelspec.cases.case import Case
from modelspec.physics.wake_settings import WAKE_SETTINGS, WakeSetting

TRANSPORT_SPEED = 0.8  # of the free stream
REACH = 100.0  # diameters
BEYOND_FARM = 25.0  # diameters of wake that a picture may show
FELT_DEFICIT = 0.05  # m/s; the edge of a wake, for added turbulence
_STRONGEST_ADDED = 0.15  # intensity, to bound a wake's width
_ABREAST = 1e-3  # diameters; turbines no further apart along the wind do not wake each other
_POINT_SPACING = 0.25  # diameters; a rotor is sampled at three by three points
# What a turbine sheds into the wind.
_THRUST, _YAW, _STEER, _INTENSITY, _DRIFT = range(5)

_SITE = record(
    *("diameter", "height", "wind_share"),  # as `Fleet` has them
    "rotor",  # the fraction of the free stream that the wakes leave, as a cubic mean
    "hub",  # the same at the hub
    "stirring",  # see `gaussian.stirring`
    "cross_flow",  # of the wakes of yawed rotors, as a fraction of the free stream
    squares=(float, (3, 3)),  # of the deficits at each point
)


class _Pairs(NamedTuple):
    """The turbines that may lie in another's wake."""

    source: Array
    target: Array
    travelled: Array
    leftward: Array  # of the target from the source's trail


class Wakes:
    """`sites` holds what the wakes do at each turbine, as `shelter` last found it."""

    def __init__(self, case: Case, heading: complex) -> None:
        scenario = case.spec.scenario
        self._setting = WAKE_SETTINGS[scenario.wakes]
        self._ambient = scenario.recovery_turbulence
        self._diameter, self._count = case.turbine.diameter, case.count
        fleet = case.fleet
        self.sites = records(
            case.count,
            _SITE,
            diameter=fleet.sizes,
            height=fleet.heights,
            wind_share=fleet.wind_shares,
        )
        self.positions = turbine_positions(case) / self._diameter
        self.reach = min(
            math.hypot(*np.ptp(case.layout, axis=0)) / self._diameter + BEYOND_FARM, REACH
        )
        widening = gaussian.growth(self._setting, math.hypot(self._ambient, _STRONGEST_ADDED))
        self._cone = 3 * math.hypot(widening, LATERAL_STRENGTH * scenario.turbulence)

        near = KDTree(case.layout / self._diameter).query_pairs(self.reach, output_type="ndarray")
        near = np.concatenate([near, near[:, ::-1]])
        self._source, self._target = near[np.lexsort(near.T)].T
        self._apart = self.positions[self._target] - self.positions[self._source]

        nothing = np.zeros(case.count)
        self.trail = Trail(self._parcels(nothing, nothing, nothing), self.reach, heading)
        self._pairs = self._find_pairs()

    def half_width(self, travelled: Array | float) -> Array | float:
        """Beyond which no wake is felt, however it is deflected or meanders; in diameters."""
        return 2.0 * float(self.sites["diameter"].max()) + self._cone * travelled

    def develop(self, thrust: Array) -> None:
        """Lays straight wakes over their whole length, as aligned rotors leave them."""
        nothing = np.zeros(self._count)
        self.trail.fill(self._parcels(thrust, nothing, nothing))

    def shed(self, thrust: Array, yaw: Array, crosswind: Array) -> None:
        """`thrust` is the coefficient before yaw; `crosswind` is a fraction of the free stream."""
        self.trail.shed(self._parcels(thrust, yaw, crosswind))

    def advance(self, air_travel: float, heading: complex) -> None:
        was_straight = self.trail.straight
        self.trail.advance(TRANSPORT_SPEED * air_travel / self._diameter, heading)
        if not (was_straight and self.trail.straight):
            self._pairs = self._find_pairs()

    def section(self, turbine: int, travelled: Array) -> gaussian.Section:
        place, size = self.trail.place(travelled), self.sites["diameter"][turbine]
        return _section(self._setting, self.trail.record, place, turbine, size, travelled)[0]

    def shelter(self, wind_speed: float) -> None:
        places = self.trail.place(self._pairs.travelled)
        felt = FELT_DEFICIT / wind_speed
        _shelter(self._setting, self.sites, self.trail.record, places, *self._pairs, felt)

    def _parcels(self, thrust: Array, yaw: Array, crosswind: Array) -> Array:
        parcels = np.empty((self._count, 5))
        parcels[:, _THRUST], parcels[:, _YAW], parcels[:, _DRIFT] = thrust, yaw, crosswind
        _wrap_up(self._setting, parcels, self.sites, self._ambient)
        return parcels

    def _find_pairs(self) -> _Pairs:
        apart = self._apart * self.trail.heading.conjugate()
        behind = np.flatnonzero(apart.real > _ABREAST)
        travelled, bend = self.trail.path(apart.real[behind])
        leftward = apart.imag[behind] - bend
        felt = np.flatnonzero(np.abs(leftward) < self.half_width(travelled))
        source, target = self._source[behind[felt]], self._target[behind[felt]]
        return _Pairs(source, target, travelled[felt], leftward[felt])


@compiled
def _wrap_up(setting: WakeSetting, parcels: Array, sites: Records, ambient: float) -> None:
    weakest, strongest = gaussian.THRUST_RANGE
    for k in range(len(sites)):
        yaw = (parcels[k, _YAW] + math.pi) % math.tau - math.pi
        thrust = min(parcels[k, _THRUST], strongest) * max(math.cos(yaw), 0.0)
        added = sites[k].stirring * ambient**gaussian.AMBIENT_EXPONENT
        parcels[k, _THRUST] = max(thrust, weakest)
        parcels[k, _YAW] = clip(yaw, -gaussian.MAX_YAW, gaussian.MAX_YAW)
        steer = yaw + setting.secondary_steering * sites[k].cross_flow
        parcels[k, _STEER] = clip(steer, -gaussian.MAX_YAW, gaussian.MAX_YAW)
        parcels[k, _INTENSITY] = math.hypot(ambient, added)
        parcels[k, _DRIFT] *= setting.meandering / TRANSPORT_SPEED


@inner
def _section(
    setting: WakeSetting, trail: Array, place: Any, source: int, size: float, travelled: Any
) -> tuple[gaussian.Section, Any]:
    """In the farm's diameters, and the wake's stirring there."""
    thrust, yaw = recall(trail, place, source, _THRUST), recall(trail, place, source, _YAW)
    steer, intensity = (
        recall(trail, place, source, _STEER),
        recall(trail, place, source, _INTENSITY),
    )
    own = gaussian.section(setting, travelled / size, thrust, yaw, steer, intensity)
    centre = size * own.centre + recall(trail, place, source, _DRIFT) * travelled
    section = gaussian.Section(centre, size * own.width, size * own.height, own.depth)
    return section, gaussian.stirring(setting, travelled / size, thrust, yaw)


@compiled
def _shelter(
    setting: WakeSetting,
    sites: Records,
    trail: Array,
    places: Array,
    sources: Array,
    targets: Array,
    travelled: Array,
    leftward: Array,
    felt: float,
) -> None:
    for k in range(len(sites)):
        sites[k].stirring = sites[k].cross_flow = 0.0
        for point in range(9):
            sites[k].squares[point // 3, point % 3] = 0.0
    for k in range(len(sources)):
        source, target = sites[sources[k]], sites[targets[k]]
        section, stirring = _section(
            setting, trail, places[k], sources[k], source.diameter, travelled[k]
        )
        sideways = math.sin(recall(trail, places[k], sources[k], _YAW)) / 9
        spacing, overlap = _POINT_SPACING * target.diameter, 0.0
        for column in range(3):
            aside = leftward[k] - section.centre + (column - 1) * spacing
            level = section.depth * gaussian.bell(aside, section.width)
            for row in range(3):
                above = target.height - source.height + (row - 1) * spacing
                deficit = level * gaussian.bell(above, section.height)
                target.squares[row, column] += deficit**2
                target.cross_flow += deficit * sideways
                overlap += (deficit > felt) / 9
        target.stirring = max(target.stirring, overlap * stirring)
    for k in range(len(sites)):
        site, cubes = sites[k], 0.0
        for point in range(9):
            cubes += max(1 - math.sqrt(site.squares[point // 3, point % 3]), 0.0) ** 3
        site.rotor = site.wind_share * (cubes / 9) ** (1 / 3)
        site.hub = site.wind_share * max(1 - math.sqrt(site.squares[1, 1]), 0.0)
