"""A CasADi model of one turbine, linearised at steady points over wind and derating."""

from dataclasses import dataclass
from functools import lru_cache

import casadi as ca
import numpy as np

from modelspec.arrays import Array
from modelspec.physics.surface import PITCH_RANGE, TSR_RANGE, Surface, knots
from modelspec.physics.turbine import (
    GENERATOR_LAG,
    PITCH_LAG,
    STRUCTURAL_DAMPING,
    TOP_SLOPE,
    OperatingPoint,
    Turbine,
)

# Each state, and the mode that is named after it.
STATES = {
    "rotor_speed": "rotor speed",
    "generator_speed": "drivetrain",
    "twist": "drivetrain",
    "generator_torque": "generator",
    "pitch": "pitch actuator",
    "sway": "tower fore-aft",
    "sway_speed": "tower fore-aft",
    "side": "tower side-side",
    "side_speed": "tower side-side",
    "platform_pitch": "platform pitch",
    "platform_rate": "platform pitch",
    "thrust": "blade flap",
    "rotor_torque": "blade flap",
}
INPUTS = ("pitch_demand", "torque_demand", "wind", "wave_moment")
OUTPUTS = (
    *("generator_speed", "rotor_speed", "pitch", "generator_torque", "power", "shaft_force"),
    *("nod_acceleration", "tower_acceleration", "tower_moment", "platform_pitch"),
)
_GRAVITY = 9.81  # m/s2
# Flexible blades pass a load on late, by a time that we do not know, so both ends are taken.
_BLADE_LAGS = (0.01, 0.35)  # rad of rated turning
_STILL = 1.0  # 1/s, at which the states of a platform that is not there die away


@dataclass(frozen=True, eq=False)
class Linearised:
    """Arrays with a row for each point. dx/dt = A x + B u and y = C x + D u."""

    wind: Array  # m/s
    share: Array  # of the greedy power
    steady: OperatingPoint
    outputs: Array  # their steady values
    a: Array
    b: Array
    c: Array
    d: Array

    @property
    def count(self) -> int:
        """Of points. Their rows with flexible blades follow those with stiff ones."""
        return len(self.wind) // 2


def linearise(turbine: Turbine, wind: Array, share: Array, by_speed: bool) -> Linearised:
    """Each point comes twice, with stiff and with flexible blades."""
    lag = np.repeat(_BLADE_LAGS, len(wind)) / turbine.rated_rotor_speed
    wind, share = np.tile(wind, 2), np.tile(share, 2)
    steady = turbine.derated(wind, share, by_speed)
    given = np.array([wind, steady.rotor_speed, steady.pitch, lag])
    outputs, *flat = (np.array(each) for each in _jacobians(turbine)(given))
    matrices = (each.reshape(len(each), len(wind), -1).swapaxes(0, 1) for each in flat)
    return Linearised(wind, share, steady, outputs.T, *matrices)


@lru_cache(maxsize=8)
def _jacobians(turbine: Turbine) -> ca.Function:
    """From wind, rotor speed, pitch and the blades' lag to steady outputs, A, B, C and D."""
    x, u, lag = ca.MX.sym("x", len(STATES)), ca.MX.sym("u", len(INPUTS)), ca.MX.sym("lag")
    named = dict(zip([*STATES, *INPUTS], ca.vertsplit(ca.vertcat(x, u)), strict=True))
    rates, outputs = _motion(turbine, named, lag)
    slopes = [ca.jacobian(of, by) for of in (rates, outputs) for by in (x, u)]
    general = ca.Function("linear", [x, u, lag], [outputs, *slopes])

    point = ca.MX.sym("point", 4)
    wind, speed, pitch, lag = ca.vertsplit(point)
    thrust, torque = _aerodynamics(turbine, wind, speed, pitch)
    ratio, sway, platform = turbine.gear_ratio, *_stiffnesses(turbine)
    steady = dict.fromkeys(STATES, 0.0) | {
        "rotor_speed": speed,
        "generator_speed": ratio * speed,
        "twist": torque / turbine.shaft_stiffness,
        "generator_torque": torque / ratio,
        "pitch": pitch,
        "sway": thrust / sway,
        "platform_pitch": thrust * turbine.hub_height / platform if platform else 0.0,
        "thrust": thrust,
        "rotor_torque": torque,
    }
    demands = ca.vertcat(pitch, torque / ratio, wind, 0)
    return ca.Function("steady", [point], general(ca.vertcat(*steady.values()), demands, lag))


def _stiffnesses(turbine: Turbine) -> tuple[float, float]:
    return (
        turbine.tower_mass * (2 * np.pi * turbine.tower_frequency) ** 2,
        turbine.platform_inertia * (2 * np.pi * turbine.platform_frequency) ** 2 * turbine.floating,
    )


def _coefficient(surface: Surface, tsr: ca.MX, pitch: ca.MX) -> ca.MX:
    grid = [knots(span).tolist() for span in (TSR_RANGE, PITCH_RANGE)]
    values = ca.DM(surface.coefficients.ravel(order="F"))
    return ca.bspline(ca.vertcat(tsr, pitch), values, grid, [3, 3], 1, {})


def _aerodynamics(turbine: Turbine, wind: ca.MX, speed: ca.MX, pitch: ca.MX) -> tuple[ca.MX, ca.MX]:
    tsr = ca.fmin(ca.fmax(speed * turbine.radius / wind, TSR_RANGE[0]), TSR_RANGE[1] - 1e-9)
    force = turbine.half_rho_area * wind**2
    torque = force * turbine.radius * _coefficient(turbine.cp, tsr, pitch) / tsr
    return force * _coefficient(turbine.ct, tsr, pitch), torque


def _oscillator(force_per_mass: ca.MX, hertz: float, place: ca.MX, speed: ca.MX) -> ca.MX:
    frequency = 2 * np.pi * hertz
    return force_per_mass - frequency * (frequency * place + 2 * STRUCTURAL_DAMPING * speed)


def _motion(turbine: Turbine, v: dict[str, ca.MX], lag: ca.MX) -> tuple[ca.MX, ca.MX]:
    ratio, height, mass = turbine.gear_ratio, turbine.hub_height, turbine.tower_mass
    relative = v["wind"] - v["sway_speed"] - height * v["platform_rate"]
    thrust, torque = _aerodynamics(turbine, relative, v["rotor_speed"], v["pitch"])
    slip = v["rotor_speed"] - v["generator_speed"] / ratio
    shaft = turbine.shaft_stiffness * v["twist"] + turbine.shaft_damping * slip
    rotor_inertia = turbine.inertia - turbine.generator_inertia * ratio**2
    swaying = _oscillator(v["thrust"] / mass, turbine.tower_frequency, v["sway"], v["sway_speed"])
    reaction = -TOP_SLOPE / height * ratio * v["generator_torque"] / mass
    tilt, tilt_rate = v["platform_pitch"], v["platform_rate"]
    if turbine.floating:
        moment = (v["thrust"] * height + v["wave_moment"]) / turbine.platform_inertia
        tilting = _oscillator(moment, turbine.platform_frequency, tilt, tilt_rate)
    else:
        tilting = -_STILL * (_STILL * tilt + 3 * tilt_rate)
    rates = ca.vertcat(
        (v["rotor_torque"] - shaft) / rotor_inertia,
        (shaft / ratio - v["generator_torque"]) / turbine.generator_inertia,
        slip,
        (v["torque_demand"] - v["generator_torque"]) / GENERATOR_LAG,
        (v["pitch_demand"] - v["pitch"]) / PITCH_LAG,
        v["sway_speed"],
        swaying,
        v["side_speed"],
        _oscillator(reaction, turbine.tower_side_frequency, v["side"], v["side_speed"]),
        tilt_rate,
        tilting,
        (thrust - v["thrust"]) / lag,
        (torque - v["rotor_torque"]) / lag,
    )
    leaning = mass * (_GRAVITY * tilt - height * tilting)
    outputs = v | {
        "power": turbine.generator_efficiency * v["generator_torque"] * v["generator_speed"],
        "shaft_force": v["thrust"],
        "nod_acceleration": TOP_SLOPE / height * swaying + tilting,
        "tower_acceleration": swaying + height * tilting,
        "tower_moment": height * (_stiffnesses(turbine)[0] * v["sway"] + leaning),
    }
    return rates, ca.vertcat(*(outputs[name] for name in OUTPUTS))
