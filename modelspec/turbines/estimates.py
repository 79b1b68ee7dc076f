"""Typical values for the constants that neither the spec nor a file gives."""

from modelspec.turbines.found import Value

REQUIRED = ("radius", "gear_ratio", "inertia", "rated_power", "rated_generator_speed")
ESTIMATE = "an estimate"  # the origin that is warned of
_RIGID_MODE = 300.0  # rad/s
_DEFAULTS = {
    "min_generator_speed": 0.0,
    "design_pitch": 0.0,
    "gearbox_efficiency": 1.0,
    "floating": False,
    "peak_thrust_share": 0.85,
    "torque_holding": 0.0,
    "yaw_power_exponent": 1.88,
}


def rigid_shaft(known: dict[str, float], origin: str) -> dict[str, Value]:
    """So stiff and so damped that neither the plant nor the controller meets its mode."""
    generator = known["generator_inertia"] * known["gear_ratio"] ** 2
    reduced = generator * (1 - generator / known["inertia"])
    return {
        "shaft_stiffness": Value(reduced * _RIGID_MODE**2, origin),
        "shaft_damping": Value(2 * reduced * _RIGID_MODE, origin),
    }


def estimate(known: dict[str, float]) -> dict[str, Value]:
    size = known["radius"] / 63.0  # relative to NREL 5 MW
    generator_at_rotor = 0.1 * known["inertia"]
    shaft_mode = 14.0 / size  # rad/s
    estimates = {
        "hub_height": 90.0 * size,
        "generator_inertia": generator_at_rotor / known["gear_ratio"] ** 2,
        "shaft_stiffness": generator_at_rotor * shaft_mode**2,
        "shaft_damping": 0.1 * generator_at_rotor * shaft_mode,
        "generator_efficiency": 0.95,
        "max_torque_rate": 0.5 * known["rated_power"] / known["rated_generator_speed"],
        "max_pitch_rate": 0.14 / size,
        "max_yaw_rate": 0.0087,
        "cut_in_wind": 3.0,
        "cut_out_wind": 25.0,
        "tower_frequency": 0.32 / size,
        "tower_side_frequency": known.get("tower_frequency", 0.32 / size),
        "tower_mass": 4.0e5 * size**2,
    }
    values = {name: Value(number, ESTIMATE) for name, number in estimates.items()}
    values["design_tsr"] = Value(0.0, "not given, so that of the highest Cp is used")
    origin = ESTIMATE if known.get("floating") else "not used on a fixed foundation"
    values["platform_frequency"] = Value(0.035, origin)
    values["platform_inertia"] = Value(1.5e10 * size**2, origin)
    return values | {name: Value(number, "the default") for name, number in _DEFAULTS.items()}
