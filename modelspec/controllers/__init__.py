"""Assembles the controller that a spec asks for. Built-in ones use only the public block API."""

from modelspec.case import Case
from modelspec.controller import Controller
from modelspec.controllers import (
    boersma,
    disk,
    grid_requests,
    kazda,
    rotor,
    silva,
    siniscalchi,
    smits,
    steering,
    yaw,
)
from modelspec.controllers.user_file import run_user_file
from modelspec.errors import InputError, suggest
from modelspec.loading import naming

FARM_CONTROLLERS = {
    "boersma": boersma.build,
    "silva": silva.build,
    "greedy": silva.build_greedy,
    "kazda": kazda.build,
    "siniscalchi": siniscalchi.build,
    "smits": smits.build,
}
KINDS = [*FARM_CONTROLLERS, "custom"]


def make_controller(case: Case) -> Controller:
    wanted = case.spec.controller
    with naming(case.source):
        if wanted.kind not in KINDS:
            hint = suggest(wanted.kind, KINDS)
            raise InputError(f"controller.kind: no controller is called '{wanted.kind}'; {hint}")
        if wanted.kind == "custom" and not wanted.file:
            raise InputError("controller.file: a custom controller needs a Python file")
        controller = Controller(case)
        rated = case.turbine.rated_power
        controller.setpoint("power_demand", rated, 0.0, rated, "W")
        yaw.build(controller)
        (rotor if case.turbine.has_rotor else disk).build(controller)
        grid_requests.build(controller)
        steering.build(controller)
        if wanted.kind != "custom":
            FARM_CONTROLLERS[wanted.kind](controller)
        blocks = [*controller.turbine_blocks, *controller.farm_blocks]
        controller.built_in = {block.name for block in blocks}
        if wanted.file:
            run_user_file(wanted.file, controller)
        controller.finish(case.spec.parameters)
    return controller
