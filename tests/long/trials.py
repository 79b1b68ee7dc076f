"""Many runs of one library, each with its own weather and parameters."""

import tempfile
from copy import copy
from dataclasses import replace
from pathlib import Path

from codegen.compiling.library import write_files
from codegen.packaging.settings import settings_files
from harness.runs.validation import simulate_library
from modelspec.cases.loading import load_case
from modelspec.controllers import make_controller

_MADE = {}


def controller_for(example, keys):
    """Its blocks are made once for all keys that only DISCON.IN or the plant holds."""
    case = load_case(example, keys)
    spec = case.spec
    fixed = spec.model_dump_json(include={"turbine", "farm", "controller"}), spec.reference.limit
    if fixed not in _MADE:
        plain = spec.model_copy(update={"parameters": {}})
        _MADE[fixed] = make_controller(replace(case, spec=plain))
    controller = copy(_MADE[fixed])
    controller.case, controller.values = case, controller.values | spec.parameters
    return controller


def judged(files, controller):
    """As `simulate` does, but for the times of the steps."""
    with tempfile.TemporaryDirectory() as scratch:
        write_files(Path(scratch), settings_files(controller))
        own = replace(files, settings=Path(scratch, "DISCON.IN"))
        return simulate_library(controller, own, is_brief=True)
