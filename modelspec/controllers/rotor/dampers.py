"""Pitch against the nodding of the tower or the platform, and torque against the shaft's mode."""

import math

import casadi as ca

from modelspec.controllers.rotor.design import WITH_GAINS, Design
from modelspec.controllers.rotor.filtering import is_alive, notched, second_order, without_3p
from modelspec.modelling.block import Block
from modelspec.modelling.graph import Expr
from modelspec.tuning.gains import FILTER_DAMPING, OFFSET_TIME

SHAFT_DAMPING = 0.03  # of critical, added at rated torque
FLEXIBLE_BLADES = 0.85  # they lower the shaft's mode by about this factor
SHAFT_FILTER_DAMPING = 0.4
LONGEST_TURN = 1.0  # rad of the shaft's mode in a step; a later answer would drive it


def damp(block: Block, design: Design) -> None:
    _nod(block, design)
    block.output("damping_torque", _shaft(block, design), "N m")


def _nod(block: Block, design: Design) -> None:
    turbine, gains = design.turbine, design.gains

    def tuned(name: str, unit: str, about: str, low: float = 0, high: float = math.inf) -> Expr:
        age = WITH_GAINS if low <= 0 else {"since": 2}
        return block.parameter(name, getattr(gains, name), unit, about, low, high, **age)

    about = "Of the low-pass on the nacelle's nodding"
    corner = tuned("nod_filter_frequency", "rad/s", about, 1e-3, 100)
    gain = tuned("nod_gain", "s", "Pitch per nodding rate, at that frequency", -math.inf)
    lead = tuned("nod_lead_gain", "s", "The same, a quarter of a cycle earlier", -math.inf)
    depth = tuned("nod_notch_depth", "-", "Keeps the tower's mode out of it", 0, 1)
    slower = tuned("gain_without_nod", "-", "Slows the pitch loop if that sensor is dead", 0.01, 1)
    default, about = 2 * math.pi * turbine.tower_frequency, "Of the tower's fore-aft mode"
    tower = block.parameter("tower_notch_frequency", default, "rad/s", about, 1e-3, 100, since=2)
    about = "Keeps 3P out of the pitch demand"
    block.parameter("notch_3p_depth", design.unless_plain(1), "-", about, 0, 1, **WITH_GAINS)

    reading = block.input("nod_acceleration")
    alive = is_alive(block, "nod", [reading])
    offset, share = block.state("offset", 0), block.period * corner
    offset += share / (OFFSET_TIME + share) * (reading - offset)
    block.update("offset", offset)
    nod = without_3p(block, "nod_3p", alive * (reading - offset), turbine.gear_ratio)
    nod = notched(block, "nod_tower", nod, tower, depth, FILTER_DAMPING)
    low, band = second_order(block, "nod", nod, corner, FILTER_DAMPING, 0)
    block.output("damping_pitch", (gain * 2 * FILTER_DAMPING * low + lead * band) / corner, "rad")
    block.output("pitch_loop_share", ca.if_else(alive, 1, slower))


def _shaft(block: Block, design: Design) -> Expr:
    turbine = design.turbine
    generator = turbine.generator_inertia * turbine.gear_ratio**2
    reduced = generator * (1 - generator / turbine.inertia)
    mode = FLEXIBLE_BLADES * math.sqrt(turbine.shaft_stiffness / reduced)
    about = "Of the drivetrain's mode"
    frequency = block.parameter("shaft_frequency", mode, "rad/s", about, 1e-3, since=2)
    default = design.unless_plain(2 * SHAFT_DAMPING * mode * turbine.generator_inertia)
    about = "Torque per generator speed at that frequency, at rated torque"
    gain = block.parameter("shaft_damper_gain", default, "N m s/rad", about, since=2)
    speed = block.input("generator_speed")
    ripple = second_order(block, "shaft", speed, frequency, SHAFT_FILTER_DAMPING, speed)[1]
    return (frequency * block.period < LONGEST_TURN) * gain * ripple
