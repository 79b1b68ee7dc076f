"""The Python reference: NumPy written from the equations, and a user's own graph, interpreted."""

from copy import copy

from harness.reference.farm import FarmLaws, twins_of
from harness.reference.pairing import pair_up
from harness.reference.runtime import Reference
from harness.reference.turbine_laws import TWINS, TurbineLaws
from modelspec.cases.case import Case
from modelspec.modelling.controller import Controller


def make_reference(controller: Controller, case: Case | None = None) -> Reference:
    """`case` stands in for the controller's own, to leave out or add faults on the link."""
    if case:
        controller = copy(controller)
        controller.case = case
    return Reference(
        controller, [*map(TurbineLaws, controller.in_each_type())], FarmLaws(controller)
    )


def describe_reference(controller: Controller) -> dict[str, list[str]]:
    """The blocks with an independent twin, with only their graph, and with a user's reference."""
    runs = [
        *pair_up(controller, controller.turbine_blocks, TWINS),
        *pair_up(controller, controller.farm_blocks, twins_of(controller.case)),
    ]
    rest = [block for twin, blocks in runs if not twin for block in blocks]
    own = [block.name for block in rest if getattr(block, "own_reference", None)]
    return {
        "independent": [block.name for twin, blocks in runs if twin for block in blocks],
        "interpreted": [block.name for block in rest if block.name not in own],
        "own": own,
    }
