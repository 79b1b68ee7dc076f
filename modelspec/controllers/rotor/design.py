"""The turbine's parameters: parameters.csv lists them, and its blank defaults are derived here."""

import csv
import math
from dataclasses import asdict
from pathlib import Path

import numpy as np

from modelspec.cases.case import Case
from modelspec.modelling.wiring import Parameter, Wiring
from modelspec.physics.turbine import BAND_ROOM, STORM_FILTER_TIME, STORM_RESTART, STORM_STOP
from modelspec.tuning.gains import placed_gains, tuned_gains

ESTIMATOR_DAMPING, SHAFT_DAMPING = 0.8, 0.03  # of critical; the second is added at rated torque
FLEXIBLE_BLADES = 0.85  # they lower the shaft's mode by about this factor


def declare_parameters(wiring: Wiring, case: Case) -> None:
    """One that is `tuned` with the gains is 0 in an older file, and `plain` switches some off."""
    is_plain = case.spec.controller.turbine_law == "plain"
    derived = _defaults(case, is_plain)
    by_speed = case.spec.controller.derates_by_speed
    unused = ["braking_pitch"] if by_speed else ["speed_reference_fall", "band_room"]
    for row in csv.DictReader(Path(__file__).with_name("parameters.csv").read_text().splitlines()):
        if (name := row["name"]) not in unused:
            default = 0 if is_plain and row["plain"] else float(row["default"] or derived[name])
            rest = float(row["low"]), float(row["high"]), int(row["format"]), bool(row["tuned"])
            wiring.add_parameter(Parameter(name, default, row["unit"], row["description"], *rest))


def _defaults(case: Case, is_plain: bool) -> dict[str, float]:
    turbine, by_speed = case.turbine, case.spec.controller.derates_by_speed
    ratio, rated = turbine.gear_ratio, turbine.rated_generator_speed
    generator = turbine.generator_inertia * ratio**2
    reduced = generator * (1 - generator / turbine.inertia)
    shaft = FLEXIBLE_BLADES * math.sqrt(turbine.shaft_stiffness / reduced)
    # The estimator's poles are placed at 70 % of rated wind.
    wind, bandwidth = 0.7 * turbine.rated_wind, 0.75 * turbine.pitch_bandwidth
    speed = turbine.best_tsr * wind / turbine.radius
    torques = turbine.aerodynamic_torque(wind + np.array([-0.5, 0.5]), speed, turbine.fine_pitch)
    acceleration = float(torques[1] - torques[0]) / turbine.inertia
    wind_per_speed = turbine.radius / turbine.best_tsr / ratio
    return asdict(placed_gains(turbine) if is_plain else tuned_gains(turbine, by_speed)) | {
        "filter_time": 0.25 / turbine.pitch_bandwidth,
        "wind_gain": 2 * ESTIMATOR_DAMPING * bandwidth / acceleration,
        "wind_integral_gain": bandwidth**2 / acceleration,
        "thrust_limit": turbine.thrust_limit,
        "least_pitch_time": 3 / turbine.rated_rotor_speed,
        "rated_speed": rated,
        "storm_wind": turbine.cut_out_wind,
        "storm_stop_factor": STORM_STOP,
        "storm_restart_factor": STORM_RESTART,
        "storm_filter_time": STORM_FILTER_TIME,
        "start_up_rate": 0.025 * turbine.pitch_bandwidth * rated,
        "tower_notch_frequency": 2 * math.pi * turbine.tower_frequency,
        "shaft_frequency": shaft,
        "shaft_damper_gain": 2 * SHAFT_DAMPING * shaft * turbine.generator_inertia,
        "torque_gain": turbine.half_rho_area * turbine.max_cp * wind_per_speed**3,
        "cut_in_speed": turbine.cut_in_rotor_speed * ratio,
        "side_notch_frequency": 2 * math.pi * turbine.tower_side_frequency,
        "torque_holding": turbine.torque_holding,
        "pitched_speed_bias": 4.0 if case.has_reference else 1.5,  # a farm must make up each dip
        "speed_band_low": ratio * turbine.speed_band[0],
        "speed_band_high": ratio * turbine.speed_band[1],
        "band_room": BAND_ROOM,
        "min_speed": turbine.min_generator_speed,
        "braking_pitch": 1.0 if turbine.floating else 0.3,  # a slow loop must look further ahead
        "speed_reference_fall": 0.01 * rated,
        "pitch_roll_off": 5 * turbine.rated_rotor_speed,  # the model lacks the modes above it
        "ipc_limit": min(0.5 * turbine.max_pitch_rate / turbine.rated_rotor_speed, 0.07),
    }
