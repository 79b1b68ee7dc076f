"""Recorded measurements: a library's own log, a table, or saved swap arrays."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from harness.hosts import swap
from harness.loop.driver import Signals
from modelspec.arrays import Array
from modelspec.errors import InputError
from modelspec.signals import MEASUREMENTS
from modelspec.tables import read_columns, read_text

_LOG_MARK, _LOG_FORMATS = "# wakegen log format ", (1, 2)
_STEP_TOLERANCE = 0.05  # of a step; hosts keep time in single precision


@dataclass(frozen=True)
class Recording:
    path: Path
    time: Array  # s
    measured: Signals  # (time, turbine)
    answered: Signals = field(default_factory=dict)  # by the library, if this is its log

    @property
    def step(self) -> float:
        return float(f"{(self.time[-1] - self.time[0]) / (len(self.time) - 1):.5g}")

    @property
    def count(self) -> int:
        return int(next(iter(self.measured.values())).shape[1])


def read_recording(path: Path) -> Recording:
    if not path.is_file():
        raise InputError(f"{path}: no such recording")
    with path.open("rb") as file:
        start = file.read(64)
    if start.startswith(b"\x93NUMPY"):
        recording = _from_swaps(path)
    else:
        recording = _from_log(path) if _LOG_MARK.encode() in start else _from_table(path)
    if len(recording.time) < 2:
        raise InputError(f"{path}: holds fewer than two calls")
    steps = np.diff(recording.time)
    usual = np.median(steps)
    uneven = ~(np.abs(steps - usual) < _STEP_TOLERANCE * usual)
    if uneven.any():
        at = recording.time[uneven.argmax()]
        raise InputError(f"{path}: calls must be evenly spaced, but the step changes at {at:g} s")
    return recording


def _from_swaps(path: Path) -> Recording:
    try:
        swaps = np.load(path, allow_pickle=False).astype(float)
    except (ValueError, TypeError, EOFError) as error:
        raise InputError(f"{path}: not a whole array of numbers ({error})") from None
    needed = max(channel.record for channel in MEASUREMENTS.values())
    if swaps.ndim not in (2, 3) or swaps.shape[-1] < needed or not swaps.size:
        raise InputError(
            f"{path}: has shape {swaps.shape}; it needs (calls, records) or "
            f"(calls, turbines, records), with at least {needed} records"
        )
    swaps = swaps.reshape(len(swaps), -1, swaps.shape[-1])
    swaps = swaps[swaps[:, 0, swap.STATUS - 1] >= 0]
    return Recording(path, swaps[:, 0, swap.TIME - 1], swap.measurements(swaps))


def _from_log(path: Path) -> Recording:
    # A run that was cut off leaves an unfinished last line.
    mark, *lines = read_text(path).rpartition("\n")[0].splitlines() or [""]
    if not mark.startswith(tuple(f"{_LOG_MARK}{each};" for each in _LOG_FORMATS)):
        raise InputError(f"{path}: line 1: this wakegen reads logs up to format {_LOG_FORMATS[-1]}")
    if len(lines) < 2:
        raise InputError(f"{path}: holds no calls")
    names = [cell.partition(" (")[0] for cell in lines[0].split(",")]
    rows = np.empty((len(lines) - 1, len(names)))
    for place, line in enumerate(lines[1:]):
        try:
            rows[place] = np.array(line.split(","), float).reshape(len(names))
        except ValueError:
            raise InputError(f"{path}: line {place + 3}: needs {len(names)} numbers") from None
    # After a restart from a checkpoint, calls are logged again; the later ones count.
    turbines = []
    for number in np.unique(rows[:, 1]):
        own = rows[rows[:, 1] == number][::-1]
        turbines.append(own[np.unique(own[:, 0], return_index=True)[1]])
    calls = min(map(len, turbines))
    table = np.stack([each[:calls] for each in turbines], axis=1)
    answered = {name: table[..., k] for k, name in enumerate(names) if k >= 2}
    measured = {name: answered.pop(name) for name in MEASUREMENTS if name in answered}
    return Recording(path, table[:, 0, 0], measured, answered)


def _from_table(path: Path) -> Recording:
    columns, measured = read_columns(path), {}
    for name in MEASUREMENTS:
        each: list[Array] = []
        while (key := f"{name}_{len(each) + 1}") in columns:
            each.append(columns[key])
        if each or name in columns:
            measured[name] = np.column_stack(each or [columns[name]])
    counts = {name: values.shape[1] for name, values in measured.items()}
    if not counts:
        raise InputError(
            f"{path}: no column is a measurement; name them such as generator_speed_1 (rad/s), "
            f"from: {', '.join(MEASUREMENTS)}"
        )
    for name, count in counts.items():
        if count < max(counts.values()):
            raise InputError(f"{path}: the column {name}_{count + 1} is missing")
    return Recording(path, columns["time"], measured)
