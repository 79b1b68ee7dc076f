"""Blocks that a user might write in haste. The parameter `slip`, from 0 to 1, says how badly."""

import casadi as ca

BLOCKS = {}


def careless(level):
    def register(write):
        BLOCKS[write.__name__] = level, write
        return write

    return register


def add(name, controller):
    level, write = BLOCKS[name]
    block = controller.farm_block("mine") if level == "farm" else controller.turbine_block("mine")
    write(block, block.parameter("slip", 0, "-", "", 0, 1), controller.case)


def change(block, name, how):
    block.output(name, how(block.input(name)))


def clock(block):
    block.update("clock", now := block.state("clock", 0) + block.period)
    return now


@careless("farm")
def wrong_share(block, slip, case):
    change(block, "power_demand", lambda x: x * (1 - slip))


@careless("farm")
def own_target(block, slip, case):
    change(block, "power_demand", lambda x: ca.fmin(x, (1 - slip) * block.input("available_power")))
    change(block, "reference", lambda x: 0 * x + block.input("farm_power"))


@careless("farm")
def forgets_a_turbine(block, slip, case):
    change(block, "power_demand", lambda x: x * (block.index >= slip * case.count))


@careless("farm")
def asks_for_all(block, slip, case):
    change(block, "power_demand", lambda x: x + slip * case.turbine.rated_power)


@careless("farm")
def fixed_yaw(block, slip, case):
    block.output("yaw_offset", 0.78 * slip + 0 * block.input("power"))


@careless("farm")
def chases_the_vane(block, slip, case):
    block.output("yaw_offset", -6 * slip * block.input("yaw_error"))


@careless("turbine")
def yaw_of_the_wrong_sign(block, slip, case):
    change(block, "yaw_rate", lambda x: -slip * x)


@careless("turbine")
def pitch_bias(block, slip, case):
    change(block, "pitch_demand", lambda x: ca.fmax(x, 0.25 * slip))


@careless("turbine")
def short_pitch(block, slip, case):
    change(block, "pitch_demand", lambda x: ca.fmin(x, 0.3 * (1 - slip)))


@careless("turbine")
def unfiltered_feedback(block, slip, case):
    change(block, "pitch_demand", lambda x: x + 0.02 * slip * block.input("tower_acceleration"))


@careless("turbine")
def dithers(block, slip, case):
    change(block, "pitch_demand", lambda x: x + 0.02 * slip * ca.sin(3 * clock(block)))


@careless("turbine")
def wrong_torque(block, slip, case):
    change(block, "torque_demand", lambda x: x * 4 ** (2 * slip - 1))
