"""The pitch loop's gains, the margin that they must leave, and the filters that go with them."""

from dataclasses import dataclass

import numpy as np

from modelspec.arrays import Array
from modelspec.physics.turbine import Turbine

MARGIN = 0.4  # the least distance of the loop's Nyquist curve from -1
# Just above rated wind a floating turbine cannot have that, and no gust leaves it there for long.
MARGIN_AT_RATED, _JUST_ABOVE = 0.2, 1.15  # the second is of the wind of full power
MARGIN_WITHOUT_NOD = 0.3
_PLACED_DAMPING = 0.8


@dataclass(frozen=True)
class Gains:
    """Named as the parameters that they are the defaults of."""

    pitch_gain: float
    pitch_integral_gain: float
    pitch_gain_halving: float
    nod_filter_frequency: float
    pitch_gain_relief: float = 0.0
    pitch_integral_rise: float = 0.0
    nod_gain: float = 0.0
    nod_lead_gain: float = 0.0
    nod_notch_depth: float = 0.0
    tower_notch_depth: float = 0.0
    gain_without_nod: float = 1.0


def placed_gains(turbine: Turbine) -> Gains:
    """Places the poles of a rigid rotor on a rigid tower, as the papers do."""
    wind = np.linspace(1.05 * turbine.rated_wind, turbine.cut_out_wind, 20)
    speed, pitch = turbine.rated_rotor_speed, turbine.steady(wind).pitch
    step = 0.01
    below, above = (turbine.aerodynamic_torque(wind, speed, pitch + d) for d in (-step, step))
    sensitivity = (below - above) / (2 * step)
    slope, at_fine = np.polyfit(pitch - turbine.fine_pitch, sensitivity, 1)
    # The surface is flat at its peak, where no finite gain would place the poles.
    at_fine = max(at_fine, 0.15 * sensitivity.max())
    per_error = turbine.inertia / (turbine.gear_ratio * at_fine)
    bandwidth = turbine.pitch_bandwidth
    return Gains(
        2 * _PLACED_DAMPING * bandwidth * per_error,
        bandwidth**2 * per_error,
        at_fine / max(slope, 0.1 * at_fine),
        2 * np.pi * (turbine.platform_frequency if turbine.floating else turbine.tower_frequency),
    )


def wanted_margin(turbine: Turbine, wind: Array, share: Array) -> Array:
    just_above = (share == 1) & (wind < _JUST_ABOVE * turbine.full_power_wind)
    return np.where(just_above & turbine.floating, MARGIN_AT_RATED, MARGIN)


def tuned_gains(turbine: Turbine, by_speed: bool) -> Gains:
    # Imported here because it builds the blocks, which import this module.
    from modelspec.tuning.search import is_tuning, tune

    return placed_gains(turbine) if is_tuning.get() else tune(turbine, by_speed).gains
