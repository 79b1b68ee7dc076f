"""An MPC that the samples can make infeasible, non-convex or weightless, one step at a time."""

import numpy as np


def build(controller, case, linked=False, horizon=4):
    start = controller.farm_block("start")
    start.output("farm_weight", start.sum(start.input("pitch")))
    mpc = controller.mpc("shares", horizon=horizon)
    share = mpc.control("share", 0, 1, previous=0.5, rate=0.2)
    level = mpc.state("level", 0.5, per_turbine=True)
    level = mpc.advance(level, 0.5 * level + 0.5 * share)
    mpc.penalise("tracking", mpc.sum(share) - 0.6 * case.count, mpc.input("farm_weight"))
    mpc.penalise("home", share - 0.4, 1)
    mpc.penalise("away", share - 0.45, mpc.input("yaw_error"))
    mpc.charge("curved", mpc.input("nacelle_angle") * share**2)
    mpc.bound("soft", share, high=0.35, weight=mpc.input("hub_wind"))
    if linked:
        level = mpc.neighbours(np.roll(np.arange(case.count), 1)[:, None], level) / 2 + level / 2
    mpc.bound("hard", level, low=mpc.input("rotor_speed"), high=2)
    dispatch = controller.farm_block("dispatch")
    dispatch.output("power_demand", 1e6 * dispatch.input("share"))
