"""What stands in for the turbine controller on an actuator disk."""

import casadi as ca

from modelspec.modelling.block import clip
from modelspec.modelling.controller import Controller

BETZ_THRUST = 2.0  # C'_T
MIN_WIND = 0.5  # m/s


def build(controller: Controller) -> None:
    case = controller.case
    half_rho_area = case.turbine.half_rho_area
    block = controller.turbine_block("actuator_disk")
    through = ca.fmax(block.input("hub_wind") * ca.cos(block.input("misalignment")), MIN_WIND)
    thrust = block.input("shaft_force")
    wind = through * (1 + clip(thrust / (half_rho_area * through**2), 0, BETZ_THRUST) / 4)
    if case.spec.controller.traits.commands_disk_thrust:
        controller.setpoint("thrust_command", BETZ_THRUST, 0.0, BETZ_THRUST)
        wanted = block.input("thrust_command")
    else:
        wanted = block.input("power_demand") / (half_rho_area * through**3)
    block.output("disk_wind", through, "m/s")
    block.output("wind_estimate", wind, "m/s")
    block.output("thrust_estimate", thrust, "N")
    block.output("available_power", case.turbine.power_per_wind_cubed * wind**3, "W")
    block.output("saturated", wanted >= BETZ_THRUST)
    block.output("disk_thrust_demand", ca.fmin(wanted, BETZ_THRUST))
