"""MPC over each rotor's axial induction a, with momentum theory's curves left nonlinear."""

import casadi as ca

import wakegen


def share_of_available(induction: ca.SX) -> ca.SX:
    return 27 / 4 * induction * (1 - induction) ** 2


def build(controller: wakegen.Controller, case: wakegen.Case) -> None:
    rated = case.turbine.rated_power

    start = controller.farm_block("start")
    start.output("last_induction", start.previous("induction", 0.15, per_turbine=True))

    mpc = controller.mpc("induction_mpc", horizon=5)
    induction = mpc.control("induction", 0.02, 0.3, previous=mpc.input("last_induction"), rate=0.05)
    available = mpc.input("available_power") / rated
    power = mpc.sum(available * share_of_available(induction))
    thrust = available ** (2 / 3) * 4 * induction * (1 - induction)
    mpc.penalise("tracking", mpc.preview("reference", offset=1) / rated - power, 1e4)
    mpc.penalise("thrust", thrust, mpc.parameter("thrust_weight", 1.0, "-", "On thrust, per-unit"))
    # Heavy enough to keep the problem convex where the power curve flattens.
    mpc.penalise("moves", mpc.move(induction), 100)

    dispatch = controller.farm_block("dispatch")
    share = share_of_available(dispatch.input("induction"))
    dispatch.output("power_demand", share * dispatch.input("available_power"))
