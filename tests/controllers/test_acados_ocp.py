"""An AcadosOcp through each back end, against the problem as acados's manual states it."""

import casadi as ca
import numpy as np
import pytest
from models import controller_of, farm_api, written
from support import need_acados

import wakegen
from harness.loop.driver import Status

START = """
    from acados_template import AcadosOcp
    ocp = AcadosOcp()
    model, cost, limits, options = ocp.model, ocp.cost, ocp.constraints, ocp.solver_options
    x, u, p = model.x, model.u, model.p = [ca.MX.sym(*x) for x in zip("xup", (2, 1, 1))]
    model.f_expl_expr = ca.vertcat(x[1], u - ca.sin(x[0]) + p)
    ocp.dims.N, options.tf, ocp.parameter_values = 4, 1.0, np.zeros(1)
    options.nlp_solver_type, limits.x0 = "SQP", np.zeros(2)
    cost.W, cost.yref = np.array([[4, 1, 0], [1, 2, 0], [0, 0, 0.3]]), np.zeros(3)
    cost.Vx, cost.Vu = np.eye(3, 2), np.eye(3, 1, -2)
"""
WHOLE = """
    steps = options.time_steps = np.array([0.1, 0.2, 0.3, 0.4])
    model.xdot, model.z = ca.MX.sym("xdot", 2), ca.MX.sym("z")
    model.f_impl_expr = ca.vertcat(
        model.xdot[0] - x[1], 2 * model.xdot[1] - 2 * (u - model.z + p), model.z - ca.sin(x[0])
    )
    options.integrator_type, options.globalization = "IRK", "MERIT_BACKTRACKING"
    cost.cost_type_0, model.cost_expr_ext_cost_0 = "EXTERNAL", ca.cosh(u)
    cost.cost_type_e, cost.yref_e = "CONVEX_OVER_NONLINEAR", np.array([0.2])
    r = model.cost_r_in_psi_expr_e = ca.MX.sym("r")
    model.cost_y_expr_e, model.cost_psi_expr_e = ca.tanh(x[0]) + p, r**2 + r**4
    limits.idxbu, limits.lbu, limits.ubu = np.array([0]), np.array([-0.9]), np.array([1e15])
    model.con_h_expr, limits.lh, limits.uh = x[1] + 0.1 * u**2, np.array([-0.1]), np.array([0.05])
    limits.idxsh = np.array([0])
    cost.Zl, cost.Zu, cost.zl, cost.zu = np.array([[3.0], [20], [0.4], [0]])
    limits.C_e, limits.lg_e, limits.ug_e = np.eye(1, 2), np.array([-9.0]), np.array([0.45])
    mpc = controller.acados_ocp("swing", ocp)
    mpc.set("x0", [mpc.input("pitch"), 0])
    mpc.set("p", np.array([[0, 0.1, 0.2, 0.1, -0.1]]))
    mpc.set("C_e", np.ones((1, 2)))
    mpc.set(1, "scaling", 0.5)
    mpc.set(2, "yref", ca.vertcat(mpc.input("hub_wind"), 0, 0))
    mpc.output("power_demand", 2e6 + 1e5 * (mpc.get(0, "u") + mpc.get(3, "x")[0]))
"""


def by_the_manual(angle, goal):
    opti, steps, p = ca.Opti(), [0.1, 0.2, 0.3, 0.4], [0, 0.1, 0.2, 0.1, -0.1]
    x, u, low, high = (opti.variable(*size) for size in ((2, 5), (4,), (4,), (4,)))
    s, push = ca.SX.sym("s", 2), ca.SX.sym("push")
    ode = {"x": s, "p": push, "ode": ca.vertcat(s[1], push - ca.sin(s[0]))}
    r = ca.tanh(x[0, 4]) + p[4] - 0.2
    total = r**2 + r**4
    for k, step in enumerate(steps):
        move = ca.integrator("move", "rk", ode, 0, step, {"simplify": True})
        opti.subject_to(x[:, k + 1] == move(x0=x[:, k], p=u[k] + p[k])["xf"])
        h, y = x[1, k] + 0.1 * u[k] ** 2, ca.vertcat(x[0, k] - goal * (k == 2), x[1, k], u[k])
        opti.subject_to([h + low[k] >= -0.1, h - high[k] <= 0.05, low[k] >= 0, high[k] >= 0])
        own = y.T @ np.array([[4, 1, 0], [1, 2, 0], [0, 0, 0.3]]) @ y / 2 if k else ca.cosh(u[0])
        total += (0.5 if k == 1 else step) * (
            own + 3 / 2 * low[k] ** 2 + 20 / 2 * high[k] ** 2 + 0.4 * low[k]
        )
    opti.subject_to([x[:, 0] == [angle, 0], u >= -0.9, ca.sum1(x[:, 4]) <= 0.45])
    opti.minimize(total)
    opti.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes", "tol": 1e-12})
    return opti.solve().value(u[0] + x[0, 3])


def test_costs_slacks_constraints_parameters_and_a_dae_mean_what_they_do(tmp_path, solver):
    need_acados()
    angles, goals = np.array([-0.8, 0.3, 1.6]), np.array([1.0, 4, -2])
    with farm_api(tmp_path, START + WHOLE, solver) as api:
        status, demands = api.farm_step(3e6, {"pitch": angles, "hub_wind": goals})
    wanted = [*map(by_the_manual, angles, goals)]
    assert status == 0 and (demands - 2e6) / 1e5 == pytest.approx(wanted, abs=1e-5)


@pytest.mark.long
def test_full_steps_that_swing_for_ever_are_reported(tmp_path):
    need_acados()
    # Newton's steps on this cost go from one bound to the other.
    swinging = """
    cost.cost_type_0, model.cost_expr_ext_cost_0 = "EXTERNAL", 1e4 * ca.sqrt(1 + (u - 3) ** 2)
    limits.idxbu, limits.lbu, limits.ubu = np.array([0]), np.array([-9.0]), np.array([9.0])
    mpc = controller.acados_ocp("swing", ocp)
    mpc.set("x0", [mpc.input("pitch"), 0])
    mpc.output("power_demand", 2e6 + 1e5 * mpc.get(0, "u"))
"""
    with farm_api(tmp_path, START + swinging) as api:
        assert api.farm_step(3e6, {"pitch": -0.8})[0] == Status.SOLVER_CAPPED


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("cost.Vz = np.ones((3, 1))", "cost.Vz"),
        ("limits.lsbu = np.ones(1)", "constraints.lsbu"),
        ("model.dyn_ext_fun_type = 'generic'", "model.dyn_ext_fun_type"),
        ("options.cost_discretization = 'INTEGRATOR'", "solver_options.cost_discretization"),
        ("options.sim_method_num_steps = np.array([1, 2, 1, 1])", "sim_method_num_steps"),
        ("options.nlp_solver_type, options.hessian_approx = 'SQP_RTI', 'EXACT'", "hessian_approx"),
        ("options.nlp_solver_type, options.regularize_method = 'SQP_RTI', 'MIRROR'", "regularize"),
        ("limits.ubx_0 = np.ones(2)", "free first state"),
        ("model.f_expl_expr += ca.MX.sym('w')", "f_expl_expr.*'w'"),
        ("controller.acados_ocp('b', model)", "takes an AcadosOcp"),
        ("controller.acados_ocp('b', ocp).set('yreff', 0)", "did you mean 'yref'"),
        ("controller.acados_ocp('b', ocp).set('yref', [1, 2])", "3 by 1, or 3 by 4"),
        ("controller.acados_ocp('b', ocp).set('lbu', 1)", "has no 'lbu'"),
    ],
)
def test_a_field_that_is_not_honoured_is_named(tmp_path, line, message):
    need_acados()
    body = f"{START}    {line}\n    controller.acados_ocp('a', ocp)"
    with pytest.raises(wakegen.InputError, match=f"mine.py, line 1[56]: .*{message}"):
        controller_of(written(tmp_path, body))
