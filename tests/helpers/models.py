"""A controller file written in a test, and its library."""

from plain_api import PlainApi
from support import Built

from codegen.compiling.library import build_library
from modelspec.cases.loading import load_case
from modelspec.controllers import make_controller


def written(folder, body):
    """`body` is that of `build`. Its first line is empty, so its second is line 6."""
    file = folder / "mine.py"
    file.write_text(
        f"import casadi as ca\nimport numpy as np\n\n\ndef build(controller, case):{body}\n",
        encoding="utf-8",
    )
    return file


def controller_of(file, solver="native", example="nonlinear_mpc", **keys):
    keys = {"controller.file": file, "controller.solver": solver} | keys
    return make_controller(load_case(example, keys))


def farm_api(folder, body, solver="native", **parameters):
    controller = controller_of(written(folder, body), solver, **{"reference.watts": 3e6})
    built = Built(controller, build_library(controller, folder / "build"))
    api = PlainApi(
        built, parameters={k: x for k, x in parameters.items() if k in controller.values}
    )
    api.built = built
    return api
