"""The user's blocks that hold back, on purpose, a farm that has no reference."""

from typing import NamedTuple

import casadi as ca

from modelspec.modelling.controller import Controller, signals_written

_DEMANDS = {"reference", "power_demand", "followed_demand"}


class Cap(NamedTuple):
    """Names of blocks, or empty. Only what the farm asks for is logged, so only that is known."""

    at_farm: str = ""
    at_turbine: str = ""


def cap_of(controller: Controller | None) -> Cap:
    if controller is None or controller.case.has_reference:
        return Cap()
    return Cap(
        *(
            " and ".join(
                each.name
                for each in blocks
                if each.name not in controller.built_in
                and (signals_written(each) & _DEMANDS or _caps_torque(each))
            )
            for blocks in (controller.farm_blocks, controller.turbine_blocks)
        )
    )


def _caps_torque(block: object) -> bool:
    given, written = (getattr(block, x, {}).get("torque_demand") for x in ("reads", "writes"))
    if given is None or written is None or not written.is_op(ca.OP_FMIN):
        return False
    return any(ca.is_equal(written.dep(k), given) for k in (0, 1))
