"""The records that only other people's controllers read: a turbine's ratings, and its loads."""

from collections.abc import Mapping

import numpy as np

from modelspec.arrays import Array
from modelspec.turbine import MAX_PITCH, TOP_SLOPE, Turbine

_GRAVITY = 9.81  # m/s2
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


def load_records(turbine: Turbine, measured: Mapping[str, Array]) -> dict[int, Array]:
    """A recording lacks the plant's further readings."""
    azimuth, none = measured["azimuth"], np.zeros_like(measured["azimuth"])
    torque = measured.get("shaft_torque", turbine.gear_ratio * measured["generator_torque"])
    along, across = measured["tower_acceleration"], measured.get("tower_side_acceleration", none)
    # The tower's axes do not yaw, and the nacelle's do.
    turned = (along + 1j * across) * np.exp(-1j * measured["nacelle_angle"])
    tilting = TOP_SLOPE / turbine.hub_height * turned
    blade_inertia = (turbine.inertia - turbine.generator_inertia * turbine.gear_ratio**2) / 3
    weight = _GRAVITY * blade_inertia / (_MASS_ARM * turbine.radius)
    records = {54: across, 82: -tilting.imag, 109: torque}
    for blade in range(3):
        records[69 + blade] = torque / 3 + weight * np.sin(azimuth + 2 * np.pi * blade / 3)
    return records | {14: torque * measured["rotor_speed"]}
