"""For wake experiments: nacelles are held at their offsets, and the first may derate."""

import casadi as ca


def build(controller, case):
    farm = controller.farm_block("first_derated")
    most = farm.parameter("first_cap", case.turbine.rated_power, "W", "On the first turbine")
    farm.output("power_demand", ca.if_else(farm.index == 0, most, farm.input("power_demand")))

    held = controller.turbine_block("held_nacelle")
    wind = (270 - case.spec.scenario.wind_direction) * ca.pi / 180
    held.output("yaw_rate", 0.2 * (wind + held.input("yaw_offset") - held.input("nacelle_angle")))
