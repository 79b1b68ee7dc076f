"""Each tower's rate of damage, and the share of the reference that it is spared for it."""

import casadi as ca
import numpy as np

from modelspec.cases.case import Case
from modelspec.errors import InputError
from modelspec.modelling.block import Block, clip
from modelspec.physics.turbine import TOP_SLOPE

WOEHLER = 4
SLOW_TIME, DAMAGE_TIME = 2.0, 300.0  # s; slower swings are few cycles; the rate is a mean over this
LEAST_SWING = 1e-4  # of the thrust at rated wind
MOST_SPARED = 0.4  # in the logarithm of a share; a rotor that nearly idles shakes more again


def estimate(block: Block, case: Case) -> None:
    """The rate goes as the swing of the load to the Wöhler exponent, for cycles of one period."""
    given, each = case.spec.controller.fatigue_weights, case.fleet.each
    if given and len(given) != case.count:
        raise InputError(f"controller.fatigue_weights: give one for each of {case.count} turbines")
    scale = block.own("rated_thrust", each("half_rho_area") * each("rated_wind") ** 2)
    force = block.input("shaft_force")
    if case.turbine.has_rotor:  # less the top's inertia, this is what bends the tower
        inertia = block.own("nod_inertia", each("tower_mass") * each("hub_height") / TOP_SLOPE)
        force -= inertia * block.input("nod_acceleration")
    load = force / scale
    swing = load - block.low_pass("slow", load, SLOW_TIME)
    # From the variance, since one transient would outweigh minutes of a higher moment.
    variance = block.low_pass("variance", swing**2 + LEAST_SWING**2, DAMAGE_TIME)
    rate = block.output("damage_rate", variance ** (WOEHLER / 2))

    about = "Spares the towers that wear fastest; 0 for none"
    weight = block.parameter("fatigue_weight", 0.0, "-", about, 0, 100, since=3)
    worn = ca.log(rate * block.own("fatigue_weight", np.array(given or [1.0]))) / WOEHLER
    excess = worn - block.sum(worn) / case.count
    block.output("spared", ca.exp(-clip(weight * excess, -MOST_SPARED, MOST_SPARED)))
