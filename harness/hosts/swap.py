"""avrSWAP as OpenFAST fills and reads it, in float32. Records count from 1."""

from collections.abc import Mapping

import numpy as np

from harness.loop.driver import Signals
from modelspec.arrays import Array
from modelspec.signals import COMMANDS, MEASUREMENTS

LENGTH = 3300
MAX_WARNINGS = 50  # that a host keeps
MESSAGE_SIZE, NAME_SIZE = 8197, 12601
FIRST_CHANNEL, CHANNEL_CAPACITY = 165, 300
STATUS, TIME, STEP, FILE_LENGTH, NAME_LENGTH, CHANNELS_USED = 1, 2, 3, 50, 51, 65

_CONSTANTS = {
    35: 1,  # contactor
    49: MESSAGE_SIZE,
    61: 3,  # blades
    62: CHANNEL_CAPACITY,
    63: FIRST_CHANNEL,
    64: NAME_SIZE,
    66: 1001,
    129: LENGTH,
}
_OTHER_BLADES = (33, 34)
_SHAFT_POWER, _AZIMUTH = 14, 60


def new_swaps(shape: tuple[int, ...], step: float) -> Array:
    swaps = np.zeros((*shape, LENGTH), np.float32)
    for record, value in (_CONSTANTS | {STEP: step}).items():
        swaps[..., record - 1] = value
    return swaps


def fill(swaps: Array, status: int, time: float, measured: Mapping[str, Array]) -> None:
    swaps[..., STATUS - 1] = status
    swaps[..., TIME - 1] = time
    for name, channel in MEASUREMENTS.items():
        swaps[..., channel.record - 1] = measured[name]
    for record in _OTHER_BLADES:
        swaps[..., record - 1] = measured["pitch"]
    swaps[..., _SHAFT_POWER - 1] = measured["generator_torque"] * measured["generator_speed"]


def turn_rotors(swaps: Array) -> None:
    """Advances the azimuth, which the plant does not model but other controllers read."""
    speed = np.nan_to_num(swaps[..., MEASUREMENTS["rotor_speed"].record - 1])
    swaps[..., _AZIMUTH - 1] = (swaps[..., _AZIMUTH - 1] + speed * swaps[..., STEP - 1]) % (
        2 * np.pi
    )


def measurements(swaps: Array) -> Signals:
    return {name: swaps[..., each.record - 1].astype(float) for name, each in MEASUREMENTS.items()}


def commands(swaps: Array) -> Signals:
    return {name: swaps[..., each.record - 1].astype(float) for name, each in COMMANDS.items()}


def text_of(buffer: bytes) -> str:
    return buffer.partition(b"\0")[0].decode(errors="replace").strip()


def channel_names(one_swap: Array, declared: bytes) -> list[str]:
    """From avcOUTNAME after the first call."""
    used = int(np.nan_to_num(one_swap[CHANNELS_USED - 1]))
    return [each.partition(":")[0] for each in text_of(declared).split(";")[: max(used, 0)]]


def channels(swaps: Array, names: list[str]) -> Signals:
    values = swaps[:, FIRST_CHANNEL - 1 : FIRST_CHANNEL - 1 + len(names)].T.astype(float)
    return dict(zip(names, values, strict=True))
