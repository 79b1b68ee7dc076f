"""Draws MPCs with every kind of term. Each has one minimum, and hard bounds that can hold."""

import casadi as ca
import numpy as np

METHODS = [None, "euler", "midpoint", "rk3", "rk4", "gauss", "radau"]
COUPLINGS = ["none", "sum", "neighbours", "farm control"]


def add_mpc(controller, seed):
    """Its first control, and what it plans for its first state, become set-points."""
    random, name = np.random.default_rng(seed), f"m{seed}"
    method, coupling = METHODS[seed % len(METHODS)], COUPLINGS[seed % len(COUPLINGS)]
    is_small = coupling != "none"
    nx, nu, horizon = (int(random.integers(1, most)) for most in (4, 3, 6 if is_small else 30))
    horizon += 1

    def sometimes(share=0.5):
        return random.random() < share

    def matrix(rows, columns):
        return random.normal(size=(rows, columns)).round(2)

    before = controller.farm_block(f"{name}_references")
    before.output(f"{name}_goal", matrix(nx, 3) * before.input("reference")[0] / 3e6)
    mpc = controller.mpc(name, horizon, linearisations=2 if seed % 5 == 4 else None)
    sensed = mpc.input("available_power") / 2e6
    rate = random.uniform(0.2, 1) if sometimes() else None
    high = np.inf if sometimes(0.2) else random.uniform(0.3, 1, nu)
    u = mpc.control(f"{name}_u", -0.5, high, previous=np.zeros(nu), rate=rate)
    x = mpc.state("x", matrix(nx, 1) * (sensed - 1))
    table = ca.interpolant("lut", "bspline", [np.linspace(-20, 20, 6)], matrix(1, 6)[0])
    a = 0.3 * matrix(nx, nx) - np.eye(nx)
    rates = a @ x + matrix(nx, nu) @ u + mpc.at_stage(0.1 * matrix(nx, horizon + 1))
    if sometimes(0.7):
        rates += 0.2 * ca.sin(x[::-1]) + 0.3 * table(x[0]) * u[0]
    if coupling == "farm control":
        shared = mpc.control(f"{name}_shared", -0.3, 0.3, per_turbine=False)
        rates += shared
        mpc.penalise("shared", shared - 0.1, 2)
        mpc.bound("together", mpc.sum(u[0]) + shared, high=0.4)
    if method:
        steps, points = (int(each) for each in random.integers(1, 4, 2))
        after = mpc.integrate(x, rates, method, steps=steps, points=points, duration=0.4)
    else:
        after = mpc.advance(x, x + 0.4 * rates)

    root = matrix(nx, nx)
    weight = root @ root.T * (sensed if sometimes() else 1)
    mpc.penalise("goal", after - mpc.preview(f"{name}_goal", 1), weight)
    mpc.penalise("effort", u, random.uniform(0.3, 2, nu))
    mpc.penalise("end", x, 3, terminal=True)
    if sometimes():
        mpc.penalise("moves", mpc.move(u), 1, stages=slice(1, None))
    if sometimes():
        mpc.penalise("change", after - x + u[0], 0.5)
    if sometimes():
        mpc.charge("wear", 0.3 * ca.exp(u[0] + 0.3 * x[0]))
    if sometimes():
        mpc.bound("soft", after, -0.3, mpc.at_stage([0.1, 0.5, np.inf]), weight=30)
    if sometimes() and (coupling != "sum"):
        mpc.bound("priced", x[0], high=0, price=0.5, weight=sometimes() or None, terminal=True)
    if sometimes():
        mpc.bound("ring", ca.sumsqr(u), high=0.3, stages=0 if sometimes() else None)
    if coupling == "sum":
        mpc.penalise("total", mpc.sum(after[0]) - 0.5, 10, terminal=sometimes())
    if coupling == "neighbours":
        ahead = mpc.neighbours(np.arange(-1, controller.case.count - 1)[:, None], after[0])
        mpc.penalise("total", mpc.sum(u[0] * (1 - 0.2 * ca.tanh(ahead))) - 0.5, 10)

    for kind in ("first", "later"):
        controller.setpoint(f"{name}_{kind}", 0, -50, 50)
    mpc.output(f"{name}_first", u[0])
    if coupling in ("none", "farm control"):
        mpc.output(f"{name}_later", mpc.planned(-1, x)[0] + mpc.planned(1, u)[-1])
