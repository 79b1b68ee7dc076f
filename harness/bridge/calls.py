"""What a live controller is asked. It writes its answer into the call, and sends that back."""

from dataclasses import dataclass, field

from harness.hosts.swap import STATUS, STEP, TIME
from harness.loop.driver import Signals
from modelspec.arrays import Array
from modelspec.errors import InputError, suggest
from modelspec.signals import COMMANDS, MEASUREMENTS, PITCH_OFFSETS

_CHANNELS = MEASUREMENTS | {name: x for name, x in COMMANDS.items() if name not in PITCH_OFFSETS}
_BLADE_DEMANDS = slice(41, 44)  # records 42 to 44


@dataclass
class TurbineCall:
    """Index it with a signal's name, or with a record of avrSWAP counted from 1."""

    turbine: int  # from 1
    swap: Array
    setpoints: dict[str, float] = field(default_factory=dict)  # its share of the farm loop's

    @property
    def first(self) -> bool:
        return self[STATUS] == 0

    @property
    def time(self) -> float:
        return self[TIME]

    @property
    def step(self) -> float:
        return self[STEP]

    def __getitem__(self, signal: str | int) -> float:
        return float(self.swap[self._place(signal)])

    def __setitem__(self, signal: str | int, value: float) -> None:
        self.swap[self._place(signal)] = value
        if signal == "pitch_demand":
            self.swap[_BLADE_DEMANDS] = value

    def _place(self, signal: str | int) -> int:
        if isinstance(signal, str) and signal not in _CHANNELS:
            raise InputError(f"unknown signal '{signal}'; {suggest(signal, _CHANNELS)}")
        record = _CHANNELS[signal].record if isinstance(signal, str) else signal
        if not 1 <= record <= len(self.swap):
            raise InputError(f"record {record} does not cross; see `records` in BRIDGE.IN")
        return record - 1


@dataclass
class FarmCall:
    time: float  # s, of the samples
    inputs: Signals  # such as `reference`: now, then as far ahead as the spec's controller looks
    samples: Signals  # a value per turbine
    setpoints: Signals  # a value per turbine, or one for all; they come as those in force
