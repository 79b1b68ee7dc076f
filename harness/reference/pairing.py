"""Which of a controller's blocks have a NumPy twin, and which are left to the interpreter."""

from collections.abc import Sequence
from itertools import groupby
from typing import ClassVar, Protocol, TypeVar

from modelspec.modelling.block import Block
from modelspec.modelling.controller import Controller, signals_read, signals_written
from modelspec.modelling.mpc import Mpc
from modelspec.signals import COMMANDS


class Twin(Protocol):
    blocks: ClassVar[tuple[str, ...]]  # that it stands for, as far as the controller has them
    gives: ClassVar[tuple[str, ...]]  # the signals that it works out under their own names


Kind = TypeVar("Kind", bound=Twin)
Graphs = list[Block | Mpc]
# Those that a twin takes from the blocks before it, under their own names.
_PASSED_ON = {"reference", "available_power", "followed_demand", "support_power"}
_PASSED_ON |= {"smooth_generator_speed"}


def pair_up(
    controller: Controller, blocks: Sequence[Block | Mpc], twins: Sequence[type[Kind]]
) -> list[tuple[type[Kind] | None, Graphs]]:
    """The blocks in order, with the MPCs among them, in runs that each have one twin or none.

    A twin is passed over where a user's block reaches inside the blocks that it stands for.
    """
    if blocks is controller.turbine_blocks:
        blocks = controller.turbine_steps
    usable: dict[str, type[Kind]] = {}
    for twin in twins:
        own = [
            each for each in blocks if each.name in twin.blocks and each.name in controller.built_in
        ]
        if own and _is_self_contained(controller, blocks, own, twin):
            usable |= {each.name: twin for each in own}
    return [(twin, list(run)) for twin, run in groupby(blocks, lambda each: usable.get(each.name))]


def _is_self_contained(
    controller: Controller, blocks: Sequence[Block | Mpc], own: Graphs, twin: type[Kind]
) -> bool:
    wiring, first = controller.wiring, blocks.index(own[0])
    others = [each for each in blocks if each not in own]
    inside = set().union(*map(signals_written, own)) - {*wiring.setpoints, *COMMANDS}
    read = set().union(*map(signals_read, others))
    if own[0].level == "turbine":
        read |= set(wiring.samples)
    # Memory that the twin keeps for itself, which nothing else may write.
    kept = inside & set().union(*map(signals_read, own)) - _PASSED_ON
    written = set().union(*map(signals_written, others))
    together = list(blocks[first : first + len(own)]) == own
    return together and inside & read <= set(twin.gives) and not kept & written
