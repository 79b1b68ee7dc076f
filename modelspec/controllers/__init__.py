"""Assembles the controller that a spec asks for. Built-in ones use only the public block API."""

from modelspec.cases.case import Case
from modelspec.cases.loading import naming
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
    wake_mpc,
    yaw,
)
from modelspec.controllers.grid import farm as at_farm
from modelspec.controllers.grid import turbines as at_turbines
from modelspec.controllers.user_file import run_user_file
from modelspec.errors import InputError, suggest
from modelspec.modelling.controller import Controller
from modelspec.modelling.recording import recorded

FARM_CONTROLLERS = {
    "boersma": boersma.build,
    "silva": silva.build,
    "greedy": silva.build_greedy,
    "kazda": kazda.build,
    "siniscalchi": siniscalchi.build,
    "smits": smits.build,
    "wake_mpc": wake_mpc.build,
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
        controller = _assembled(case, with_farm=True)
        # A user's file may add turbine blocks, and builds on the farm's.
        for name, own in list(zip(case.fleet.names, case.in_each_type(), strict=True))[1:]:
            controller.add_variant(name, _assembled(own, with_farm=bool(wanted.file)))
        controller.finish(case.spec.parameters)
        recorded(controller)  # refuses a wrong name before any work
    return controller


def _assembled(case: Case, with_farm: bool) -> Controller:
    controller, wanted, rated = Controller(case), case.spec.controller, case.turbine.rated_power
    controller.setpoint("power_demand", rated, 0.0, rated, "W")
    yaw.build(controller)
    (rotor if case.turbine.has_rotor else disk).build(controller)
    at_turbines.build(controller)
    if with_farm:
        grid_requests.build(controller)
        at_farm.build(controller)
        steering.build(controller)
    if with_farm and wanted.kind != "custom":
        FARM_CONTROLLERS[wanted.kind](controller)
    blocks = [*controller.turbine_blocks, *controller.farm_blocks]
    controller.built_in = {block.name for block in blocks}
    if wanted.file:
        run_user_file(wanted.file, controller)
    return controller
