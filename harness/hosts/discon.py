"""Calls a library's real DISCON entry for each turbine, as FAST.Farm does."""

import ctypes
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness.hosts import swap
from harness.hosts.binaries import path_bytes
from harness.hosts.images import Images
from harness.hosts.library_host import LibraryHost
from harness.hosts.stretches import Calls, Tape, run
from harness.loop.driver import ControllerFailure, Stretch, TruthLog
from harness.plant import Plant
from harness.plant.signals import READING_NAMES
from modelspec.arrays import Array
from modelspec.physics.turbine import Turbine

CALLER_SOURCE = Path(__file__).with_name("caller.c")

_TAPE_CALLS = 10_000
_POINTERS = "entry swap fail file own_name name message from_farm setpoints sample times"
_ARGUMENTS = np.dtype([(name, np.uintp) for name in _POINTERS.split()])


@dataclass(frozen=True)
class Installation:
    """A library, the parameter file that it is given, and the compiled caller.c."""

    library: Path
    settings: Path
    caller: Path


def addresses(array: Array) -> Array:
    """Of each row of an array whose first two axes are twins and turbines."""
    twins, turbines = np.indices(array.shape[:2])
    return np.asarray(array.ctypes.data + twins * array.strides[0] + turbines * array.strides[1])


class DisconHost(LibraryHost):
    """With `twins` above 1, further copies of the library get the same calls.

    Each is then in the same state, so a slow call is repeated as it was, in another moment.
    """

    entry = "DISCON"

    def __init__(
        self,
        installation: Installation,
        count: int,
        step: float,
        twins: int = 1,
        turbine: Turbine | None = None,
    ) -> None:
        shape = (twins, count)
        super().__init__(swap.SwapArrays(shape, step, turbine))
        self.times = np.zeros((*shape, 2))  # s of the last calls: wall, and the thread's own
        self.taped_times = self.times[None][:0]
        self.with_cpu_time = False
        self.clutter = np.zeros(0, np.uint8)
        self.stack_depth: int | None = None  # set it to 0 to have it measured, in bytes
        self._fails = np.zeros((*shape, 1), np.int32)
        self._names = np.zeros((*shape, swap.NAME_SIZE), np.uint8)
        self._messages = np.zeros((*shape, swap.MESSAGE_SIZE), np.uint8)
        file = path_bytes(installation.settings.absolute())
        self._file = ctypes.create_string_buffer(file)
        names = [f"farm.T{number + 1}.SrvD".encode() for number in range(count)]
        self._own_names = np.array([names] * twins, "S32")
        lengths = np.array([len(name) + 1 for name in names])
        self.swaps.set({swap.FILE_LENGTH: len(file) + 1, swap.NAME_LENGTH: lengths})

        self._caller = ctypes.CDLL(str(installation.caller))
        self._images = Images(installation.library, twins)
        try:
            entries = [self._images.address(k, self.entry) for k in range(twins)]
        except Exception:
            self._images.close()
            raise
        self._arguments = np.zeros(shape, _ARGUMENTS)
        self._arguments["entry"] = np.reshape(entries, (twins, -1))
        self._arguments["file"] = ctypes.addressof(self._file)
        for field, array in {
            "swap": self.swaps.all,
            "fail": self._fails,
            "own_name": self._own_names,
            "name": self._names,
            "message": self._messages,
            "times": self.times,
        }.items():
            self._arguments[field] = addresses(array)
        self._bank = ctypes.c_void_p(self._arguments.ctypes.data)

    @property
    def checkpoint(self) -> Path:
        return self._images.folder / "wakegen.chkp"

    def ask(self, status: int) -> None:
        file = ctypes.create_string_buffer(path_bytes(self.checkpoint))
        arguments, own = self._arguments[:1, 0].copy(), self.swaps.all[0, 0]
        arguments["file"], kept = ctypes.addressof(file), own[swap.FILE_LENGTH - 1]
        own[[swap.STATUS - 1, swap.FILE_LENGTH - 1]] = status, len(file)
        bank = ctypes.c_void_p(arguments.ctypes.data)
        self._caller.call_all(bank, 1, 1, 0, None, ctypes.c_size_t(0))
        own[swap.FILE_LENGTH - 1] = kept
        if fail := int(self._fails[0, 0, 0]):
            self._hear(0, fail, swap.text_of(self._messages[0, 0].tobytes()))

    @property
    def can_drive(self) -> bool:
        return self.stack_depth is None

    def drive(self, plant: Plant, log: TruthLog, steps: int, cpu_every: int = 0) -> Stretch:
        """`taped_times` then holds the `times` of each step.

        The thread's own are taken on every `cpu_every`-th.
        """
        farm, first = plant.farm, plant.steps + 1
        steps = min(steps, max(_TAPE_CALLS // plant.case.count, 1))
        tape = Tape(
            np.empty((steps, *farm.reading_table.shape)),
            np.empty((steps, len(self.swaps.names), plant.case.count)),
            np.empty((steps, self.times.size)),
            log.truth,
            log.every,
        )
        entry = ctypes.cast(self._caller.call_all, ctypes.c_void_p).value or 0
        twins, count = self._arguments.shape
        bank, times = self._arguments.ctypes.data, self.times.reshape(-1)
        calls = Calls(entry, bank, twins, count, cpu_every, float(self.swaps.start_time), times)
        done, failure = 0, None
        while done < steps and not failure:
            most = min(plant.prepare(), steps - done)
            ran, is_quiet = run(farm, self.swaps.bank, calls, tape, plant.steps, done, most)
            plant.steps, done = plant.steps + ran, done + ran
            if not is_quiet:
                try:
                    self._warned = tape.answers[done - 1, swap.WARNING]
                    self._hear_turbines(plant.time)
                    self.swaps.refuse(plant.time)
                except ControllerFailure as error:
                    done, failure = done - 1, error
        self.taped_times = tape.times[:done].reshape(-1, *self.times.shape)
        measured = dict(zip(READING_NAMES, tape.readings[:done].transpose(2, 0, 1), strict=True))
        demands = self.swaps.named(tape.answers[:done].swapaxes(0, 1))
        return Stretch(np.arange(first, first + done), measured, demands, failure)

    def _call_turbines(self, time: float, first: bool) -> None:
        if self._call():
            self._hear_turbines(time)
        if first:
            self.swaps.name_channels(self._names[0, 0].tobytes())

    def _hear_turbines(self, time: float) -> None:
        for turbine in np.flatnonzero(self._fails[0]).tolist():
            told = swap.text_of(self._messages[0, turbine].tobytes())
            fail = int(self._fails[0, turbine, 0])
            self._hear(turbine, fail, f"turbine {turbine + 1} at {time:g} s: {told}")

    def close(self) -> None:
        if self._started:
            self._started = False
            self.swaps.set({swap.STATUS: -1})
            self.clutter = self.clutter[:0]
            self._call()
        self._images.close()

    def _call(self) -> int:
        if self.stack_depth is not None:
            depth = ctypes.c_size_t()
            complaints = self._caller.call_all_deep(
                self._bank, self._arguments.size, ctypes.byref(depth)
            )
            self.stack_depth = max(self.stack_depth, depth.value)
            return complaints
        clutter = ctypes.c_void_p(self.clutter.ctypes.data if self.clutter.size else None)
        size = ctypes.c_size_t(self.clutter.size)
        return self._caller.call_all(
            self._bank,
            self._arguments.size,
            self._arguments.shape[1],
            self.with_cpu_time,
            clutter,
            size,
        )
