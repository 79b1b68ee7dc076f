"""The records that only other people's controllers read: a turbine's ratings, and its loads."""

import math

from harness.compiled import Record, inner
from modelspec.arrays import Array
from modelspec.physics.turbine import MAX_PITCH, TOP_SLOPE, Turbine

_GRAVITY = 9.81  # m/s2
_THIRD_TURN = math.tau / 3
_MASS_ARM = 0.5  # of the radius: a blade's inertia over its first moment of mass


def constant_records(turbine: Turbine) -> dict[int, float]:
    ratio = turbine.gear_ratio
    return {
        5: turbine.fine_pitch,
        6: turbine.fine_pitch,
        7: MAX_PITCH,
        8: -turbine.max_pitch_rate,
        9: turbine.max_pitch_rate,
        13: turbine.rated_power,
        16: turbine.half_rho_area
        * turbine.max_cp
        * (turbine.radius / turbine.best_tsr / ratio) ** 3,
        17: turbine.min_generator_speed,
        18: turbine.rated_generator_speed,
        19: turbine.rated_generator_speed,
        22: turbine.rated_torque,
        95: turbine.air_density,
    }


def load_constants(turbine: Turbine) -> tuple[float, float]:
    """The nacelle's turn for each metre that it sways, and a level blade's moment of weight."""
    blade_inertia = (turbine.inertia - turbine.generator_inertia * turbine.gear_ratio**2) / 3
    return TOP_SLOPE / turbine.hub_height, _GRAVITY * blade_inertia / (_MASS_ARM * turbine.radius)


@inner
def fill_loads(swap: Array, readings: Record, slope: float, weight: float) -> None:
    torque, across = readings.shaft_torque, readings.tower_side_acceleration
    # The tower's axes do not yaw, and the nacelle's do.
    aside = across * math.cos(readings.nacelle_angle)
    aside -= readings.tower_acceleration * math.sin(readings.nacelle_angle)
    swap[14 - 1], swap[109 - 1] = torque * readings.rotor_speed, torque
    swap[54 - 1], swap[82 - 1] = across, -slope * aside
    for blade in range(3):
        swap[69 - 1 + blade] = torque / 3 + weight * math.sin(
            readings.azimuth + blade * _THIRD_TURN
        )
