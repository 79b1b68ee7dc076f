"""The plant: turbines, the wind that couples them, and their sensors, on one clock."""

from collections.abc import Mapping

import numpy as np

from harness.plant.actuators import YawDrive
from harness.plant.disks import Disks
from harness.plant.inflow import Inflow
from harness.plant.mixed import MixedTurbines
from harness.plant.picture import FlowField, draw_flow
from harness.plant.rotors import Rotors
from harness.plant.sensors import Sensors
from modelspec.arrays import Array
from modelspec.case import Case
from modelspec.spec.events import Trip


class Plant:
    """Starts aligned, and greedy or feathered. Every array it returns is the caller's own.

    Without `developed_wakes` the wakes only begin at time 0, as they do in FAST.Farm.
    """

    def __init__(self, case: Case, *, developed_wakes: bool = True) -> None:
        scenario = case.spec.scenario
        self._case, self._step, self._steps = case, scenario.step, 0
        # The signals are those of the host that the library is set up for.
        self._yaw_sign = -1 if case.spec.parameters.get("yaw_clockwise", 0) > 0.5 else 1
        self._trips = [event for event in scenario.events if isinstance(event, Trip)]
        for_wind, for_noise = np.random.default_rng(scenario.seed).spawn(2)
        self._sensors = Sensors(case, for_noise)
        self._inflow = Inflow(case, for_wind)
        harmonics = self._inflow.harmonics.now
        models = [
            Rotors(each, harmonics) if each.turbine.has_rotor else Disks(each)
            for each in case.in_each_type()
        ]
        self._turbines = MixedTurbines(case.fleet, models) if models[1:] else models[0]
        if developed_wakes:
            self._inflow.develop_wakes(self._turbines.greedy_thrust)
        self._inflow.start()
        self._turbines.start(self._inflow.rotor_wind)
        self._nacelles = YawDrive(case, self._inflow.angle)
        self._meet_wind()

    @property
    def time(self) -> float:
        return self._steps * self._step

    def measure(self) -> dict[str, Array]:
        """Each of `modelspec.signals.MEASUREMENTS`, with its noise and faults."""
        nacelle_angle = self._nacelles.angle
        exact = self._turbines.readings(self._inflow.hub_wind, nacelle_angle)
        exact["nacelle_angle"] = self._yaw_sign * nacelle_angle
        exact["yaw_error"] = self._yaw_sign * (self._inflow.vane_angle - nacelle_angle)
        return self._sensors.read(self._steps, self.time, exact)

    def step(self, commands: Mapping[str, Array]) -> None:
        """Advances by `scenario.step` under `modelspec.signals.COMMANDS`."""
        if self._inflow.is_due(self._steps):
            self._inflow.update(self._steps, self._turbines.thrust_coefficient, self._yaw())
        self._turbines.step(commands)
        self._nacelles.step({"yaw_rate": self._yaw_sign * commands["yaw_rate"]})
        self._steps += 1
        self._inflow.move_to(self._steps)
        self._meet_wind()

    def truth(self) -> dict[str, Array]:
        """What the turbines really do, free of noise and sensor faults."""
        truth = self._turbines.truth()
        tripped = self._tripped()
        if tripped is not None:
            truth["available_power"][tripped] = 0.0
        return truth | {"wind": self._inflow.rotor_wind.copy(), "yaw": self._yaw()}

    def flow_field(self) -> FlowField:
        return draw_flow(self._case, self._inflow, self.time, self._nacelles.angle)

    def _meet_wind(self) -> None:
        yaw = self._nacelles.angle - self._inflow.angle
        self._turbines.meet(self._inflow.rotor_wind, yaw, self._tripped())

    def _yaw(self) -> Array:
        return (self._nacelles.angle - self._inflow.angle + np.pi) % (2 * np.pi) - np.pi

    def _tripped(self) -> Array | None:
        """A mask, or None when no turbine is, which spares most steps the work."""
        numbers = [trip.turbine - 1 for trip in self._trips if trip.active(self.time)]
        return np.bincount(numbers, minlength=self._case.count) > 0 if numbers else None
