"""Named constants of a Gaussian wake. `benchmarks/wakes.py fit` finds all but FLORIS's."""

from typing import NamedTuple

from modelspec.arrays import Array
from modelspec.physics.fleet import Fleet
from modelspec.spec import Spec


class WakeSetting(NamedTuple):
    """The defaults are those of FLORIS's Gaussian model."""

    near_per_intensity: float = 2.32  # how turbulence shortens the near wake
    near_per_deficit: float = 0.154  # and how the wake's own shear does
    growth_per_intensity: float = 0.38  # of the wake's width, for each diameter downwind
    least_growth: float = 0.004
    added_turbulence: float = 0.5  # Crespo and Hernandez's factor
    lasting_skew: float = 0.0  # of a wake's first skew: what it keeps besides, however far it goes
    secondary_steering: float = 0.0  # rad of yaw, for each deficit times sine of yaw from upwind
    meandering: float = 1.0  # over the drift of a passive tracer
    more_yaw_loss: float = 0.0  # added to a `yaw_power_exponent` that the spec does not give
    least_mixing: float = (
        0.0  # ends the near wake of a lightly loaded rotor, which has little shear
    )


WAKE_SETTINGS: dict[str, WakeSetting] = {
    "blend": WakeSetting(1.27, 0.0203, 0.0984, 0.0157, 0.677, 0.576, 4.01, 0.995, 1.05, 0.235),
    "fast-farm": WakeSetting(1.75, 0.0768, 0.17, 0.00876, 0.589, 0.639, 3.09, 0.969, 1.04, 0.192),
    "les": WakeSetting(1.75, 0.0768, 0.292, 0.00876, 0.589, 0.668, 3.09, 0.969, 0.0, 0.192),
    "floris": WakeSetting(),
}


def yaw_power_exponents(spec: Spec, fleet: Fleet, name: str) -> Array:
    """Each turbine's, under the setting of that name. An actuator disk keeps its own."""
    sections = [spec.turbine, *spec.turbine.types.values()]
    is_given = any(each.yaw_power_exponent is not None for each in sections)
    more = WAKE_SETTINGS[name].more_yaw_loss * (fleet.types[0].has_rotor and not is_given)
    return fleet.each("yaw_power_exponent") + more
