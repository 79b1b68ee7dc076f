"""What the compiled laws are given: the parameters, and in `turbine` its constants and tables."""

from collections.abc import Mapping

from harness.compiled import Records, record, records
from modelspec.cases.case import Case
from modelspec.physics.surface import CELLS
from modelspec.physics.turbine import TABLE_POINTS

_CONSTANTS = """radius gear_ratio inertia half_rho_area generator_efficiency best_tsr rated_wind
    rated_power rated_torque rated_generator_speed rated_rotor_speed cut_in_rotor_speed
    power_per_wind_cubed thrust_per_pitch"""
_PARAMETERS = """farm_period min_pitch max_pitch max_pitch_rate max_torque max_torque_rate
    max_yaw_rate overspeed_trip speed_loss_time frozen_time
    yaw_clockwise yaw_dead_band vane_filter_time cable_twist_limit yaw_patience
    filter_time wind_gain wind_integral_gain thrust_limit least_pitch_time
    rated_speed storm_wind storm_stop_factor storm_restart_factor storm_filter_time stop_delay
    start_up_rate demand_ramp_time
    nod_filter_frequency nod_gain nod_lead_gain nod_notch_depth gain_without_nod notch_3p_depth
    tower_notch_frequency shaft_frequency shaft_damper_gain ipc_gain ipc_limit
    torque_gain cut_in_speed power_filter_time side_notch_frequency side_notch_depth braking_span
    torque_holding pitched_speed_bias speed_band_low speed_band_high min_speed braking_pitch
    speed_reference_fall band_room
    pitch_gain pitch_integral_gain pitch_gain_halving pitch_gain_relief pitch_integral_rise
    pitch_floor_share held_easing tower_notch_depth overspeed_boost idle_pitch_rate
    pitch_roll_off"""
_TABLES = ("light_share", "light_pitch", "near_rated", "strong_wind")
_TURBINE = record(
    *_CONSTANTS.split(),
    **dict.fromkeys(_TABLES, (float, (2, TABLE_POINTS))),
    **dict.fromkeys(("cp", "ct"), (float, (CELLS, CELLS, 4, 4))),
)
_GIVEN = record(*_PARAMETERS.split(), "interval", has_rotor=bool, by_speed=bool, turbine=_TURBINE)


def given_to_laws(case: Case, values: Mapping[str, float]) -> Records:
    """One record. What this controller or an actuator disk lacks is zero."""
    turbine = case.turbine
    given = records(1, _GIVEN, **{name: values.get(name, 0.0) for name in _PARAMETERS.split()})
    given["interval"], given["has_rotor"] = case.spec.scenario.step, turbine.has_rotor
    if turbine.has_rotor:
        given["by_speed"], light = case.spec.controller.derates_by_speed, turbine.light_wind
        tables = {
            "light_share": (light.wind, light.share),
            "light_pitch": (light.wind, light.extra_pitch),
            "cp": turbine.cp.patches,
            "ct": turbine.ct.patches,
        }
        for name in _TURBINE.names or ():
            given["turbine"][name] = tables[name] if name in tables else getattr(turbine, name)
    return given
