"""The wind at each turbine: mean, wakes and turbulence, found about once a second."""

import cmath
from collections.abc import Callable

import numpy as np

from harness.plant.gaussian import AMBIENT_EXPONENT
from harness.plant.mean_wind import CALM, MeanWind, turbine_positions
from harness.plant.sampling import Harmonics
from harness.plant.turbulence import Turbulence
from harness.plant.wakes import Wakes
from modelspec.arrays import Array
from modelspec.case import Case

UPDATE_TIME = 1.0  # s, to the nearest step
_MOST_SWEEPS = 200


class Inflow:
    """Per turbine, at the present step.

    `rotor_wind` and `hub_wind` are in m/s. `angle` is the mean wind's and `vane_angle` is the
    turbulent wind's at the hub.
    """

    def __init__(self, case: Case, random: np.random.Generator) -> None:
        scenario = case.spec.scenario
        self._step, self._intensity = scenario.step, scenario.turbulence
        self._positions = turbine_positions(case)
        self._weights = _interpolation_weights(round(UPDATE_TIME / scenario.step))
        self._interval = len(self._weights) * scenario.step
        self.mean = MeanWind(case)
        self.turbulence = Turbulence(case, random)
        self.wakes = Wakes(case, cmath.rect(1.0, self.mean.angle(0.0)))

        self._shelter = self.wakes.shelter(self.mean.speed(0.0))
        self._crosswind = np.zeros(case.count)
        self.harmonics = Harmonics(case, random.spawn(1)[0])
        # Two knots of the mean, then four of the turbulence, around the present.
        self._knots = np.zeros((6, 4, case.count))
        self._flat_knots = self._knots.reshape(6, -1)
        self._now = np.zeros((4, case.count))
        self._flat_now, self._speeds = self._now.reshape(-1), self._now[:2]
        self.rotor_wind, self.hub_wind, self.vane_angle, self.angle = self._now

    def develop_wakes(self, greedy_thrust: Callable[[Array], Array]) -> None:
        """Finds the steady wakes. Each sweep settles at least one more turbine of every row."""
        free = self.mean.local_speed(0.0, self._positions)
        for _ in range(_MOST_SWEEPS):
            before = self._shelter
            self.wakes.develop(greedy_thrust(free * before.rotor), before.stirring)
            self._shelter = self.wakes.shelter(self.mean.speed(0.0))
            if np.allclose(self._shelter, before, rtol=0, atol=1e-7):
                break

    def start(self) -> None:
        self._push_mean(0.0)
        for _ in range(3):
            self._push_turbulence(0.0)
        # Time 0 is the end of an interval, and the first step brings the next one's knots.
        self._interpolate(-1)

    def is_due(self, steps: int) -> bool:
        """Whether `update` must come before the step that follows this many."""
        return steps % len(self._weights) == 0

    def update(self, steps: int, thrust: Array, yaw: Array) -> None:
        """Sheds the present thrust coefficients and yaws, and finds the wind one update ahead."""
        time = steps * self._step + self._interval
        speed = self.mean.speed(time)
        self.wakes.shed(thrust, yaw, self._shelter.stirring, self._crosswind)
        self.wakes.advance(speed * self._interval, cmath.rect(1.0, self.mean.angle(time)))
        self._shelter = self.wakes.shelter(speed)
        self._push_mean(time)
        self._push_turbulence(time)
        added = self._intensity**AMBIENT_EXPONENT * self._shelter.stirring
        deviation = speed * np.hypot(self._intensity, added)
        self.harmonics.aim(self._knots[1, 0], deviation, speed * self._interval, len(self._weights))

    def move_to(self, steps: int) -> None:
        self._interpolate((steps - 1) % len(self._weights))
        self.harmonics.step()

    def _interpolate(self, row: int) -> None:
        np.dot(self._weights[row], self._flat_knots, out=self._flat_now)
        np.maximum(self._speeds, CALM, out=self._speeds)

    def _push_mean(self, time: float) -> None:
        free, knots = self.mean.local_speed(time, self._positions), self._knots
        knots[0] = knots[1]
        knots[1, 0], knots[1, 1] = free * self._shelter.rotor, free * self._shelter.hub
        knots[1, 2:] = self.mean.angle(time)

    def _push_turbulence(self, time: float) -> None:
        if self._intensity == 0:
            return
        speed, heading, knots = self.mean.speed(time), self.wakes.trail.heading, self._knots
        self.turbulence.advance(speed * self._interval * heading)
        eddies = self.turbulence.at_turbines(heading)
        ambient = speed * self._intensity
        added = speed * self._intensity**AMBIENT_EXPONENT * self._shelter.stirring
        knots[2:5] = knots[3:6]
        knots[5, 0] = ambient * eddies.rotor + added * eddies.added_rotor
        knots[5, 1] = ambient * eddies.hub + added * eddies.added_hub
        knots[5, 2] = np.arctan2(ambient * eddies.vane, knots[1, 1])
        self._crosswind = self._intensity * eddies.meander


def _interpolation_weights(steps: int) -> Array:
    """For each step of an interval: linear for the mean, Catmull-Rom for the turbulence.

    The cubic keeps the wind's slope continuous, but would overshoot at the edge of a wake's front.
    """
    t = np.arange(1, steps + 1) / steps
    s = 1 - t
    cubic = [-t * s**2 / 2, s + t * s * (1 - 1.5 * t), t + t * s * (1 - 1.5 * s), -s * t**2 / 2]
    return np.column_stack([s, t, *cubic])
