"""What can be recorded: every signal and state, and the values that blocks have named."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from modelspec.errors import InputError, suggest
from modelspec.modelling.block import Block
from modelspec.modelling.controller import Controller, signals_written
from modelspec.modelling.wiring import Level, Signal
from modelspec.signals import MEASUREMENTS

MOST_RECORDED = 64  # numbers for each turbine, as WG_MAX_RECORDED
PREFIX = "record."  # of their columns in the library's log, and of their channels


@dataclass(frozen=True)
class Recorded:
    """One number. `order` sorts them as one call of the library works them out."""

    signal: Signal
    level: Level
    element: int
    writers: tuple[str, ...]  # the blocks
    order: int

    @property
    def name(self) -> str:
        return self.signal.name + f"[{self.element}]" * (self.signal.size > 1)

    @property
    def key(self) -> str:
        return PREFIX + self.name


def named_values(controller: Controller) -> dict[Level, dict[str, Signal]]:
    found: dict[Level, dict[str, Signal]] = {"turbine": {}, "farm": {}}
    turbines = [block for each in controller.in_each_type() for block in each.turbine_blocks]
    for block in (*turbines, *controller.farm_blocks):
        for name, label in block.traced.items() if isinstance(block, Block) else ():
            per_turbine = block.level == "turbine" or block.per_turbine(label.value)
            found[block.level][name] = Signal(name, label.unit, label.value.numel(), per_turbine)
    return found


def recorded(controller: Controller) -> list[Recorded]:
    """The scenario's, and as far as there is room the outputs of blocks with a user's reference."""
    found = _find(controller, controller.case.spec.scenario.record)
    if len(found) > MOST_RECORDED:
        raise InputError(
            f"scenario.record: these are {len(found)} numbers, and a library records at most "
            f"{MOST_RECORDED}; take single elements of a vector, as in 'reference[0]'"
        )
    for block in (*controller.turbine_blocks, *controller.farm_blocks):
        if isinstance(block, Block) and block.own_reference:
            found |= _find(controller, [x for x in block.writes if x not in MEASUREMENTS])
    return list(found.values())[:MOST_RECORDED]


def _find(controller: Controller, names: Sequence[str]) -> dict[str, Recorded]:
    """Where the farm and a turbine have one name, it is the turbine's."""
    if not names:
        return {}
    named = named_values(controller)
    known: dict[str, tuple[Level, Signal]] = {}
    for level in ("farm", "turbine"):
        signals = named[level] | controller.wiring.signals(level)
        known |= {name: (level, signal) for name, signal in signals.items()}
    found = {}
    for given in names:
        name, place = re.fullmatch(r"(?s)(.*?)(?:\[(\d+)\])?", given).groups()  # type: ignore[union-attr]
        if name not in known:
            raise InputError(f"scenario.record: nothing is called '{name}'; {suggest(name, known)}")
        level, signal = known[name]
        if name in MEASUREMENTS and name not in controller.measurements:
            raise InputError(f"scenario.record: no block reads '{name}', so the library lacks it")
        if place and int(place) >= signal.size:
            raise InputError(f"scenario.record: '{name}' has the elements 0 to {signal.size - 1}")
        order, writers = origin(controller, name)
        for element in [int(place)] if place else range(signal.size):
            each = Recorded(signal, level, element, writers, order)
            found[each.name] = each
    return found


def origin(controller: Controller, name: str) -> tuple[int, tuple[str, ...]]:
    """The place of the last block that writes it, with the farm's first; and all that do."""
    blocks = [*controller.farm_blocks, *controller.turbine_steps]
    own = [x for x in blocks if name in signals_written(x) or name in getattr(x, "traced", ())]
    return blocks.index(own[-1]) if own else len(blocks), tuple(block.name for block in own)
