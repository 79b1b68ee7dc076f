"""MPC that spends the rotors' kinetic energy on short peaks above the available power.

It spins each rotor up ahead of a peak and lets it slow down during it. The Cp curve says what
each costs in captured power. Powers are in turbine ratings, and speeds in rated speeds.
"""

import casadi as ca
import numpy as np

import wakegen

SLOWEST = 0.8  # of the best tip-speed ratio; further down, the rotor recovers too slowly
FASTEST = 0.97  # of rated speed, where pitch takes over
RESERVE = 1.1  # of the best tip-speed ratio: where a rotor rests when it can


def build(controller: wakegen.Controller, case: wakegen.Case) -> None:
    turbine, rated = case.turbine, case.turbine.rated_power
    best_speed_per_wind = turbine.best_tsr / turbine.radius / turbine.rated_rotor_speed

    start = controller.farm_block("start")
    speed = start.input("smooth_generator_speed") / turbine.rated_generator_speed
    wind = start.low_pass("wind", start.input("wind_estimate"), 2.0)
    start.output("energy_now", ca.fmax(speed, 0.1) ** 2)
    start.output("best_speed", best_speed_per_wind * wind)
    start.output("best_power", turbine.power_per_wind_cubed * wind**3 / rated)
    start.output("last_output", start.previous("output", start.input("power") / rated))

    _problem(controller, case)

    dispatch = controller.farm_block("dispatch")
    dispatch.output("power_demand", rated * dispatch.input("output"))

    # The built-in torque loop never asks for more than the wind gives. This one does.
    torque = controller.turbine_block("overload")
    speed = ca.fmax(torque.input("generator_speed"), 0.1 * turbine.rated_generator_speed)
    speed = torque.low_pass("speed", speed, 0.2)
    best = ca.fmin(best_speed_per_wind * torque.input("wind_estimate"), 1)
    stalling = speed < 0.9 * SLOWEST * best * turbine.rated_generator_speed
    built_in = torque.input("torque_demand")
    wanted = torque.input("power_demand") / turbine.generator_efficiency / speed
    # Until the first farm step, the demand is rated power.
    unplanned = torque.input("power_demand") >= rated
    torque.output("torque_demand", ca.if_else(ca.logic_or(stalling, unplanned), built_in, wanted))


def _problem(controller: wakegen.Controller, case: wakegen.Case) -> None:
    mpc = controller.mpc("energy_mpc", horizon=case.spec.controller.horizon or 10)
    turbine, rated = case.turbine, case.turbine.rated_power
    stored = turbine.generator_efficiency * turbine.inertia * turbine.rated_rotor_speed**2 / 2
    best_speed, best_power = mpc.input("best_speed"), mpc.input("best_power")

    # Cp over its peak, as a cubic in the tip-speed ratio over its best.
    ratios = np.linspace(0.7, 1.6, 19)
    curve = np.polyfit(ratios, turbine.cp(ratios * turbine.best_tsr, turbine.fine_pitch), 3)

    output = mpc.control("output", 0, 1, previous=mpc.input("last_output"))
    spill = mpc.control("spill", 0, 10)  # what pitch sheds at full speed
    energy = mpc.state("energy", mpc.input("energy_now"))
    ratio = ca.sqrt(ca.fmax(energy, 0.01)) / best_speed
    captured = best_power * ca.polyval(ca.DM(curve / turbine.max_cp), ca.fmin(ratio, 2))
    energy = mpc.advance(energy, energy + mpc.period * rated / stored * (captured - output - spill))

    slowest, resting = (ca.fmin(k * best_speed, k / RESERVE * FASTEST) for k in (SLOWEST, RESERVE))
    mpc.bound("speed", energy, slowest**2, FASTEST**2, weight=1e4)
    # A demand holds for a whole step, so it aims at the middle.
    wanted = (mpc.preview("reference") + mpc.preview("reference", 1)) / 2
    mpc.penalise("tracking", wanted / rated - mpc.sum(output), 100)
    mpc.penalise("rest", energy - resting**2, mpc.parameter("rest_weight", 1.0, "-", "On energy"))
    mpc.penalise("moves", mpc.move(output), 1)
    mpc.penalise("spill", spill + 1, 1)
