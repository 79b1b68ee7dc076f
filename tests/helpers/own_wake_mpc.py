"""A user's own MPC on the public wake model: the most power from a row, by yaw alone."""

import casadi as ca

from wakegen import Wakes

EVERY, CT = 30, 0.78


def build(controller, case):
    wakes, block = Wakes(case), controller.farm_block("seen", every=EVERY)
    wind = block.sum((block.index == 0) * block.input("wind_estimate"))
    yaw = block.input("misalignment")
    block.output("share", wakes.in_block(block, CT, yaw, wind, wakes.direction(block)))
    block.output("yaw_now", yaw)

    mpc = controller.mpc("steer", horizon=12, every=EVERY)
    yaw = mpc.control("plan", -0.45, 0.45, previous=mpc.input("yaw_now"), rate=0.25)
    share = wakes.in_mpc(mpc, CT, yaw, directions=(260, 280))
    mpc.penalise("lost", 2 - share**3 * ca.cos(yaw) ** 2.9, 1)
    mpc.penalise("moves", mpc.move(yaw), 3)

    given = controller.farm_block("given")
    given.output("yaw_offset", given.input("plan"))
    given.output("power_demand", case.turbine.rated_power)
