"""An MPC with every kind of nonlinear term: dynamics, a sum, a neighbour, a bound and a charge."""

import casadi as ca
import numpy as np


def build(controller, case):
    mpc = controller.mpc("curved", horizon=3)
    available = mpc.input("available_power") / case.turbine.rated_power
    share = mpc.control("share", 0.05, 1, previous=0.5, rate=0.3)
    level = mpc.state("level", available)
    level = mpc.advance(level, 0.6 * ca.sin(level) + 0.4 * share)
    store = mpc.state("store", 0.3, per_turbine=True)
    store = mpc.advance(store, 0.5 * store + 0.3 * share * ca.sqrt(share))
    ahead = mpc.neighbours(np.arange(-1, case.count - 1)[:, None], level**2)
    wanted = mpc.preview("reference", 1) / case.turbine.rated_power
    mpc.penalise("tracking", mpc.sum(available * ca.tanh(share)) - wanted, 100)
    mpc.penalise("shade", share * (1 - ahead) - 0.3, 0.2)
    mpc.penalise("moves", mpc.move(share), 3)
    mpc.charge("wear", 0.2 * ca.cos(3 * level) + 0.1 * ca.exp(share))
    mpc.bound("store", store**2 + level, high=0.8)
    dispatch = controller.farm_block("dispatch")
    dispatch.output("power_demand", dispatch.input("share") * dispatch.input("available_power"))
