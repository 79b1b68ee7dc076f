"""avrSWAP as OpenFAST fills and reads it, in float32. Records count from 1."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from harness.compiled import Records, as_table, compiled, records
from harness.hosts import servo
from harness.hosts.turbine_records import constant_records, fill_loads, load_constants
from harness.loop.driver import ControllerFailure, Signals
from harness.plant.signals import ORDERS, READING_NAMES, READINGS
from modelspec.arrays import Array
from modelspec.physics.turbine import Turbine
from modelspec.signals import COMMANDS, MEASUREMENTS, PITCH_OFFSETS

LENGTH = 3300
MAX_WARNINGS = 50  # that a host keeps
LOGGED_NAME = 20  # characters of a channel's name that survive the swap array
WATCHED = 500  # the records in which a library's writes are seen
MESSAGE_SIZE, NAME_SIZE = 8197, 12601
FIRST_CHANNEL, CHANNEL_CAPACITY = 165, 300
STATUS, TIME, STEP, FILE_LENGTH, NAME_LENGTH, CHANNELS_USED = 1, 2, 3, 50, 51, 65

BLADES = ("blade_1_demand", "blade_2_demand", "blade_3_demand")
# What a wakegen library leaves in the records that it has no use for.
AT_REST = {
    "contactor": 1.0,
    **dict.fromkeys(
        ("brake", "yaw_torque", "pitch_rate", "pitch_override", "torque_override"), 0.0
    ),
    "other_records_written": 0.0,
}
_OUTPUTS = {
    **{name: channel.record for name, channel in COMMANDS.items()},
    **dict(zip(BLADES, (42, 43, 44), strict=True)),
    **dict(zip(AT_REST, (35, 36, 41, 46, 55, 56), strict=False)),
    "load_request": 79,
}
_CONSTANTS = {
    servo.PITCH_MODE: servo.INDIVIDUAL,
    35: 1,  # contactor
    49: MESSAGE_SIZE,
    NAME_LENGTH: 1,  # whoever makes the call sets it; 0 leaves the turbine without a name
    61: 3,  # blades
    62: CHANNEL_CAPACITY,
    63: FIRST_CHANNEL,
    64: NAME_SIZE,
    66: 1001,
    129: LENGTH,
}
# As `READING_NAMES` begins: the measurements, and the other two blades' pitch.
_MEASURED_AT = np.array([*(each.record for each in MEASUREMENTS.values()), 33, 34]) - 1
_OUTPUTS_AT = np.array(list(_OUTPUTS.values())) - 1
_LAST_PITCH_DEMAND = 11
# The rows of a call's answers, before those of the library's channels.
_ANSWERS = (*_OUTPUTS, "other_records_written", "warning")
_PITCH, _OFFSET = _ANSWERS.index("pitch_demand"), _ANSWERS.index(PITCH_OFFSETS[0])
_OTHERS, WARNING, _CHANNELS = range(len(_OUTPUTS), len(_OUTPUTS) + 3)


class Bank(NamedTuple):
    """All that the compiled functions work on."""

    swaps: Array  # (twins, turbines, records)
    bits: Array  # the first twin's, as integers
    before: Array  # their watched part, as it was handed over
    inputs: Array  # all ones for each watched record that a library should leave alone
    servos: Records
    loads: tuple[float, float]  # see `load_constants`


class SwapArrays:
    """One for each twin and turbine. The first twin's are those that are obeyed.

    Without `turbine`, the records of its ratings, its weight and its rolling stay zero.
    """

    def __init__(
        self, shape: tuple[int, int], step: float, turbine: Turbine | None, length: int = LENGTH
    ) -> None:
        self.all, count = np.zeros((*shape, length), np.float32), shape[1]
        self.names = list(_ANSWERS)
        self.start_time = 0.0  # s, on the host's clock
        self._gear_ratio = turbine.gear_ratio if turbine else 0.0
        self._readings, self._orders = records(count, READINGS), records(count, ORDERS)
        inputs = np.full(WATCHED, 2**32 - 1, np.uint32)
        inputs[[*_OUTPUTS_AT, FILE_LENGTH - 1, NAME_LENGTH - 1, CHANNELS_USED - 1]] = 0
        self.bank = Bank(
            self.all,
            self.all[0].view(np.uint32),
            np.zeros((count, WATCHED), np.uint32),
            inputs,
            servo.make_servos(count, step, turbine),
            load_constants(turbine) if turbine else (0.0, 0.0),
        )
        self.set(_CONSTANTS | {STEP: step} | (constant_records(turbine) if turbine else {}))

    def set(self, values: Mapping[int, Array | float]) -> None:
        for number, value in values.items():
            self.all[..., number - 1] = value

    def fill(self, status: int, time: float, measured: Mapping[str, Array]) -> None:
        if "shaft_torque" not in measured:  # a recording lacks the plant's further readings
            pitch, torque = measured["pitch"], self._gear_ratio * measured["generator_torque"]
            further = {"pitch_2": pitch, "pitch_3": pitch, "shaft_torque": torque}
            measured = further | {"tower_side_acceleration": np.zeros_like(pitch), **measured}
        table = as_table(self._readings)
        table.T[:] = [measured[name] for name in READING_NAMES]
        if not status:
            servo.unwrite_blades(self.all[0])
            self.bank.servos["first_blade"] = measured["pitch"]
        fill(self.bank, self._readings, table, status, float(self.start_time + time))

    def name_channels(self, declared: bytes) -> None:
        """From avcOUTNAME after the first call."""
        used = int(np.clip(np.nan_to_num(self.all[0, 0, CHANNELS_USED - 1]), 0, CHANNEL_CAPACITY))
        channels = [each.partition(":")[0] for each in text_of(declared).split(";")[:used]]
        self.names = [*_ANSWERS, *channels]
        self.bank.inputs[FIRST_CHANNEL - 1 : FIRST_CHANNEL - 1 + used] = 0

    def read(self, time: float) -> Signals:
        """All that the library wrote, and what the turbines make of it."""
        answers, orders = np.empty((len(self.names), len(self._orders))), self._orders
        if read(self.bank, answers, orders):
            self.refuse(time)
        obeyed = {name: orders[name].copy() for name in ("disconnected", "brake_torque")}
        return self.named(answers) | obeyed | {"obeyed_pitch": orders["pitch"].T.copy()}

    def refuse(self, time: float) -> None:
        if self.bank.servos["refused"].any():
            raise ControllerFailure(servo.refusal(self.bank.servos, self.all[0], time))

    def named(self, answers: Array) -> Signals:
        """From a row for each of `names`. A channel cannot stand in for a record."""
        return dict(zip(self.names[::-1], answers[::-1], strict=True))


@compiled
def fill(bank: Bank, readings: Records, table: Array, status: int, time: float) -> None:
    """`table` is `readings`, as numbers."""
    for k in range(len(readings)):
        for twin in range(len(bank.swaps)):
            swap = bank.swaps[twin, k]
            for signal in range(len(_MEASURED_AT)):
                swap[_MEASURED_AT[signal]] = table[k, signal]
            swap[STATUS - 1], swap[TIME - 1] = status, time
            swap[_LAST_PITCH_DEMAND - 1] = bank.servos[k].first_blade
            fill_loads(swap, readings[k], bank.loads[0], bank.loads[1])
        for place in range(WATCHED):
            bank.before[k, place] = bank.bits[k, place]


@compiled
def read(bank: Bank, answers: Array, orders: Records) -> bool:
    """Returns whether a turbine refuses what it was told."""
    refused = False
    for k in range(len(orders)):
        swap, written = bank.swaps[0, k], 0
        for row in range(len(_OUTPUTS_AT)):
            answers[row, k] = swap[_OUTPUTS_AT[row]]
        for row in range(_OFFSET, _OFFSET + 3):
            answers[row, k] -= answers[_PITCH, k]
        for row in range(_CHANNELS, len(answers)):
            answers[row, k] = swap[FIRST_CHANNEL - 1 + row - _CHANNELS]
        for place in range(WATCHED):
            written += (bank.bits[k, place] ^ bank.before[k, place]) & bank.inputs[place] != 0
        answers[_OTHERS, k], answers[WARNING, k] = written, 0.0
        servo.obey(bank.servos[k], swap, orders[k])
        refused |= bank.servos[k].refused != 0
    return refused


def measurements(swaps: Array) -> Signals:
    return {name: swaps[..., each.record - 1].astype(float) for name, each in MEASUREMENTS.items()}


def text_of(buffer: bytes) -> str:
    return buffer.partition(b"\0")[0].decode(errors="replace").strip()
