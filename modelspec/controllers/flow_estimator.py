"""The free wind, its direction, the vanes' biases and the wakes' recovery, from the turbines."""

import casadi as ca
import numpy as np

from modelspec.cases.case import Case
from modelspec.controllers.wake_model import CT_RANGE, Air, Shelter, Wakes, turned
from modelspec.modelling.block import Block, clip, wrap
from modelspec.modelling.graph import Expr

PERIOD = 10.0  # s
FORMING = 200.0  # s in which the wakes are not yet what the model remembers
VANE_TRUST = 6  # the power of a turbine's share of the wind, by which its vane counts
RECOVERY_DOUBT, MOST_RECOVERY = 0.25, 1.0  # in its logarithm
MOST_BIAS = 0.2  # rad
FORGETTING_TIME = 2e4  # s
MISFIT = 0.08  # of a rotor's wind
MISFIT_TIME = 120.0  # s; readings count as independent when this far apart
ROTOR_SHARE = 0.56  # of a wake's eddies, that the mean over a rotor keeps
NUDGE = 1e-3  # for slopes
CURVE_WINDS = np.linspace(0, 30, 121)  # m/s


def averages(block: Block, case: Case) -> None:
    lag, wind = PERIOD / 4, block.input("wind_estimate")
    half_rho_area = block.own("half_rho_area", case.fleet.each("half_rho_area"))
    ct = clip(block.input("thrust_estimate") / (half_rho_area * wind**2), *CT_RANGE)
    block.output("mean_wind", block.low_pass("wind", wind, lag), "m/s")
    block.output("mean_ct", block.low_pass("ct", ct, lag))
    available = block.low_pass("available_power", block.input("available_power"), lag)
    block.output("mean_available_power", available, "W")


def greedy_curves(block: Block, case: Case, wind: Expr, kind: Expr) -> tuple[Expr, Expr]:
    """The steady power, W, and thrust coefficient of a type of turbine."""
    points = [each.steady(np.maximum(CURVE_WINDS, 0.1)) for each in case.fleet.types]
    rows = np.vstack([np.column_stack([x.power, x.thrust_coefficient]) for x in points])
    step = CURVE_WINDS[1]
    along = clip(wind, 0, CURVE_WINDS[-1]) + kind * len(CURVE_WINDS) * step
    power, ct = ca.vertsplit(block.table("greedy_curves", step * np.arange(len(rows)), rows, along))
    return power, ct


def estimate(block: Block, case: Case, wakes: Wakes) -> None:
    age = block.state("age", 0) + block.period
    block.update("age", age)
    running = 1e-6 + (block.input("available_power") > 0)
    last_share = block.previous("wind_share", 1.0, per_turbine=True)
    trust = running * last_share**VANE_TRUST
    seen, own_bias = _vanes(block, trust, age)
    nacelle = block.input("wind_angle") + block.input("misalignment")
    about = "Compass direction that a nacelle at angle 0 faces"
    bearing = block.parameter("zero_yaw_bearing", 1.5 * np.pi, "rad", about, high=7)

    height = block.own("wind_share", case.fleet.wind_shares)
    wind = block.input("mean_wind") / height
    last_free = block.previous("free_wind", block.sum(wind) / case.count, "m/s")
    seen_yaw, here = wrap(nacelle - seen), wakes.place(block)
    arrivals = wakes.arrivals(
        block, "wakes", block.input("mean_ct"), seen_yaw, last_free, bearing - seen
    )
    exponent = wakes.yaw_power_exponent(block)

    def expected(unknown: Expr) -> tuple[Shelter, Expr]:
        """What the wakes do, and the share of the free wind that the yawed rotor makes of it."""
        recovery, bias = ca.vertsplit(unknown)
        shelter = wakes.shelter(here, turned(arrivals, -bias), Air(ca.exp(recovery)))
        share = ca.fmax(shelter.share, 0.1)
        return shelter, share * ca.fmax(ca.cos(seen_yaw + bias), 0.5) ** (exponent / 3)

    before = block.state("unknown", ca.SX.zeros(2))
    met, felt = expected(before)
    wakes.keep(block, "wakes", met)
    share = ca.fmax(met.share, 0.1)
    slopes = [ca.log(expected(before + NUDGE * x)[1] / felt) / NUDGE for x in np.eye(2)]
    weight = running / MISFIT**2
    misfit = ca.log(wind / felt)
    recovery, bias = _kalman_filter(block, before, misfit, ca.vertcat(*slopes), weight, age)

    lag = block.parameter("free_wind_time", 60.0, "s", "Low-pass on the free wind", 0, 1e4, since=3)
    settled = block.sum(trust * wind / felt) / block.sum(trust)
    free = block.low_pass("free", settled, ca.fmin(lag, age - block.period))
    angle, recovery = seen - bias, ca.exp(recovery)
    block.output("free_wind", free, "m/s")
    block.output("free_angle", angle, "rad")
    block.output("free_direction", np.pi + wrap(bearing - angle - np.pi), "rad")
    block.output("vane_bias", own_bias + bias, "rad")
    block.output("wake_recovery", recovery)
    block.output("wind_share", share)

    # A greedy twin of the farm, in the same gusts.
    kind = block.own("type", case.fleet.type_of)
    last_ct = block.previous("greedy_ct", block.input("mean_ct"))
    twin = wakes.arrivals(block, "twin", last_ct, 0 * last_ct, last_free, bearing - angle)
    shelter = wakes.shelter(here, twin, Air(recovery))
    wakes.keep(block, "twin", shelter)
    gust = wind * share / felt - free * share
    # Power goes as the cube, so the eddies that greedy wakes would add count as more wind.
    eddies = ROTOR_SHARE * case.spec.controller.design_turbulence**0.1
    more = eddies**2 * (shelter.stirring**2 - met.stirring**2)
    left = ca.fmax(shelter.share, 0.1)
    power, ct = greedy_curves(block, case, height * (free * (left + more / left) + gust), kind)
    is_running = block.input("available_power") > 0
    block.output("greedy_ct", is_running * ct)
    block.output("greedy_power", block.sum(is_running * power), "W")


def _vanes(block: Block, trust: Expr, age: Expr) -> tuple[Expr, Expr]:
    """The wind's angle as the vanes see it together, and how each differs from the others."""
    filtered = block.input("wind_angle")
    # Each turbine's filter is undone, since the mean of several vanes needs less of it.
    kept = ca.exp(-block.period / ca.fmax(block.parameter("vane_filter_time"), 1e-3))
    vane = filtered + wrap(filtered - block.state("filtered", filtered)) * kept / (1 - kept)
    block.update("filtered", filtered)
    own_bias = block.state("own_bias", 0, per_turbine=True)
    pointing = block.sum(trust * ca.vertcat(ca.cos(vane - own_bias), ca.sin(vane - own_bias)))
    mean = ca.atan2(pointing[1], pointing[0])
    about = "Over which each vane is compared with the others"
    lag = block.parameter("vane_bias_time", 1800.0, "s", about, 60, 1e9, since=3)
    # The steps cancel over the farm, so what all vanes have in common is left to the wakes.
    own_bias += block.period / ca.fmin(age + FORMING, lag) * trust * ca.sin(vane - own_bias - mean)
    block.update("own_bias", own_bias)
    return mean, own_bias


def _kalman_filter(
    block: Block, before: Expr, misfit: Expr, slopes: Expr, weight: Expr, age: Expr
) -> list[Expr]:
    """In information form, which sums over turbines. What they share is the free wind's doing."""
    about = "Of the bias that all vanes share, at first"
    doubt = block.parameter("vane_doubt", 0.05, "rad", about, 1e-6, MOST_BIAS, since=3)
    prior = ca.diag(ca.vertcat(RECOVERY_DOUBT, doubt) ** -2)
    rows = ca.vertcat(misfit, slopes)
    rows -= block.sum(weight * rows) / block.sum(weight)
    gathered = (age > FORMING) * block.period / MISFIT_TIME * block.sum(weight * rows[1:] @ rows.T)
    known = block.state("information", prior)
    known += block.period / FORGETTING_TIME * (prior - known) + gathered[:, 1:]
    most = ca.DM([MOST_RECOVERY, MOST_BIAS])
    after = clip(before + ca.inv(known) @ gathered[:, 0], -most, most)
    block.update("information", known)
    block.update("unknown", after)
    return list(ca.vertsplit(after))
