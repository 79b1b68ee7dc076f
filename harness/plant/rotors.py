"""Turbines with three pitching blades, a flexible drivetrain, a tower and perhaps a platform."""

import cmath
import math
from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from harness.compiled import Record, Records, clip, inner, record, records
from harness.plant.actuators import taken
from harness.plant.aerodynamics import MIN_PITCH, TABLE_SHAPE, THRUST, TORQUE, look_up, rotor_table
from harness.plant.curves import STEADY_WINDS, at_wind, steady_curves
from harness.plant.mean_wind import CALM
from modelspec.arrays import Array
from modelspec.cases.case import Case
from modelspec.physics.turbine import (
    GENERATOR_LAG,
    MAX_PITCH,
    PITCH_LAG,
    STRUCTURAL_DAMPING,
    THRUST_ARM,
    TOP_SLOPE,
    Turbine,
)
from modelspec.physics.wake_settings import yaw_power_exponents

GRAVITY = 9.81  # m/s2
IDLING_SPEED = 0.02  # of rated
PULL_OUT_TORQUE = 2.0  # of rated
STOPPING_TIME = 1.0  # s; torque fades near standstill, so that it cannot reverse the rotor
STRONGEST_WIND = 100.0  # m/s
_THIRD_TURN = cmath.rect(1.0, math.tau / 3)

# A rotor's `body` holds the states of its linear part, and then that part's inputs.
_STATES, _SIZE = 10, 15
_ROTOR_SPEED, _GENERATOR_SPEED, _TWIST, _TORQUE, _SWAY, _SWAY_SPEED, _SIDE = range(7)
_TILT, _TILT_RATE, _ROTOR_TORQUE, _TOP_FORCE, _SIDE_FORCE, _TORQUE_DEMAND, _BRAKE = range(8, _SIZE)
_SHAFT_TORQUE, _FORWARD, _SIDEWAYS, _NOD, _FORE_AFT_MOMENT, _SIDE_MOMENT = range(6)  # its outputs

_CONSTANTS = (
    *("radius", "hub_height", "half_rho_area", "generator_efficiency"),
    *("gear_ratio", "inertia", "rated_torque", "max_pitch_rate"),
)
_MODEL = record(
    *_CONSTANTS,
    "pitch_share",
    transition=(float, (_STATES, _SIZE)),
    outputs=(float, (6, _SIZE)),
    greedy_power=(float, len(STEADY_WINDS)),
    table=(float, TABLE_SHAPE),
)
_ROTOR = record(
    *("azimuth", "wind", "thrust", "thrust_coefficient", "asked_torque", "pitch_travel"),
    yaw_power_exponent=float,
    model=int,
    body=(float, _SIZE),
    following=(float, _STATES),
    pitch=(float, 3),
    asked_pitch=(float, 3),
    moments=(float, 3),
)
NONE = records(0, _ROTOR)


@lru_cache(maxsize=8)
def make_models(types: tuple[Turbine, ...], step: float) -> Records:
    """The linear part is stepped exactly, with its inputs held, so no mode limits the step."""
    models = records(len(types), _MODEL, pitch_share=-math.expm1(-step / PITCH_LAG))
    for model, turbine in zip(models, types, strict=True):
        for name in _CONSTANTS:
            model[name] = getattr(turbine, name)
        rates, model["outputs"] = _equations(turbine)
        whole = np.vstack([rates * step, np.zeros((_SIZE - _STATES, _SIZE))])
        model["transition"], model["table"] = expm(whole)[:_STATES], rotor_table(turbine)
        model["greedy_power"] = steady_curves(turbine).power
    return models


def make_rotors(case: Case, wind: Array) -> Records:
    """In steady operation or feathered, and none at the same azimuth."""
    azimuth = np.arange(case.count) * (np.pi * (3 - np.sqrt(5))) % (2 * np.pi)
    rotors = records(case.count, _ROTOR, model=case.fleet.type_of, azimuth=azimuth)
    rotors["yaw_power_exponent"], body = (
        yaw_power_exponents(case.spec, case.fleet, case.spec.scenario.wakes),
        rotors["body"],
    )
    for place, turbine in enumerate(case.fleet.types):
        own = case.fleet.type_of == place
        if case.spec.scenario.start == "feathered":
            pitch, speed, power = MAX_PITCH, IDLING_SPEED * turbine.rated_rotor_speed, 0.0
        else:
            steady = turbine.steady(wind[own])
            pitch, speed, power = steady.pitch[:, None], steady.rotor_speed, steady.power  # type: ignore[assignment]
        shaft_torque, ratio = power / speed / turbine.generator_efficiency, turbine.gear_ratio
        rotors["pitch"][own] = pitch
        body[own, _ROTOR_SPEED], body[own, _GENERATOR_SPEED] = speed, ratio * speed
        body[own, _TORQUE] = shaft_torque / ratio
        body[own, _TWIST] = shaft_torque / turbine.shaft_stiffness
    rotors["asked_pitch"], rotors["asked_torque"] = rotors["pitch"], body[:, _TORQUE]
    return rotors


def bend(case: Case, rotors: Records) -> None:
    """Each mode gives way to the present loads until it no longer accelerates."""
    body = rotors["body"]
    for place, turbine in enumerate(case.fleet.types):
        own, rates = rotors["model"] == place, _equations(turbine)[0]
        for mode in (_SWAY, _SIDE, _TILT):
            if stiffness := rates[mode + 1, mode]:
                body[own, mode] -= body[own] @ rates[mode + 1] / stiffness


@inner
def meet(rotor: Record, model: Record, wind: Record, facing: float, tripped: bool) -> None:
    """Finds the loads of the present instant, which act through the next step."""
    body, arm = rotor.body, THRUST_ARM * model.radius
    if tripped:
        body[_TORQUE] = 0.0
    rotor.wind = wind.rotor * facing ** (rotor.yaw_power_exponent / 3)
    blade = complex(math.cos(rotor.azimuth), math.sin(rotor.azimuth))
    relative = rotor.wind + (wind.harmonics[2] * blade * blade * blade).real
    relative -= body[_SWAY_SPEED] + model.hub_height * body[_TILT_RATE]
    relative = clip(relative, CALM, STRONGEST_WIND)
    tsr = body[_ROTOR_SPEED] * model.radius / relative
    pitch = (rotor.pitch[0] + rotor.pitch[1] + rotor.pitch[2]) / 3
    cq, cq_by_tsr, cq_by_pitch = look_up(model.table, TORQUE, tsr, pitch)
    ct, ct_by_tsr, ct_by_pitch = look_up(model.table, THRUST, tsr, pitch)
    force = model.half_rho_area * relative * relative
    rotor.thrust_coefficient, rotor.thrust = ct, force * ct
    body[_ROTOR_TORQUE] = force * model.radius * cq

    # What each blade has beyond its third, to first order, as torque and thrust coefficients.
    sideways = tilting = 0.0
    for k in range(3):
        gust = ((wind.harmonics[0] + wind.harmonics[1] * blade) * blade).real / relative
        pitched = rotor.pitch[k] - pitch
        more_torque = (2 * cq - tsr * cq_by_tsr) * gust + cq_by_pitch * pitched
        more_thrust = (2 * ct - tsr * ct_by_tsr) * gust + ct_by_pitch * pitched
        sideways += more_torque * blade.real * force / 3
        tilting += more_thrust * blade.real * force / 3
        rotor.moments[k] = force * (ct + more_thrust) * arm / 3
        blade *= _THIRD_TURN
    body[_SIDE_FORCE] = -sideways * model.radius / arm
    body[_TOP_FORCE] = rotor.thrust + TOP_SLOPE * arm / model.hub_height * tilting


@inner
def advance(rotor: Record, model: Record, orders: Record, tripped: bool, step: float) -> None:
    body, stride, moved = rotor.body, model.max_pitch_rate * step, 0.0
    for k in range(3):
        rotor.asked_pitch[k] = taken(orders.pitch[k], MIN_PITCH, MAX_PITCH, rotor.asked_pitch[k])
        wanted = MAX_PITCH if tripped else rotor.asked_pitch[k]
        move = clip(model.pitch_share * (wanted - rotor.pitch[k]), -stride, stride)
        rotor.pitch[k] += move
        moved += move / 3
    rotor.pitch_travel += abs(moved)
    strongest = PULL_OUT_TORQUE * model.rated_torque
    rotor.asked_torque = taken(orders.torque_demand, 0.0, strongest, rotor.asked_torque)
    stopping = body[_ROTOR_SPEED] * model.inertia / (model.gear_ratio * STOPPING_TIME)
    body[_TORQUE_DEMAND] = min(rotor.asked_torque, stopping)
    body[_BRAKE] = min(orders.brake_torque, stopping)
    if tripped or orders.disconnected:
        body[_TORQUE] = body[_TORQUE_DEMAND] = 0.0
    for k in range(_STATES):
        rotor.following[k] = _row_times(model.transition, k, body)
    for k in range(_STATES):
        body[k] = rotor.following[k]
    body[_ROTOR_SPEED] = max(body[_ROTOR_SPEED], 0.0)
    rotor.azimuth = (rotor.azimuth + step * body[_ROTOR_SPEED]) % math.tau


@inner
def read(rotor: Record, model: Record, wind: Record, nacelle_angle: float, to: Record) -> None:
    body = rotor.body
    to.generator_speed, to.rotor_speed = body[_GENERATOR_SPEED], body[_ROTOR_SPEED]
    to.pitch, to.pitch_2, to.pitch_3 = rotor.pitch[0], rotor.pitch[1], rotor.pitch[2]
    to.generator_torque, to.power = body[_TORQUE], _power(body, model)
    to.hub_wind, to.shaft_force, to.azimuth = wind.hub, rotor.thrust, rotor.azimuth
    to.shaft_torque = _row_times(model.outputs, _SHAFT_TORQUE, body)
    to.nod_acceleration = _row_times(model.outputs, _NOD, body)
    to.blade_moment_1, to.blade_moment_2 = rotor.moments[0], rotor.moments[1]
    to.blade_moment_3 = rotor.moments[2]
    # OpenFAST gives it in the tower's axes, which do not yaw.
    forward = _row_times(model.outputs, _FORWARD, body)
    at_top = complex(forward, _row_times(model.outputs, _SIDEWAYS, body))
    at_top *= complex(math.cos(nacelle_angle), math.sin(nacelle_angle))
    to.tower_acceleration, to.tower_side_acceleration = at_top.real, at_top.imag


@inner
def tell(rotor: Record, model: Record, to: Record) -> None:
    body = rotor.body
    to.power, to.thrust = _power(body, model), rotor.thrust
    to.available_power = at_wind(model.greedy_power, rotor.wind)
    to.generator_speed, to.generator_torque = body[_GENERATOR_SPEED], body[_TORQUE]
    to.pitch, to.pitch_travel = rotor.pitch[0], rotor.pitch_travel
    to.shaft_torque = _row_times(model.outputs, _SHAFT_TORQUE, body)
    to.tower_moment = _row_times(model.outputs, _FORE_AFT_MOMENT, body)
    to.tower_side_moment = _row_times(model.outputs, _SIDE_MOMENT, body)
    to.blade_root_moment, to.platform_pitch = rotor.moments[0], body[_TILT]


@inner
def _power(body: Array, model: Record) -> float:
    return model.generator_efficiency * body[_TORQUE] * body[_GENERATOR_SPEED]


@inner
def _row_times(matrix: Array, row: int, body: Array) -> float:
    total = 0.0
    for k in range(_SIZE):
        total += matrix[row, k] * body[k]
    return total


def _equations(turbine: Turbine) -> tuple[Array, Array]:
    """The states' rates and the outputs, each a row of factors on the states and the inputs."""
    unit = np.eye(_SIZE)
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
