"""The controllers' steady Gaussian wake model, in CasADi (Boersma 2019, section 3.2)."""

import hashlib
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from modelspec.arrays import Array
from modelspec.physics.fleet import Fleet
from modelspec.physics.wake_settings import WAKE_SETTINGS, WakeSetting, yaw_power_exponents
from modelspec.spec import Spec

_ROUNDING = 0.2  # diameters
_ROTOR_POINTS = (-0.25, 0.0, 0.25)  # diameters from the hub, each way
_ADDED_TURBULENCE_REACH = 15.0  # diameters
_FELT_DEFICIT = 0.006  # the edge of a wake, for added turbulence
_MAX_CT = 0.9999


def wind_frame(layout: Array, direction: float) -> tuple[Array, Array]:
    """Downwind and leftward coordinates, for a compass direction in degrees."""
    angle = np.radians(270.0 - direction)
    return layout @ [np.cos(angle), np.sin(angle)], layout @ [-np.sin(angle), np.cos(angle)]


class Section(NamedTuple):
    """A cut across a wake, in the diameters of its own rotor."""

    centre: Any  # to the left of the wind through the hub
    width: Any  # standard deviations
    height: Any
    depth: Any  # at the centre, as a fraction of the free wind


def section(
    setting: WakeSetting, downwind: Any, aligned_ct: Any, yaw: Any, steer: Any, intensity: Any
) -> Section:
    """`steer` is the yaw, with what the cross flow of other wakes adds to it."""
    cos = ca.cos(yaw)
    ct = aligned_ct * cos
    core = 1 - ca.sqrt(1 - ct)
    mixing = setting.near_per_intensity * intensity + setting.near_per_deficit * core
    mixing += setting.least_mixing
    near_length = cos * (2 - core) / (np.sqrt(2) * mixing)
    growth = setting.growth_per_intensity * intensity + setting.least_growth
    # The near wake's end is rounded off, so that a solver meets no kink.
    beyond = (downwind - near_length + ca.sqrt((downwind - near_length) ** 2 + _ROUNDING**2)) / 2
    width_z0 = 1 / np.sqrt(8)
    width_y, width_z = width_z0 * cos + growth * beyond, width_z0 + growth * beyond
    spread = ca.sqrt(8 * width_y * width_z / cos)

    skew = -0.3 * steer / cos * (1 - ca.sqrt(1 - ct * cos))
    root = ca.sqrt(ct)
    bend = ca.log((1.6 + root) * (1.6 * spread - root) / ((1.6 - root) * (1.6 * spread + root)))
    shape = core**2 - 3 * np.exp(1 / 12) * core + 3 * np.exp(1 / 3)
    centre = ca.tan(skew) * (downwind - beyond) + setting.lasting_skew * skew * downwind
    centre += skew / 5.2 * shape * ca.sqrt(cos / (8 * ct)) / growth * bend
    return Section(centre, width_y, width_z, 1 - ca.sqrt(1 - ct / spread**2))


@cache
def wake_deficit(setting: WakeSetting, spread: float = 0.0) -> ca.Function:
    """(place, C_T, yaw, steer, intensity) to the deficit at nine points of a rotor.

    Its place is downwind, leftward, upward and its diameter, all in diameters of the wake's own
    rotor. C_T is that of that rotor when aligned. It is the mean over directions that
    scatter by `spread`, rad.
    """
    place = ca.SX.sym("place", 4)
    x, y, z, size = ca.vertsplit(place)
    shed = [ca.SX.sym(name) for name in ("ct", "yaw", "steer", "ti")]
    cut = section(setting, x, *shed)
    width = ca.sqrt(cut.width**2 + (spread * x) ** 2)
    deficits = [
        cut.depth
        * (cut.width / width)
        * ca.exp(
            -0.5 * ((y + size * dy - cut.centre) / width) ** 2
            - 0.5 * ((z + size * dz) / cut.height) ** 2
        )
        for dy in _ROTOR_POINTS
        for dz in _ROTOR_POINTS
    ]
    return ca.Function("wake_deficit", [place, *shed], [ca.vertcat(*deficits)])


@dataclass(frozen=True)
class SteadyFlow:
    """Per turbine."""

    wind: Array  # m/s
    ct: Array
    intensity: Array
    power: Array  # W


class SteadyFarm:
    """The farm under greedy control."""

    def __init__(self, spec: Spec, fleet: Fleet, layout: Array, as_designed: bool = False) -> None:
        """With the scenario's wakes, or with those that the controller is designed for."""
        name, self.ambient = spec.scenario.wakes, spec.scenario.recovery_turbulence
        if as_designed:
            name, self.ambient = spec.controller.design_wakes, spec.controller.design_turbulence
        self.setting = WAKE_SETTINGS[name]
        self.positions = layout / fleet.types[0].diameter
        self._winds = np.linspace(0.5, 40.0, 159)
        self._fleet, self._sizes, self.wind_shares = fleet, fleet.sizes, fleet.wind_shares
        self.power_per_wind_cubed = fleet.each("power_per_wind_cubed")
        # Finite, for the optimiser's sake.
        self.rated_power = np.minimum(
            fleet.each("greatest_power"), self.power_per_wind_cubed * self._winds[-1] ** 3
        )
        self.yaw_power_exponent = yaw_power_exponents(spec, fleet, name)
        curves = [turbine.steady(self._winds).thrust_coefficient for turbine in fleet.types]
        self._ct = np.clip(curves, 1e-3, _MAX_CT)

    @property
    def digest(self) -> str:
        """Of all that its results depend on."""
        fleet = self._fleet
        numbers = (
            *self.setting,
            self.ambient,
            self.positions,
            self._ct,
            fleet.type_of,
            self._sizes,
        )
        powers = (self.power_per_wind_cubed, self.rated_power, self.yaw_power_exponent)
        every = np.concatenate(
            [np.ravel(x) for x in (*numbers, *powers, fleet.heights, self.wind_shares)]
        )
        return hashlib.sha256(every.tobytes()).hexdigest()[:16]

    def power(self, wind: Array) -> Array:
        return np.minimum(self.power_per_wind_cubed * wind**3, self.rated_power)

    def pairs(self, direction: float) -> tuple[Array, Array, Array]:
        """Source, target and its place, for the wakes that can be felt, sources first."""
        along, across = wind_frame(self.positions, direction)
        order, sizes, heights = np.argsort(along, kind="stable"), self._sizes, self._fleet.heights
        downwind, leftward = along - along[order, None], across - across[order, None]
        felt = np.abs(leftward) < 2 * sizes.max() + 0.1 * downwind
        rank, target = np.nonzero((downwind > 0.1) & felt)
        source = order[rank]
        level = downwind[rank, target], leftward[rank, target]
        place = np.array([*level, heights[target] - heights[source], sizes[target]])
        return source, target, place / sizes[source]

    def aligned(self, wind: float, direction: float) -> SteadyFlow:
        count = len(self.positions)
        source, target, place = self.pairs(direction)
        squares = np.zeros((count, len(_ROTOR_POINTS) ** 2))
        intensity = np.full(count, self.ambient)

        def inflow(turbines: int | slice) -> Array:
            left = np.maximum(1 - np.sqrt(squares[turbines]), 0.0)
            return wind * self.wind_shares[turbines] * np.cbrt(np.mean(left**3, axis=-1))

        starts = np.flatnonzero(np.diff(source, prepend=-1))
        for shed in np.split(np.arange(len(source)), starts)[1:]:
            turbine, felt, distance = source[shed[0]], target[shed], place[0, shed]
            ct = np.interp(inflow(turbine), self._winds, self._ct[self._fleet.type_of[turbine]])
            wakes = wake_deficit(self.setting).map(len(shed))
            deficit = wakes(place[:, shed], ct, 0.0, 0.0, intensity[turbine]).full().T
            squares[felt] += deficit**2
            # Crespo and Hernandez (1996), with the exponents that FLORIS uses.
            added = ((1 - np.sqrt(1 - ct)) / 2) ** 0.8 * self.ambient**0.1 * distance**-0.32
            added *= self.setting.added_turbulence
            added *= np.mean(deficit > _FELT_DEFICIT, axis=1) * (
                distance <= _ADDED_TURBULENCE_REACH
            )
            intensity[felt] = np.maximum(intensity[felt], np.hypot(added, self.ambient))
        winds = inflow(slice(None))
        thrusts = self._fleet.choose([np.interp(winds, self._winds, each) for each in self._ct])
        return SteadyFlow(winds, thrusts, intensity, self.power(winds))
