"""What OpenFAST's ServoDyn does with the records that a library writes."""

import math

import numpy as np

from harness.compiled import Record, Records, inner, record, records
from modelspec.arrays import Array
from modelspec.physics.turbine import Turbine
from modelspec.signals import COMMANDS

PITCH_MODE, COLLECTIVE, INDIVIDUAL = 28, 0, 1
_FIRST_BLADE, _CONTACTOR, _BRAKE, _BRAKE_TORQUE, _CHANNELS_USED = 42, 35, 36, 107, 65
_COLLECTIVE_PITCH, _TORQUE, _YAW_RATE, _DISK_THRUST = (
    COMMANDS[name].record
    for name in ("pitch_demand", "torque_demand", "yaw_rate", "disk_thrust_demand")
)
_FULL_BRAKE, _ASKED_BRAKE = 1, 16
# As on the NREL 5 MW (Jonkman et al., 2009).
_BRAKE_SHARE, _BRAKE_TIME = 0.65, 0.6  # of rated torque, s
# On any other value OpenFAST stops the run, or calls the error severe.
_ACCEPTED = {
    _CONTACTOR: ("the generator's contactor", (1, 0)),
    _BRAKE: ("the shaft's brake", (0, _FULL_BRAKE, _ASKED_BRAKE)),
    55: ("the pitch override", (0,)),
    56: ("the torque override", (0,)),
    102: ("yaw control by torque", (0,)),
}
_FLAGS = np.array([[number, *np.resize(values, 3)] for number, (_, values) in _ACCEPTED.items()])
_MOST_CHANNELS = 300

# `refused` is the first record whose value ends the run, or 0.
_SERVO = record("step", "full_brake", "braked_for", "first_blade", refused=int, is_new=bool)


def make_servos(count: int, step: float, turbine: Turbine | None) -> Records:
    full_brake = _BRAKE_SHARE * turbine.rated_torque if turbine else 0.0
    return records(count, _SERVO, step=step, full_brake=full_brake, is_new=True)


def unwrite_blades(swaps: Array) -> None:
    # Equal to zero, but tells afterwards whether the library wrote them.
    swaps[:, _FIRST_BLADE - 1 : _FIRST_BLADE + 2] = -0.0


@inner
def obey(servo: Record, swap: Array, orders: Record) -> None:
    if servo.is_new:
        # A library that knows only collective pitch gets the deck that its user would write.
        unwritten = True
        for k in range(_FIRST_BLADE - 1, _FIRST_BLADE + 2):
            unwritten &= swap[k] == 0 and math.copysign(1.0, swap[k]) < 0
        swap[PITCH_MODE - 1] = COLLECTIVE if unwritten else swap[PITCH_MODE - 1]
        servo.is_new = False
    for k in range(3):
        number = _COLLECTIVE_PITCH if swap[PITCH_MODE - 1] == COLLECTIVE else _FIRST_BLADE + k
        orders.pitch[k] = swap[number - 1]
    servo.first_blade = orders.pitch[0]
    orders.torque_demand, orders.yaw_rate = swap[_TORQUE - 1], swap[_YAW_RATE - 1]
    orders.disk_thrust_demand = swap[_DISK_THRUST - 1]
    orders.disconnected = np.rint(swap[_CONTACTOR - 1]) == 0

    brake, asked = np.rint(swap[_BRAKE - 1]), abs(swap[_BRAKE_TORQUE - 1])
    orders.brake_torque = asked if brake == _ASKED_BRAKE and not math.isnan(asked) else 0.0
    if brake == _FULL_BRAKE:
        orders.brake_torque = servo.full_brake * min(servo.braked_for / _BRAKE_TIME, 1.0)
    servo.braked_for = (brake == _FULL_BRAKE) * (servo.braked_for + servo.step)

    servo.refused = _CHANNELS_USED * (swap[_CHANNELS_USED - 1] > _MOST_CHANNELS)
    for k in range(len(_FLAGS)):
        flag = np.rint(swap[_FLAGS[k, 0] - 1])
        is_known = flag == _FLAGS[k, 1] or flag == _FLAGS[k, 2] or flag == _FLAGS[k, 3]
        if not is_known and not servo.refused:
            servo.refused = _FLAGS[k, 0]


def refusal(servos: Records, swaps: Array, time: float) -> str:
    turbine = int(np.flatnonzero(servos["refused"])[0])
    number = servos["refused"][turbine]
    if number == _CHANNELS_USED:
        return f"at {time:g} s record {number} asks for over {_MOST_CHANNELS} channels"
    name, accepted = _ACCEPTED[number]
    return (
        f"turbine {turbine + 1} at {time:g} s: record {number}, {name}, is "
        f"{np.rint(swaps[turbine, number - 1]):g}; OpenFAST takes only "
        + " or ".join(map(str, accepted))
    )
