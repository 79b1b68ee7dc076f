"""The plant: turbines, the wind that couples them, and their sensors, on one clock."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from harness.compiled import Records, as_table, compiled, inner, records
from harness.plant import disks, rotors
from harness.plant.actuators import make_nacelles, turn
from harness.plant.inflow import Inflow, blow
from harness.plant.picture import FlowField, draw_flow
from harness.plant.sensors import make_faults, noise_table, spoil
from harness.plant.signals import (
    ORDERS,
    READINGS,
    TRUTH,
    TRUTH_NAMES,
    by_name,
    write_orders,
)
from modelspec.arrays import Array
from modelspec.cases.case import Case
from modelspec.spec.events import Trip

_NOISE_STEPS = 100  # drawn at once, at most


class Farm(NamedTuple):
    """All that the compiled functions work on. Most have a record for each turbine."""

    step: float  # s
    has_rotors: bool
    yaw_sign: float
    models: Records  # for each type of rotor
    rotors: Records
    disks: Records
    nacelles: Records
    winds: Records
    weights: Array  # of the wind's knots
    trips: Array  # rows of turbine, start and end
    faults: Records
    noise: Array  # for the steps ahead, in a ring
    orders: Records  # of the controller
    readings: Records
    reading_table: Array  # the same memory


class Plant:
    """Starts aligned, and greedy or feathered. Every array it returns is the caller's own."""

    def __init__(self, case: Case, inflow: Inflow | None = None) -> None:
        scenario, has_rotors = case.spec.scenario, case.turbine.has_rotor
        self.case, self.steps, self._prepared = case, 0, 0
        inflow = self._inflow = inflow or Inflow(case)
        self._random, self._levels = (
            np.random.default_rng(scenario.seed).spawn(2)[1],
            noise_table(case),
        )
        trips = [each for each in scenario.events if isinstance(each, Trip)]
        readings = records(case.count, READINGS)
        farm = self.farm = Farm(
            scenario.step,
            has_rotors,
            case.yaw_sign,
            rotors.make_models(case.fleet.types if has_rotors else (), scenario.step),
            rotors.make_rotors(case, inflow.winds["rotor"]) if has_rotors else rotors.NONE,
            disks.make_disks(case),
            make_nacelles(case, inflow.winds["angle"]),
            inflow.winds,
            inflow.weights,
            np.array([(x.turbine - 1, x.start, x.start + x.duration) for x in trips]).reshape(
                -1, 3
            ),
            make_faults(case),
            np.zeros((min(len(inflow.weights), _NOISE_STEPS), *self._levels.shape)),
            records(case.count, ORDERS),
            readings,
            as_table(readings),
        )
        self._thrust = (farm.rotors if has_rotors else farm.disks)["thrust_coefficient"]
        self._draw_noise(farm.noise[-1:])
        meet_wind(farm, 0)
        if has_rotors:
            rotors.bend(case, farm.rotors)
        sense(farm, 0)

    @property
    def time(self) -> float:
        return self.steps * self.farm.step

    @property
    def truth_names(self) -> list[str]:
        """Those of `TRUTH` that this farm has."""
        lacking = [] if self.case.fleet.each("floating").any() else ["platform_pitch"]
        if not self.farm.has_rotors:
            lacking = ["platform_pitch", "tower_side_moment", "blade_root_moment", "pitch_travel"]
        return [name for name in TRUTH_NAMES if name not in lacking]

    def prepare(self) -> int:
        """Finds the wind and the noise ahead, and returns how many steps they are good for."""
        farm, interval, ring = self.farm, len(self.farm.weights), len(self.farm.noise)
        if self._prepared == self.steps:
            if self.steps % interval == 0:
                yaw = farm.nacelles["angle"] - farm.winds["angle"]
                self._inflow.update(self.steps, self._thrust, yaw)
            if self.steps % ring == 0:
                self._draw_noise(farm.noise)
            self._prepared += min(interval - self.steps % interval, ring - self.steps % ring)
        return self._prepared - self.steps

    def measure(self) -> dict[str, Array]:
        """Each of `READING_NAMES`, with its noise and faults."""
        return by_name(self.farm.readings)

    def order(self, commands: Mapping[str, Array]) -> None:
        """`modelspec.signals.COMMANDS`, which hold until the next."""
        write_orders(commands, self.farm.orders)

    def advance(self) -> None:
        self.prepare()
        self.steps += 1
        advance(self.farm, self.steps)

    def step(self, commands: Mapping[str, Array]) -> None:
        self.order(commands)
        self.advance()

    def write_truth(self, truth: Records) -> None:
        tell(self.farm, self.steps, truth)

    def truth(self) -> dict[str, Array]:
        """What the turbines really do, free of noise and sensor faults."""
        truth = records(self.case.count, TRUTH)
        self.write_truth(truth)
        return {name: truth[name].astype(float) for name in self.truth_names}

    def flow_field(self) -> FlowField:
        return draw_flow(self.case, self._inflow, self.time, self.farm.nacelles["angle"])

    def _draw_noise(self, noise: Array) -> None:
        if self.case.spec.scenario.sensor_noise:
            self._random.standard_normal(out=noise)
            noise *= self._levels


@compiled
def advance(farm: Farm, steps: int) -> None:
    """Under `farm.orders`, from the step before to this one, of which it leaves the readings."""
    for k in range(len(farm.orders)):
        orders, tripped = farm.orders[k], _is_tripped(farm, k, steps - 1)
        if farm.has_rotors:
            rotor = farm.rotors[k]
            rotors.advance(rotor, farm.models[rotor.model], orders, tripped, farm.step)
        else:
            disks.advance(farm.disks[k], orders.disk_thrust_demand, tripped)
        turn(farm.nacelles[k], farm.yaw_sign * orders.yaw_rate, farm.step)
        blow(farm.winds[k], farm.weights, steps)
    meet_wind(farm, steps)
    sense(farm, steps)


@compiled
def meet_wind(farm: Farm, steps: int) -> None:
    for k in range(len(farm.winds)):
        wind, tripped = farm.winds[k], _is_tripped(farm, k, steps)
        facing = max(math.cos(farm.nacelles[k].angle - wind.angle), 0.0)
        if farm.has_rotors:
            rotors.meet(farm.rotors[k], farm.models[farm.rotors[k].model], wind, facing, tripped)
        else:
            disks.meet(farm.disks[k], wind.rotor, facing, tripped)


@compiled
def sense(farm: Farm, steps: int) -> None:
    table = farm.reading_table
    for k in range(len(table)):
        readings, wind, angle = farm.readings[k], farm.winds[k], farm.nacelles[k].angle
        for signal in range(table.shape[1]):
            table[k, signal] = 0.0
        if farm.has_rotors:
            rotors.read(farm.rotors[k], farm.models[farm.rotors[k].model], wind, angle, readings)
        else:
            disks.read(farm.disks[k], readings)
        readings.nacelle_angle = farm.yaw_sign * angle
        readings.yaw_error = farm.yaw_sign * (wind.vane_angle - angle + farm.nacelles[k].vane_bias)
    spoil(table, farm.noise[(steps - 1) % len(farm.noise)], farm.faults, steps, farm.step)


@compiled
def tell(farm: Farm, steps: int, truth: Records) -> None:
    for k in range(len(truth)):
        to, wind, nacelle = truth[k], farm.winds[k], farm.nacelles[k]
        if farm.has_rotors:
            rotors.tell(farm.rotors[k], farm.models[farm.rotors[k].model], to)
        else:
            disks.tell(farm.disks[k], to)
        if _is_tripped(farm, k, steps):
            to.available_power = 0.0
        to.wind, to.yaw = wind.rotor, (nacelle.angle - wind.angle + math.pi) % math.tau - math.pi
        to.nacelle_angle, to.yaw_travel, to.yaw_starts = (
            nacelle.angle,
            nacelle.travel,
            nacelle.starts,
        )


@inner
def _is_tripped(farm: Farm, turbine: int, steps: int) -> bool:
    tripped = False
    for k in range(len(farm.trips)):
        tripped |= (
            farm.trips[k, 0] == turbine and farm.trips[k, 1] <= steps * farm.step < farm.trips[k, 2]
        )
    return tripped
