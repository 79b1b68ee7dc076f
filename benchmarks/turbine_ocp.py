"""A turbine's `AcadosOcp` of 8 states and 2 controls, as `long_horizon.py` gives it to each solver.

Its Cp and Ct are polynomials, since CasADi's C for a spline would slow acados down.
"""

import math
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from modelspec.modelling.controller import Controller
from modelspec.physics.surface import Surface
from modelspec.physics.turbine import PITCH_LAG, STRUCTURAL_DAMPING, Turbine

STAGE = 0.1  # s
# Speeds, twist and torque are shares of their ratings. The rest is in m, m/s and rad.
STATES = ("rotor", "generator", "twist", "sway", "swaying", "blades", "asked", "torque")
GIVEN = (*STATES, "wind", "share")
FIRST = np.array([1, 1, 1, 0.3, 0, 0.12, 0.12, 1])
_DEGREE = 4


def _fitted(surface: Surface) -> Callable[[ca.SX, ca.SX], ca.SX]:
    tsr, pitch = (x.ravel() for x in np.meshgrid(np.linspace(4, 10, 25), np.linspace(0, 0.3, 25)))
    powers = [(i, j) for i in range(_DEGREE + 1) for j in range(_DEGREE + 1 - i)]
    terms = np.transpose([tsr**i * pitch**j for i, j in powers])
    factors = np.linalg.lstsq(terms, surface(tsr, pitch))[0]
    return lambda x, y: sum(k * x**i * y**j for k, (i, j) in zip(factors, powers, strict=True))


def rates(turbine: Turbine, x: ca.SX, u: ca.SX, wind: ca.SX) -> ca.SX:
    rotor, generator, twist, sway, swaying, pitch, asked, torque = ca.vertsplit(x)
    turning, full = turbine.rated_rotor_speed, turbine.gear_ratio * turbine.rated_torque
    light = turbine.generator_inertia * turbine.gear_ratio**2
    relative, mode = wind - swaying, math.tau * turbine.tower_frequency
    tsr, force = rotor * turning * turbine.radius / relative, turbine.half_rho_area * relative**2
    driving = force * turbine.radius * _fitted(turbine.cp)(tsr, pitch) / tsr / full
    slip = (rotor - generator) * turning / full
    shaft = twist + turbine.shaft_damping * slip
    pushed = force * _fitted(turbine.ct)(tsr, pitch) / turbine.tower_mass
    return ca.vertcat(
        (driving - shaft) * full / turning / (turbine.inertia - light),
        (shaft - torque) * full / turning / light,
        turbine.shaft_stiffness * slip,
        swaying,
        pushed - mode * (mode * sway + 2 * STRUCTURAL_DAMPING * swaying),
        (asked - pitch) / PITCH_LAG,
        turbine.max_pitch_rate * u[0],
        0.3 * u[1],
    )


def make_ocp(turbine: Turbine, stages: int, integrator: str) -> Any:
    """Its parameters are the wind, in m/s, and the share of rated power that is asked for."""
    from acados_template import AcadosOcp

    ocp = AcadosOcp()
    model, cost, limits, options = ocp.model, ocp.cost, ocp.constraints, ocp.solver_options
    x, u, p = model.x, model.u, model.p = [
        ca.SX.sym(*x) for x in zip("xup", (8, 2, 2), strict=True)
    ]
    model.name, model.xdot = "turbine", ca.SX.sym("xdot", 8)
    model.f_expl_expr = rates(turbine, x, u, p[0])
    model.f_impl_expr = model.xdot - model.f_expl_expr
    ocp.parameter_values, limits.x0 = np.array([13.0, 1.0]), FIRST

    excess = x[1] * x[7] - p[1]  # of power
    model.cost_y_expr_e = ca.vertcat(x[0] - 1, excess, x[4], x[0] - x[1])
    model.cost_y_expr = ca.vertcat(model.cost_y_expr_e, u)
    cost.cost_type = cost.cost_type_e = "NONLINEAR_LS"
    cost.W, cost.yref = np.diag([200, 10, 5, 100, 1, 1.0]), np.zeros(6)
    cost.W_e, cost.yref_e = cost.W[:4, :4], np.zeros(4)

    limits.idxbu, limits.lbu, limits.ubu = np.arange(2), -np.ones(2), np.ones(2)
    # The rotor's speed is soft, as is the power.
    for end in ("", "_e"):
        given = {"idxbx": [0, 6, 7], "lbx": [0.6, 0, 0], "ubx": [1.03, 1.5, 1.08], "idxsbx": [0]}
        given |= {"lh": [-2.0], "uh": [0.02], "idxsh": [0]}
        for name, values in given.items():
            setattr(limits, name + end, np.array(values))
        setattr(model, f"con_h_expr{end}", excess)
        for name, weight in {"Zl": 1e3, "Zu": 1e3, "zl": 0.0, "zu": 0.0}.items():
            setattr(cost, name + end, np.full(2, weight))

    options.N_horizon, options.tf = stages, STAGE * stages
    options.nlp_solver_type, options.integrator_type = "SQP_RTI", integrator
    options.sim_method_num_stages = 4 if integrator == "ERK" else 2
    return ocp


def add_ocp(controller: Controller, stages: int, integrator: str) -> None:
    """The benchmark fills in the samples itself."""
    block = controller.turbine_block("given")
    for name in GIVEN:
        block.output(f"given_{name}", 0)
    mpc = controller.acados_ocp("rti", make_ocp(controller.case.turbine, stages, integrator))
    given = ca.vertcat(*(mpc.input(f"given_{name}") for name in GIVEN))
    mpc.set("x0", given[:8])
    mpc.set("p", given[8:])
    mpc.output("power_demand", 0)
    for k in range(2):
        controller.setpoint(f"control_{k}", 0, -2, 2)
        mpc.output(f"control_{k}", mpc.get(0, "u")[k])
