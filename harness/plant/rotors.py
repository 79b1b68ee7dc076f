"""Turbines with three pitching blades, a flexible drivetrain, a tower and perhaps a platform."""

import math
from collections.abc import Mapping

import numpy as np

from harness.plant.actuators import Command
from harness.plant.aerodynamics import MIN_PITCH, RotorTable
from harness.plant.linear import LinearSystem
from harness.plant.mean_wind import CALM
from modelspec.arrays import Array
from modelspec.case import Case
from modelspec.signals import BLADE_MOMENTS, PITCH_OFFSETS
from modelspec.turbine import (
    GENERATOR_LAG,
    MAX_PITCH,
    PITCH_LAG,
    STRUCTURAL_DAMPING,
    THRUST_ARM,
    TOP_SLOPE,
    Turbine,
)

GRAVITY = 9.81  # m/s2
IDLING_SPEED = 0.02  # of rated
PULL_OUT_TORQUE = 2.0  # of rated
STOPPING_TIME = 1.0  # s; torque fades near standstill, so that it cannot reverse the rotor
STRONGEST_WIND = 100.0  # m/s
_AROUND = np.exp(2j * np.pi / 3 * np.arange(3))[:, None]
_STATES = 10


class Rotors:
    def __init__(self, case: Case, harmonics: Array | None = None) -> None:
        """`harmonics` of the wind, 1P to 3P, are read as they change."""
        turbine = self._turbine = case.turbine
        step, count = case.spec.scenario.step, case.count
        self._step, self._is_feathered = step, case.spec.scenario.start == "feathered"
        self._harmonics = np.zeros((3, count), complex) if harmonics is None else harmonics
        self._table = RotorTable(turbine, count)
        self._winds = np.linspace(CALM, 50.1, 1001)
        self._greedy = turbine.steady(self._winds)
        self._half_rho_area, self._arm = turbine.half_rho_area, THRUST_ARM * turbine.radius
        self._pitch_share = -math.expm1(-step / PITCH_LAG)
        self._pitch_stride = turbine.max_pitch_rate * step
        self._torque_per_speed = turbine.inertia / (turbine.gear_ratio * STOPPING_TIME)

        self._rates, self._outputs = _equations(turbine)
        self._body = LinearSystem(self._rates, step, count)
        self._rotor_speed, self._generator_speed, self._twist, self._torque = self._body.states[:4]
        self._sway_speed = self._body.states[5]
        self._tilt, self._tilt_rate = self._body.states[8:]
        self._rotor_torque, self._top_force, self._side_force = self._body.inputs[:3]
        self._torque_demand, self._brake = self._body.inputs[3:]
        self._blades, self._blade_moments = np.zeros((2, 3, count))
        self._azimuth = np.arange(count) * (np.pi * (3 - np.sqrt(5))) % (2 * np.pi)  # none alike
        self._wind, self._thrust, self.thrust_coefficient = np.zeros((3, count))
        self._tripped: Array | None = None

    def greedy_thrust(self, wind: Array) -> Array:
        running = np.interp(wind, self._winds, self._greedy.thrust_coefficient)
        return running * (not self._is_feathered)

    def start(self, wind: Array) -> None:
        turbine, body = self._turbine, self._body
        steady = turbine.steady(wind)
        self._blades[:], self._rotor_speed[:] = steady.pitch, steady.rotor_speed
        self._torque[:] = steady.power / steady.rotor_speed
        self._torque /= turbine.generator_efficiency * turbine.gear_ratio
        if self._is_feathered:
            self._blades[:], self._torque[:] = MAX_PITCH, 0.0
            self._rotor_speed[:] = IDLING_SPEED * turbine.rated_rotor_speed
        self._generator_speed[:] = turbine.gear_ratio * self._rotor_speed
        self._twist[:] = turbine.gear_ratio * self._torque / turbine.shaft_stiffness
        self.meet(wind, np.zeros_like(wind), None)
        for place in (4, 6, 8):  # each bends until it no longer accelerates
            if stiffness := self._rates[place + 1, place]:
                body.states[place] -= self._rates[place + 1] @ body.both / stiffness
        self._pitch_command = Command("pitch_demand", MIN_PITCH, MAX_PITCH, self._blades)
        strongest = PULL_OUT_TORQUE * turbine.rated_torque
        self._torque_command = Command("torque_demand", 0.0, strongest, self._torque)

    def meet(self, wind: Array, yaw: Array, tripped: Array | None) -> None:
        """Finds the loads of the present instant, which act through the next step."""
        turbine, table, arm = self._turbine, self._table, self._arm
        self._tripped = tripped
        if tripped is not None:
            self._torque[tripped] = 0.0
        self._wind = wind * np.maximum(np.cos(yaw), 0.0) ** (turbine.yaw_power_exponent / 3)
        blades = np.exp(1j * self._azimuth) * _AROUND
        once, twice, thrice = self._harmonics
        relative = self._wind + (thrice * blades[0] ** 3).real
        relative -= self._sway_speed + turbine.hub_height * self._tilt_rate
        relative = np.minimum(np.maximum(relative, CALM), STRONGEST_WIND)
        tsr = self._rotor_speed * turbine.radius / relative
        pitch = np.maximum(self._blades.sum(axis=0) / 3, MIN_PITCH)
        coefficients = table(tsr, pitch)
        self.thrust_coefficient = coefficients[1]
        force = self._half_rho_area * relative * relative
        np.multiply(force * turbine.radius, coefficients[0], out=self._rotor_torque)
        self._thrust = force * self.thrust_coefficient

        # What each blade has beyond its third, to first order, as torque and thrust coefficients.
        gust = ((once + twice * blades) * blades).real / relative
        by_wind = 2 * coefficients - tsr * table.by_tsr
        uneven = by_wind[:, None] * gust + table.by_pitch[:, None] * (self._blades - pitch)
        sideways, tilting = (uneven * blades.real).sum(axis=1) * (force / 3)
        self._blade_moments = (self._thrust + force * uneven[1]) * (arm / 3)
        np.multiply(sideways, -turbine.radius / arm, out=self._side_force)
        np.add(self._thrust, TOP_SLOPE * arm / turbine.hub_height * tilting, out=self._top_force)

    def step(self, commands: Mapping[str, Array]) -> None:
        """A host may add `obeyed_pitch` of each blade, `disconnected` and `brake_torque`."""
        if (asked := commands.get("obeyed_pitch")) is None:
            offsets = np.array([commands.get(name, 0 * self._wind) for name in PITCH_OFFSETS])
            asked = commands["pitch_demand"] + offsets
        pitch = self._pitch_command.take({"pitch_demand": asked})
        stopping = self._torque_per_speed * self._rotor_speed
        np.minimum(self._torque_command.take(commands), stopping, out=self._torque_demand)
        np.minimum(commands.get("brake_torque", 0.0), stopping, out=self._brake)
        if (off := commands.get("disconnected")) is not None:
            self._torque[off] = self._torque_demand[off] = 0.0
        if self._tripped is not None:
            pitch = np.where(self._tripped, MAX_PITCH, pitch)
            self._torque_demand[self._tripped] = 0.0
        move = self._pitch_share * (pitch - self._blades)
        self._blades += np.minimum(np.maximum(move, -self._pitch_stride), self._pitch_stride)
        self._body.step()
        np.maximum(self._rotor_speed, 0.0, out=self._rotor_speed)
        self._azimuth = (self._azimuth + self._step * self._rotor_speed) % (2 * np.pi)

    def readings(self, hub_wind: Array, nacelle_angle: Array) -> dict[str, Array]:
        shaft_torque, forward, sideways, nod = self._outputs[:4] @ self._body.both
        # OpenFAST gives it in the tower's axes, which do not yaw.
        at_top = (forward + 1j * sideways) * np.exp(1j * nacelle_angle)
        return {
            "generator_speed": self._generator_speed,
            "rotor_speed": self._rotor_speed,
            **dict(zip(("pitch", "pitch_2", "pitch_3"), self._blades, strict=True)),
            "generator_torque": self._torque,
            "power": self._power(),
            "hub_wind": hub_wind,
            "tower_acceleration": at_top.real,
            "tower_side_acceleration": at_top.imag,
            "shaft_torque": shaft_torque,
            "shaft_force": self._thrust,
            "nod_acceleration": nod,
            "azimuth": self._azimuth,
            **dict(zip(BLADE_MOMENTS, self._blade_moments, strict=True)),
        }

    def truth(self) -> dict[str, Array]:
        shaft_torque, *_, fore_aft, side_side = self._outputs @ self._body.both
        return {
            "power": self._power(),
            "thrust": self._thrust,
            "available_power": np.interp(self._wind, self._winds, self._greedy.power),
            "generator_speed": self._generator_speed.copy(),
            "generator_torque": self._torque.copy(),
            "pitch": self._blades[0].copy(),
            "tower_moment": fore_aft,
            "shaft_torque": shaft_torque,
            "tower_side_moment": side_side,
            "blade_root_moment": self._blade_moments[0],
        } | ({"platform_pitch": self._tilt.copy()} if self._turbine.floating else {})

    def _power(self) -> Array:
        return self._turbine.generator_efficiency * self._torque * self._generator_speed


def _equations(turbine: Turbine) -> tuple[Array, Array]:
    """The states' rates and the outputs, each a row of factors on the states and the inputs."""
    unit = np.eye(_STATES + 5)
    rotor_speed, generator_speed, twist, torque = unit[:4]
    sway, sway_speed, side, side_speed, tilt, tilt_rate = unit[4:_STATES]
    rotor_torque, top_force, side_force, torque_demand, brake = unit[_STATES:]
    ratio, height, mass = turbine.gear_ratio, turbine.hub_height, turbine.tower_mass

    def restoring(hertz: float, place: Array, speed: Array) -> Array:
        frequency = 2 * math.pi * hertz
        return frequency**2 * place + 2 * STRUCTURAL_DAMPING * frequency * speed

    slip = rotor_speed - generator_speed / ratio
    shaft_torque = turbine.shaft_stiffness * twist + turbine.shaft_damping * slip
    bent = restoring(turbine.tower_frequency, sway, sway_speed)
    bent_aside = restoring(turbine.tower_side_frequency, side, side_speed)
    swaying = top_force / mass - bent
    # The generator's reaction rolls the nacelle, and so bends the tower to the side.
    siding = (side_force - TOP_SLOPE / height * ratio * torque) / mass - bent_aside
    tilting = top_force * height / turbine.platform_inertia
    tilting = turbine.floating * (tilting - restoring(turbine.platform_frequency, tilt, tilt_rate))
    rates = [
        (rotor_torque - shaft_torque) / (turbine.inertia - turbine.generator_inertia * ratio**2),
        (shaft_torque / ratio - torque - brake) / turbine.generator_inertia,
        slip,
        (torque_demand - torque) / GENERATOR_LAG,
        *(sway_speed, swaying, side_speed, siding, tilt_rate, tilting),
    ]
    outputs = [
        shaft_torque,
        swaying + height * tilting,
        siding,
        TOP_SLOPE / height * swaying + tilting,
        mass * height * (bent + GRAVITY * tilt - height * tilting),
        mass * height * bent_aside,
    ]
    return np.array(rates), np.array(outputs)
