"""FLORIS, set to a case's farm and to the wake model and parameters that wakegen uses."""

import numpy as np
from floris import FlorisModel


def floris_for(case):
    turbine, settings = case.turbine, FlorisModel.get_defaults()
    wind = np.linspace(0.5, 30, 591)
    steady = turbine.steady(wind)
    table = {
        "ref_air_density": turbine.air_density,
        "ref_tilt": 0.0,
        "cosine_loss_exponent_yaw": turbine.yaw_power_exponent,
        "cosine_loss_exponent_tilt": 0.0,
        "wind_speed": wind.tolist(),
        "power": (steady.power / 1e3).tolist(),
        "thrust_coefficient": steady.thrust_coefficient.tolist(),
    }
    model = {
        "turbine_type": "wakegen",
        "hub_height": turbine.hub_height,
        "rotor_diameter": turbine.diameter,
        "TSR": turbine.best_tsr,
        "operation_model": "cosine-loss",
        "power_thrust_table": table,
    }
    x, y = case.layout.T.tolist()
    settings["farm"] = {"layout_x": x, "layout_y": y, "turbine_type": [model]}
    settings["flow_field"] |= {
        "wind_shear": 0.0,
        "wind_speeds": [case.spec.scenario.wind_speed],
        "wind_directions": [case.spec.scenario.wind_direction],
        "turbulence_intensities": [0.06],
    }
    for option in ("secondary_steering", "yaw_added_recovery", "transverse_velocities"):
        settings["wake"][f"enable_{option}"] = False
    return FlorisModel(settings)
