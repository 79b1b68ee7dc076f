"""A Kalman filter and an economic MPC of rotor and tower, which set pitch and torque.

It takes all its numbers from the turbine, and follows any farm controller's demand.
Speeds and powers are shares of their ratings, and the wind is in m/s.
"""

import math

import casadi as ca
import numpy as np

import wakegen

NODDING = 1.5  # the slope at a tower's top, times its height over its sway
DAMPING = 0.01  # of critical, in each mode
BLADE_LAG = 0.3  # rad of rated turning, from a pitch demand to its load
INFLOW_LAG = 10.0  # the same, until the flow through the rotor has settled
LOOK_AHEAD = 7.0  # rad of rated turning
STAGES_PER_SWAY = 15


class Model:
    """The state is the speed, then each mode's shift of the nacelle (m), then their rates."""

    def __init__(self, case: wakegen.Case) -> None:
        self.turbine = turbine = case.turbine
        height = turbine.hub_height
        modes = [(turbine.tower_frequency, turbine.tower_mass, NODDING)]
        if turbine.floating:
            modes.append((turbine.platform_frequency, turbine.platform_inertia / height**2, 1.0))
        hertz, self.mass, slope = (ca.DM(each) for each in zip(*modes, strict=True))
        self.count, self.frequency, self.nod = len(modes), math.tau * hertz, slope / height
        self.stiffness = self.mass * self.frequency**2
        self.shaft_power = turbine.rated_power / turbine.generator_efficiency
        # The rotor's energy at rated speed, in seconds of rated power.
        self.stored = turbine.inertia * turbine.rated_rotor_speed**2 / 2 / self.shaft_power

    def parts(self, x: ca.SX) -> list[ca.SX]:
        return [x[0], x[1 : 1 + self.count], x[1 + self.count : 1 + 2 * self.count]]

    def rates(self, x: ca.SX, wind: ca.SX, pitch: ca.SX, power: ca.SX) -> ca.SX:
        turbine, (speed, shift, moving) = self.turbine, self.parts(x)
        speed, wind = ca.fmax(speed, 0.1), ca.fmax(wind - ca.sum1(moving), 1)
        tsr = speed * turbine.rated_rotor_speed * turbine.radius / wind
        force = turbine.half_rho_area * wind**2
        caught = force * wind * turbine.cp(tsr, pitch) / self.shaft_power
        restoring = self.frequency * (self.frequency * shift + 2 * DAMPING * moving)
        pushed = force * turbine.ct(tsr, pitch) / self.mass
        return ca.vertcat((caught - power) / (2 * self.stored * speed), moving, pushed - restoring)


def build(controller: wakegen.Controller, case: wakegen.Case) -> None:
    model = Model(case)
    for step in (observe, limit, plan, act):
        step(controller, model)


def observe(controller: wakegen.Controller, model: Model) -> None:
    """Beside the model's state it finds the wind, and the ripple that three blades make of it."""
    block, turbine, size = controller.turbine_block("observer"), model.turbine, 1 + 2 * model.count
    turning = turbine.rated_rotor_speed
    speed = block.input("generator_speed") / turbine.rated_generator_speed
    power = speed * block.input("generator_torque") / turbine.rated_torque
    sent = block.previous("sent_pitch", block.input("pitch"), "rad")
    pitch = block.low_pass("pitch", sent, BLADE_LAG / turning)
    block.output("acting_pitch", pitch, "rad")
    settled = block.low_pass("settled", pitch, INFLOW_LAG / turning)
    block.output("settled_pitch", settled, "rad")
    about = "Of a change in pitch: how much more it does until the flow has settled"
    pitch += block.parameter("overshoot", 0.4, "-", about, -0.5, 2) * (pitch - settled)
    rough_wind = block.input("wind_estimate")

    def rates(x: ca.SX) -> ca.SX:
        wind, ripple, lagging = ca.vertsplit(x[size:])
        passing = 3 * turning * x[0]
        swing = passing * ca.vertcat(-lagging - 0.1 * ripple, ripple - 0.1 * lagging)
        # Far below the true wind, more of it gives less torque, and the filter would stay there.
        wind = ca.fmax(wind + ripple, 0.7 * rough_wind)
        return ca.vertcat(model.rates(x, wind, pitch, power), 0, swing)

    # The nacelle nods most in the tower's second mode, which the model lacks.
    lag, nod = 0.2 / float(model.frequency[0]), block.input("nod_acceleration")
    nod = block.low_pass("smoother_nod", block.low_pass("smooth_nod", nod, lag), lag)

    def readings(x: ca.SX) -> ca.SX:
        late = model.parts(rates(x))[2] + 2 * lag * model.frequency**2 * model.parts(x)[2]
        return ca.vertcat(x[0], ca.dot(model.nod, late) / model.nod[0], x[size])

    # These are densities: variances that each second adds, or those of a second's mean reading.
    gusts = block.parameter("gust_drift", 2.5, "m2/s3", "How fast the filter's wind may change")
    shoves = block.parameter("shove_drift", 5e-3, "m2/s3", "The same, of the nacelle's velocity")
    ripples = block.parameter("ripple_drift", 0.3, "m2/s3", "The same, of the ripple")
    noise = block.parameter("nod_noise", 1e-2, "m2/s3", "Of the nacelle's acceleration", 1e-9)
    speed_noise = block.parameter("speed_noise", 2e-6, "s", "Of the speed, per-unit", 1e-12)
    still, each = ca.DM.zeros(model.count), ca.DM.ones(model.count)
    shift = block.input("thrust_estimate") / model.stiffness
    shaking = shoves * (model.mass[0] / model.mass) ** 2
    estimate = block.kalman_filter(
        "estimate",
        rates,
        readings,
        measured=[speed, nod / model.nod[0], rough_wind],
        initial=ca.vertcat(speed, shift, still, rough_wind, 0, 0),
        spread=ca.vertcat(1e-4, 0.01 * each, 0.01 * each, 1, 0.1, 0.1),
        drift=ca.vertcat(1e-6, still, shaking, gusts, ripples, ripples),
        noise=ca.vertcat(speed_noise, noise, 10) / block.period,
        method="midpoint",
    )
    block.output("motion", estimate[:size])
    block.output("rotor_wind", estimate[size], "m/s")
    block.output("mean_wind", block.low_pass("mean_wind", rough_wind, 20), "m/s")
    block.output("sent_pitch", sent, "rad")
    block.output("sent_power", block.previous("sent_power", power))


def limit(controller: wakegen.Controller, model: Model) -> None:
    block, turbine = controller.turbine_block("limits"), model.turbine
    about = "Of the speed reference; speed beyond it has a cost"
    top = block.parameter("speed_limit", 0.98, "-", about) * block.input("speed_reference")
    block.output("top_speed", top := top / turbine.rated_generator_speed)
    # Below the pitch of the highest Cp, pitching drives the rotor, and a solver would not try it.
    tsr, pitch = np.linspace(3, 20, 35), turbine.fine_pitch + np.linspace(0, 0.3, 121)
    ridge = pitch[turbine.cp(tsr[:, None], pitch).argmax(axis=1)]
    speed = block.input("motion")[0]
    now = speed * turbine.rated_rotor_speed * turbine.radius / block.input("wind_estimate")
    beyond = 0.5 * ca.fmin(ca.fmax(speed - top - 0.02, 0), 0.1)
    block.output("ridge_pitch", block.table("ridge", tsr, ridge, now) + beyond, "rad")
    # In light wind the built-in controller keeps the rotor clear of the tower's resonance.
    best = block.input("mean_wind") * turbine.best_tsr / turbine.radius
    best /= turbine.least_derated_speed
    block.output("is_windy", block.latch("windy", best > 1, best < 0.9))


def plan(controller: wakegen.Controller, model: Model) -> None:
    turbine = model.turbine
    turning, stage = turbine.rated_rotor_speed, 1 / (STAGES_PER_SWAY * turbine.tower_frequency)
    ahead = max(LOOK_AHEAD / turning, 2 / float(ca.mmin(model.frequency)))
    mpc = controller.mpc(
        "economic", round(ahead / stage), level="turbine", period=0.1, linearisations=1
    )

    def weight(name: str, default: float, about: str) -> ca.SX:
        return mpc.parameter(f"{name}_weight", default, "-", f"On {about}, squared")

    fastest = mpc.parameter("max_pitch_rate")
    pitch_rate, power_rate = mpc.control("pitch_rate", -fastest, fastest), mpc.control("power_rate")
    x = mpc.state("motion", mpc.input("motion"))
    acting = mpc.state("acting_pitch", mpc.input("acting_pitch"))
    pitch = mpc.state("pitch", mpc.input("sent_pitch"))
    power = mpc.state("power", mpc.input("sent_power"))
    mean = mpc.input("mean_wind")
    lasting = mpc.parameter("gust_life", 20, "s", "In which a gust is taken to die away", 1)
    wind = mean + (mpc.input("rotor_wind") - mean) / (1 + mpc.stage * stage / lasting)
    lag = (pitch - acting) * turning / BLADE_LAG
    felt = acting + mpc.parameter("overshoot") * (acting - mpc.input("settled_pitch"))
    rates = ca.vertcat(model.rates(x, wind, felt, power), lag, pitch_rate, power_rate)
    after = mpc.integrate(ca.vertcat(x, acting, pitch, power), rates, "midpoint", duration=stage)
    (speed, shift, moving), pitch_after, power_after = model.parts(after), after[-2], after[-1]

    # Each cost is a share of rated power. What the rotor has stored at the end counts too.
    mpc.charge("energy", -power_after)
    mpc.charge("stored_energy", -model.stored / stage * x[0] ** 2, terminal=True, curved=False)
    # Gauss-Newton steps do not see how Cp bends.
    mpc.damp("bend_of_cp", pitch_after, 20)
    best = turbine.power_per_wind_cubed * (turning * turbine.radius / turbine.best_tsr) ** 3
    # With wind in hand, a dip in speed need not cost power.
    ample = ca.fmin(ca.fmax(mean / turbine.rated_wind - 1, 0), 0.5)
    off_curve = power_after - best / turbine.rated_power * mpc.input("motion")[0] ** 3 - ample
    mpc.penalise("curve", off_curve, weight("curve", 0.3, "power off the greedy curve"))
    mpc.penalise("power_rate", power_rate / turning, weight("power_rate", 0.5, "power's rate"))
    mpc.penalise("pitch_rate", pitch_rate / turning, weight("pitch_rate", 250, "pitch's rate"))
    # A metre of each mode bends the tower by as much as the thrust that causes it.
    share = model.stiffness / turbine.thrust(turbine.rated_wind, turning, turbine.fine_pitch)
    swaying = share * moving / model.frequency
    mpc.penalise("sway", swaying, weight("sway", 7, "the tower's sway, of peak thrust"))
    default, about = 0.9 * turbine.peak_thrust_share, "Of peak thrust; bending beyond it has a cost"
    most = mpc.parameter("bending_limit", default, "-", about)
    mpc.bound("bending", share * shift, high=most, weight=weight("bending", 2, "its excess"))
    least = max(turbine.min_rotor_speed, turbine.speed_band[1]) / turning
    mpc.bound("speed", speed, least, mpc.input("top_speed"), weight("speed", 80, "speed's excess"))
    mpc.bound("pitch", pitch_after, low=mpc.parameter("min_pitch"))
    mpc.bound("ridge", pitch_after, low=mpc.input("ridge_pitch"), weight=300)
    mpc.bound("power", power_after, 0, mpc.input("followed_demand") / turbine.rated_power)
    strongest = mpc.parameter("max_torque") / turbine.rated_torque
    mpc.bound("torque", power_after - strongest * speed, high=0, weight=1e3)

    mpc.run_if(mpc.input("is_windy"))


def act(controller: wakegen.Controller, model: Model) -> None:
    """On every call the pitch and the power move on at the planned rates."""
    block, turbine = controller.turbine_block("ramps"), model.turbine
    pitch = block.input("sent_pitch") + block.period * block.input("pitch_rate")
    block.output("pitch_demand", ca.fmax(pitch, block.parameter("min_pitch")))
    demand = block.input("followed_demand") / turbine.rated_power
    power = block.input("sent_power") + block.period * block.input("power_rate")
    power, speed = ca.fmin(power, demand), ca.fmax(block.input("motion")[0], 0.1)
    full_torque = turbine.rated_torque + block.input("damping_torque")
    block.output("torque_demand", power / speed * full_torque)

    # This follows the hand-over, so the next plan starts from whichever controller acted.
    block = controller.turbine_block("sent")
    full_torque = turbine.rated_torque + block.input("damping_torque")
    block.output("sent_pitch", block.input("pitch_demand"), "rad")
    block.output(
        "sent_power", block.input("motion")[0] * block.input("torque_demand") / full_torque
    )
