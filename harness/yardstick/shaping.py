"""The changes that a user's blocks make to the reference, and which of them count.

One counts if it depends only on time, the spec's signals and the reference. The harness then works
it out from the block's graph, on the spec's own inputs.
"""

from collections.abc import Callable

import numpy as np

from harness.reference.interpreted import Interpreter
from modelspec.arrays import Array
from modelspec.modelling.block import Block
from modelspec.modelling.controller import Controller, signals_read, signals_written
from modelspec.modelling.graph import free_keys, keys

_REQUESTS = "requests"  # the built-in block that applies the operator's


class Shaping:
    """Of the `blocks` that count, `first` run before the operator's requests, and `last` after."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        own = [each for each in controller.farm_blocks if each.name not in controller.built_in]
        causes = self._causes()
        writers = [each for each in own if "reference" in signals_written(each)]
        self.ignored = "; ".join(
            f"{each.name} changes the reference by {cause}, which counts only with "
            'checks.reference = "controller"'
            for each in writers
            if (cause := causes[each.name, "reference"])
        )
        self.blocks = [each for each in writers if not causes[each.name, "reference"]]
        names = [each.name for each in controller.farm_blocks]
        early = names[: names.index(_REQUESTS)]
        # With the blocks that work something out for them.
        helpers = [
            each
            for each in own
            if isinstance(each, Block)
            and each not in writers
            and any(not causes[each.name, name] for name in each.writes)
        ]
        self.first, self.last = (
            [each for each in own if each in (*part, *helpers)] if part else []
            for part in (
                [each for each in self.blocks if (each.name in early) == is_early]
                for is_early in (True, False)
            )
        )

    def shaped(self, blocks: list, reference: Callable[[Array], Array], time: Array) -> Array:
        controller = self._controller
        case, interpret = controller.case, Interpreter(controller, blocks)
        period = case.spec.controller.period
        instants, shaped = np.arange(0, time[-1] + period, period), []
        for step, now in enumerate(instants):
            given = {"time": np.array(now)}
            for name, each in controller.wiring.inputs.items():
                series = reference if name == "reference" else case.signals[each.series]
                given[name] = series(now + np.arange(each.size) * (each.spacing or period))
            shaped.append(np.ravel((interpret(given, step == 0, step) or given)["reference"])[0])
        # What is not a number fails the farm step, and changes nothing here.
        return np.interp(time, instants, np.where(np.isfinite(shaped), shaped, reference(instants)))

    def _causes(self) -> dict[tuple[str, str], str]:
        """For each block and signal that it writes: what of the farm's own doing that rests on."""
        controller, causes = self._controller, dict[tuple[str, str], str]()
        inputs = dict.fromkeys(("time", *controller.wiring.inputs), "")
        own = [each for each in controller.farm_blocks if each.name not in controller.built_in]
        # A state owes nothing to the farm at first, so go round until no more is found.
        known = {name: "" for each in own for name in getattr(each, "remembered", ())}
        known = dict.fromkeys(known.keys() - controller.wiring.setpoints.keys(), "")
        while True:
            before, known = dict(known), known | inputs
            for block in controller.farm_blocks:
                found = {
                    name: _cause(block, name, known) if block in own else name
                    for name in signals_written(block)
                }
                causes |= {(block.name, name): cause for name, cause in found.items()}
                known |= found | {"reference": ""}
            if {name for name in known if known[name]} == {name for name in before if before[name]}:
                return causes


def _cause(block: object, written: str, known: dict[str, str]) -> str:
    if not isinstance(block, Block):
        return "an MPC"
    used = free_keys(block.writes[written])
    for derived in reversed(block.derived):
        if not used.isdisjoint(keys(derived.symbol)):
            used |= free_keys(derived.expression)
    read = [name for name in sorted(signals_read(block)) if used & set(keys(block.reads[name]))]
    return next(filter(None, (known.get(name, name) for name in read)), "")
