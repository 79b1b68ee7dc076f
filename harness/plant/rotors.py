"""Turbines with a rotor, a flexible drivetrain, a tower, a pitch actuator and a generator."""

import math
from collections.abc import Mapping

import numpy as np

from harness.plant.actuators import Command
from harness.plant.aerodynamics import MIN_PITCH, RotorTable
from harness.plant.linear import LinearSystem
from harness.plant.mean_wind import CALM
from modelspec.arrays import Array
from modelspec.case import Case
from modelspec.turbine import MAX_PITCH, Turbine

GENERATOR_LAG = 0.02  # s
PITCH_LAG = 0.1  # s
TOWER_DAMPING = 0.01  # of critical, from the structure alone
TOP_SLOPE = 1.5  # a cantilever's, times its height over its sway
PULL_OUT_TORQUE = 2.0  # of rated
STOPPING_TIME = 1.0  # s; torque fades near standstill, so that it cannot reverse the rotor
STRONGEST_WIND = 100.0  # m/s


class Rotors:
    def __init__(self, case: Case) -> None:
        turbine = self._turbine = case.turbine
        step, count = case.spec.scenario.step, case.count
        self._table = RotorTable(turbine, count)
        self._winds = np.linspace(CALM, 50.1, 1001)
        self._greedy = turbine.steady(self._winds)
        self._half_rho_area = turbine.half_rho_area
        self._pitch_share = -math.expm1(-step / PITCH_LAG)
        self._pitch_stride = turbine.max_pitch_rate * step
        self._torque_per_speed = turbine.inertia / (turbine.gear_ratio * STOPPING_TIME)
        self._tower_stiffness, self._tower_damping = _tower(turbine, turbine.tower_frequency)

        self._body = LinearSystem(_rates(turbine), step, count)
        self._rotor_speed, self._generator_speed, self._twist = self._body.states[:3]
        self._torque, self._sway, self._sway_speed = self._body.states[3:6]
        self._rotor_torque, self._thrust, self._torque_demand, self._brake = self._body.inputs
        self._side_acceleration = _rates(turbine)[-1, : len(self._body.states)]
        self._pitch = np.zeros(count)
        self._wind = np.zeros(count)
        self._tripped: Array | None = None
        self.thrust_coefficient = np.zeros(count)

    def greedy_thrust(self, wind: Array) -> Array:
        return np.interp(wind, self._winds, self._greedy.thrust_coefficient)

    def start(self, wind: Array) -> None:
        turbine = self._turbine
        steady = turbine.steady(wind)
        self._pitch[:], self._rotor_speed[:] = steady.pitch, steady.rotor_speed
        self._generator_speed[:] = turbine.gear_ratio * steady.rotor_speed
        self._torque[:] = steady.power / (turbine.generator_efficiency * self._generator_speed)
        self._twist[:] = turbine.gear_ratio * self._torque / turbine.shaft_stiffness
        self.meet(wind, np.zeros_like(wind), None)
        self._sway[:] = self._thrust / self._tower_stiffness
        self._body.states[6] -= (
            self._side_acceleration @ self._body.states / self._side_acceleration[6]
        )
        self._pitch_command = Command("pitch_demand", MIN_PITCH, MAX_PITCH, self._pitch)
        strongest = PULL_OUT_TORQUE * turbine.rated_torque
        self._torque_command = Command("torque_demand", 0.0, strongest, self._torque)

    def meet(self, wind: Array, yaw: Array, tripped: Array | None) -> None:
        """Finds the loads of the present instant, which act through the next step."""
        turbine = self._turbine
        self._tripped = tripped
        if tripped is not None:
            self._torque[tripped] = 0.0
        self._wind = wind * np.maximum(np.cos(yaw), 0.0) ** (turbine.yaw_power_exponent / 3)
        relative = np.minimum(np.maximum(self._wind - self._sway_speed, CALM), STRONGEST_WIND)
        coefficients = self._table(self._rotor_speed * turbine.radius / relative, self._pitch)
        self.thrust_coefficient = coefficients[1]
        force = self._half_rho_area * relative * relative
        np.multiply(force * turbine.radius, coefficients[0], out=self._rotor_torque)
        np.multiply(force, self.thrust_coefficient, out=self._thrust)

    def step(self, commands: Mapping[str, Array]) -> None:
        """A host may add `obeyed_pitch`, `disconnected` and `brake_torque`."""
        pitch = self._pitch_command.take(
            {"pitch_demand": commands.get("obeyed_pitch", commands["pitch_demand"])}
        )
        stopping = self._torque_per_speed * self._rotor_speed
        np.minimum(self._torque_command.take(commands), stopping, out=self._torque_demand)
        np.minimum(commands.get("brake_torque", 0.0), stopping, out=self._brake)
        if "disconnected" in commands:
            self._torque[commands["disconnected"]] = self._torque_demand[
                commands["disconnected"]
            ] = 0.0
        if self._tripped is not None:
            pitch = np.where(self._tripped, MAX_PITCH, pitch)
            self._torque_demand[self._tripped] = 0.0
        move = self._pitch_share * (pitch - self._pitch)
        self._pitch += np.minimum(np.maximum(move, -self._pitch_stride), self._pitch_stride)
        self._body.step()
        np.maximum(self._rotor_speed, 0.0, out=self._rotor_speed)

    def readings(self, hub_wind: Array, nacelle_angle: Array) -> dict[str, Array]:
        spring = self._tower_stiffness * self._sway + self._tower_damping * self._sway_speed
        acceleration = (self._thrust - spring) / self._turbine.tower_mass
        sideways = self._side_acceleration @ self._body.states
        # OpenFAST gives it in the tower's axes, which do not yaw.
        at_top = (acceleration + 1j * sideways) * np.exp(1j * nacelle_angle)
        return {
            "generator_speed": self._generator_speed,
            "rotor_speed": self._rotor_speed,
            "pitch": self._pitch,
            "generator_torque": self._torque,
            "power": self._power(),
            "hub_wind": hub_wind,
            "tower_acceleration": at_top.real,
            "tower_side_acceleration": at_top.imag,
            "shaft_torque": self._shaft_torque(),
            "shaft_force": self._thrust,
        }

    def truth(self) -> dict[str, Array]:
        turbine = self._turbine
        return {
            "power": self._power(),
            "thrust": self._thrust.copy(),
            "available_power": np.interp(self._wind, self._winds, self._greedy.power),
            "generator_speed": self._generator_speed.copy(),
            "generator_torque": self._torque.copy(),
            "pitch": self._pitch.copy(),
            "tower_moment": self._tower_stiffness * turbine.hub_height * self._sway,
            "shaft_torque": self._shaft_torque(),
        }

    def _shaft_torque(self) -> Array:
        turbine = self._turbine
        slip = self._rotor_speed - self._generator_speed / turbine.gear_ratio
        return turbine.shaft_stiffness * self._twist + turbine.shaft_damping * slip

    def _power(self) -> Array:
        return self._turbine.generator_efficiency * self._torque * self._generator_speed


def _tower(turbine: Turbine, hertz: float) -> tuple[float, float]:
    """Modal stiffness and damping."""
    frequency = 2 * math.pi * hertz
    return turbine.tower_mass * frequency**2, 2 * TOWER_DAMPING * turbine.tower_mass * frequency


def _rates(turbine: Turbine) -> Array:
    """The equations of motion, each a row of factors on the eight states and four inputs."""
    unit = np.eye(12)
    rotor_speed, generator_speed, twist, torque, sway, sway_speed, side, side_speed = unit[:8]
    rotor_torque, thrust, torque_demand, brake = unit[8:]
    ratio = turbine.gear_ratio
    slip = rotor_speed - generator_speed / ratio
    shaft_torque = turbine.shaft_stiffness * twist + turbine.shaft_damping * slip
    stiffness, damping = _tower(turbine, turbine.tower_frequency)
    side_stiffness, side_damping = _tower(turbine, turbine.tower_side_frequency)
    # The generator's reaction rolls the nacelle, and so bends the tower to the side.
    reaction = -TOP_SLOPE / turbine.hub_height * ratio * torque
    return np.array(
        [
            (rotor_torque - shaft_torque)
            / (turbine.inertia - turbine.generator_inertia * ratio**2),
            (shaft_torque / ratio - torque - brake) / turbine.generator_inertia,
            slip,
            (torque_demand - torque) / GENERATOR_LAG,
            sway_speed,
            (thrust - stiffness * sway - damping * sway_speed) / turbine.tower_mass,
            side_speed,
            (reaction - side_stiffness * side - side_damping * side_speed) / turbine.tower_mass,
        ]
    )
