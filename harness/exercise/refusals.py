"""A host or a file that is wrong must stop the run, and not leave a turbine badly controlled."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from harness.exercise.acts import PERIOD, STEP
from harness.exercise.running import Opener
from harness.hosts import swap
from harness.hosts.library_host import CHECKPOINT, RESTART, LibraryHost
from harness.hosts.settings import copy_with
from harness.loop.driver import ControllerFailure
from modelspec.modelling.controller import Controller
from modelspec.signals import rated_values

_PITCH_ACTUATOR, _REWIND = 10, -10


@dataclass(frozen=True)
class _Mistake:
    what: str
    told: str  # a word that the library's message must hold
    extra_turbines: int = 0
    step: float = STEP
    entries: dict[str, float] = field(default_factory=dict)
    records: dict[int, float] = field(default_factory=dict)
    then: Callable[[LibraryHost], None] = lambda host: None


def _restart_from_half(host: LibraryHost) -> None:
    host.ask(CHECKPOINT)
    if host.checkpoint.is_file():
        whole = host.checkpoint.read_bytes()
        host.checkpoint.write_bytes(whole[: len(whole) // 2])
    host.ask(RESTART)


def unrefused(controller: Controller, settings: Path, opener: Opener) -> list[str]:
    """What the library put up with, or refused for another reason."""
    case = controller.case
    mistakes = [
        _Mistake("a step that does not divide the farm period", "farm_period", step=1.01 * STEP),
        _Mistake("a turbine too many", "layout", extra_turbines=1, records={swap.NAME_LENGTH: 0}),
        _Mistake("a turbine too few", "layout", extra_turbines=-1),
        _Mistake("a parameter out of range", "max_pitch", entries={"max_pitch": 9}),
        _Mistake("a pitch-rate actuator", "record 10", records={_PITCH_ACTUATOR: 1}),
        _Mistake("a call to go back a step", "status -10", then=lambda host: host.ask(_REWIND)),
        _Mistake("half a checkpoint", "cut short", then=_restart_from_half),
    ]
    constants = {name: float(series(0.0)) for name, series in case.signals.items()}
    missed = []
    with tempfile.TemporaryDirectory(prefix="wakegen", ignore_cleanup_errors=True) as scratch:
        for each in mistakes:
            count = case.count + each.extra_turbines
            # A library for one turbine takes any caller for that one.
            if case.count == 1 and count != 1:
                continue
            rated = case.fleet.merge([*map(rated_values, case.fleet.types)])
            measured = {name: np.resize(values / 2, count) for name, values in rated.items()}
            entries = (
                constants | {"reference": case.rated_power, "farm_period": PERIOD} | each.entries
            )
            try:
                with opener(copy_with(settings, Path(scratch), entries), count, each.step) as host:
                    host.swaps.set(each.records)
                    for call in range(2):
                        host.step(call * each.step, measured)
                    each.then(host)
            except ControllerFailure as refusal:
                if each.told in str(refusal):
                    continue
            missed.append(each.what)
    return missed
