"""The wind at each turbine: mean, wakes and turbulence, found about once a second."""

import cmath
import math

import numpy as np

from harness.compiled import Record, Records, compiled, inner, record, records
from harness.plant.curves import STEADY_WINDS, steady_curves
from harness.plant.gaussian import AMBIENT_EXPONENT
from harness.plant.harmonics import Harmonics
from harness.plant.mean_wind import CALM, MeanWind, turbine_positions
from harness.plant.turbulence import Turbulence
from harness.plant.wakes import Wakes
from modelspec.arrays import Array
from modelspec.cases.case import Case

UPDATE_TIME = 1.0  # s, to the nearest step
_MOST_SWEEPS = 200

_ROTOR, _HUB, _VANE, _ANGLE = range(4)
WIND = record(
    *("rotor", "hub"),  # m/s
    "vane_angle",  # of the turbulent wind at the hub
    "angle",  # of the mean wind
    knots=(float, (4, 6)),  # of each of those: two of the mean, then four of the turbulence
    harmonics=(complex, 3),
    slopes=(complex, 3),  # of the harmonics, for each step
)


class Inflow:
    """`winds` holds each turbine's, and `blow` moves one of them along the interval.

    The same seed gives the same weather, whatever the turbines do in it. Without `developed_wakes`
    the wakes only begin at time 0, as they do in FAST.Farm.
    """

    def __init__(
        self, case: Case, developed_wakes: bool = True, mean: MeanWind | None = None
    ) -> None:
        scenario = case.spec.scenario
        random = np.random.default_rng(scenario.seed).spawn(1)[0]
        self._step, self._intensity = scenario.step, scenario.turbulence
        self._positions = turbine_positions(case)
        self.weights = _interpolation_weights(round(UPDATE_TIME / scenario.step))
        self._interval = len(self.weights) * scenario.step
        self.mean = mean or MeanWind(case)
        self.turbulence = Turbulence(case, random)
        self.wakes = Wakes(case, cmath.rect(1.0, self.mean.angle(0.0)))
        self._harmonics = Harmonics(case, random.spawn(1)[0])
        self.winds = records(case.count, WIND)

        self.wakes.shelter(self.mean.speed(0.0))
        if developed_wakes and not (case.turbine.has_rotor and scenario.start == "feathered"):
            self._develop_wakes(case)
        # Time 0 is the end of an interval, and the first update brings the next one's knots.
        for _ in range(3):
            self._push_knots(0.0, self.mean.speed(0.0), self.mean.angle(0.0))
        _start(self.winds, self.weights)

    def update(self, steps: int, thrust: Array, yaw: Array) -> None:
        """Sheds the present thrust coefficients and yaws, and finds the wind one interval ahead."""
        time = steps * self._step + self._interval
        speed, angle = self.mean.speed(time), self.mean.angle(time)
        self.wakes.shed(thrust, yaw, self._intensity * self.turbulence.eddies["meander"])
        self.wakes.advance(speed * self._interval, cmath.rect(1.0, angle))
        self.wakes.shelter(speed)
        self._push_knots(time, speed, angle)
        self._harmonics.aim(self.winds, self.wakes.sites, speed, len(self.weights), self._step)

    def _develop_wakes(self, case: Case) -> None:
        """Finds the steady wakes. Each sweep settles at least one more turbine of every row."""
        free, sites = self.mean.local_speed(0.0, self._positions), self.wakes.sites
        curves = [steady_curves(each).thrust_coefficient for each in case.fleet.types]
        for _ in range(_MOST_SWEEPS):
            before = sites.copy()
            thrusts = [np.interp(free * sites["rotor"], STEADY_WINDS, each) for each in curves]
            self.wakes.develop(case.fleet.choose(thrusts))
            self.wakes.shelter(self.mean.speed(0.0))
            if max(np.abs(sites[x] - before[x]).max() for x in ("rotor", "hub", "stirring")) < 1e-7:
                break

    def _push_knots(self, time: float, speed: float, angle: float) -> None:
        self.turbulence.advance(speed * self._interval, self.wakes.trail.heading)
        free, eddies = self.mean.local_speed(time, self._positions), self.turbulence.eddies
        _push(self.winds, self.wakes.sites, eddies, free, speed, angle, self._intensity)


@compiled
def _push(
    winds: Records,
    sites: Records,
    eddies: Records,
    free: Array,
    speed: float,
    angle: float,
    intensity: float,
) -> None:
    for k in range(len(winds)):
        knots, site, eddy = winds[k].knots, sites[k], eddies[k]
        for quantity in range(4):
            for knot in (0, 2, 3, 4):
                knots[quantity, knot] = knots[quantity, knot + 1]
        knots[_ROTOR, 1], knots[_HUB, 1] = free[k] * site.rotor, free[k] * site.hub
        knots[_VANE, 1] = knots[_ANGLE, 1] = angle
        ambient, added = speed * intensity, speed * intensity**AMBIENT_EXPONENT * site.stirring
        knots[_ROTOR, 5] = ambient * eddy.rotor + added * eddy.added_rotor
        knots[_HUB, 5] = ambient * eddy.hub + added * eddy.added_hub
        knots[_VANE, 5] = math.atan2(ambient * eddy.vane, knots[_HUB, 1])


@compiled
def _start(winds: Records, weights: Array) -> None:
    for k in range(len(winds)):
        blow(winds[k], weights, len(weights))


@inner
def blow(wind: Record, weights: Array, steps: int) -> None:
    """Moves the wind on to this step, from the one before."""
    rotor = hub = vane_angle = angle = 0.0
    for knot in range(6):
        weight = weights[(steps - 1) % len(weights), knot]
        rotor += weight * wind.knots[_ROTOR, knot]
        hub += weight * wind.knots[_HUB, knot]
        vane_angle += weight * wind.knots[_VANE, knot]
        angle += weight * wind.knots[_ANGLE, knot]
    wind.rotor, wind.hub = max(rotor, CALM), max(hub, CALM)
    wind.vane_angle, wind.angle = vane_angle, angle
    for order in range(3):
        wind.harmonics[order] += wind.slopes[order]


def _interpolation_weights(steps: int) -> Array:
    """For each step of an interval: linear for the mean, Catmull-Rom for the turbulence.

    The cubic keeps the wind's slope continuous, but would overshoot at the edge of a wake's front.
    """
    t = np.arange(1, steps + 1) / steps
    s = 1 - t
    cubic = [-t * s**2 / 2, s + t * s * (1 - 1.5 * t), t + t * s * (1 - 1.5 * s), -s * t**2 / 2]
    return np.column_stack([s, t, *cubic])
