"""avrSWAP as OpenFAST fills and reads it, in float32. Records count from 1."""

from collections.abc import Mapping

import numpy as np

from harness.hosts.servo import INDIVIDUAL, PITCH_MODE, Servo
from harness.hosts.turbine_records import constant_records, load_records
from harness.loop.driver import Signals
from modelspec.arrays import Array
from modelspec.signals import COMMANDS, MEASUREMENTS, PITCH_OFFSETS
from modelspec.turbine import Turbine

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
    PITCH_MODE: INDIVIDUAL,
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
# With the other two blades' pitch.
_MEASURED_AT = np.array([*(each.record for each in MEASUREMENTS.values()), 33, 34]) - 1
_OUTPUTS_AT = np.array(list(_OUTPUTS.values())) - 1
_LAST_PITCH_DEMAND, _SHAFT_POWER = 11, 14


class SwapArrays:
    """One for each twin and turbine. The first twin's are those that are obeyed.

    Without `turbine`, the records of its ratings and loads stay zero.
    """

    def __init__(
        self, shape: tuple[int, int], step: float, turbine: Turbine | None, length: int = LENGTH
    ) -> None:
        self.all = np.zeros((*shape, length), np.float32)
        self.channels: list[str] = []
        self.start_time = 0.0  # s, on the host's clock
        self._turbine, self._servo = turbine, Servo(self.all[0], step, turbine)
        self._is_input = np.ones(WATCHED, bool)
        self._is_input[[*_OUTPUTS_AT, FILE_LENGTH - 1, NAME_LENGTH - 1, CHANNELS_USED - 1]] = False
        self._bits = self.all[0, :, :WATCHED].view(np.uint32)
        self._before = self._bits.copy()
        self.set(_CONSTANTS | {STEP: step} | (constant_records(turbine) if turbine else {}))

    def set(self, records: Mapping[int, Array | float]) -> None:
        for record, value in records.items():
            self.all[..., record - 1] = value

    def fill(self, status: int, time: float, measured: Mapping[str, Array]) -> None:
        others = [measured.get(f"pitch_{blade}", measured["pitch"]) for blade in (2, 3)]
        self.all[..., _MEASURED_AT] = np.array([*map(measured.get, MEASUREMENTS), *others]).T
        if not status:
            self._servo.start()
        records = {
            STATUS: status,
            TIME: self.start_time + time,
            _LAST_PITCH_DEMAND: self._servo.first_blade if status else measured["pitch"],
            _SHAFT_POWER: measured["generator_torque"] * measured["generator_speed"],
        }
        self.set(records | (load_records(self._turbine, measured) if self._turbine else {}))
        self._before[:] = self._bits

    def name_channels(self, declared: bytes) -> None:
        """From avcOUTNAME after the first call."""
        used = int(np.clip(np.nan_to_num(self.all[0, 0, CHANNELS_USED - 1]), 0, CHANNEL_CAPACITY))
        self.channels = [each.partition(":")[0] for each in text_of(declared).split(";")[:used]]
        self._is_input[FIRST_CHANNEL - 1 : FIRST_CHANNEL - 1 + used] = False

    def read(self, time: float) -> Signals:
        """All that the library wrote, and what the turbines make of it."""
        own, first = self.all[0], FIRST_CHANNEL - 1
        logged = own[:, first : first + len(self.channels)].T.astype(float)
        written = dict(zip(_OUTPUTS, own[:, _OUTPUTS_AT].T.astype(float), strict=True))
        written |= {name: written[name] - written["pitch_demand"] for name in PITCH_OFFSETS}
        written["other_records_written"] = ((self._bits != self._before) & self._is_input).sum(
            axis=1
        )
        return dict(zip(self.channels, logged, strict=True)) | written | self._servo.obey(time)


def measurements(swaps: Array) -> Signals:
    return {name: swaps[..., each.record - 1].astype(float) for name, each in MEASUREMENTS.items()}


def text_of(buffer: bytes) -> str:
    return buffer.partition(b"\0")[0].decode(errors="replace").strip()
