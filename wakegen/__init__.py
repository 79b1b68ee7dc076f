"""Compile wind-farm controllers into DISCON libraries, and prove them against Python."""

from importlib.metadata import version

from wakegen import _shadowing  # noqa: F401

# isort: split
from codegen.solvers.acados.importing import offer_acados_template
from harness.bridge.calls import FarmCall, TurbineCall
from harness.bridge.client import BridgeClient
from modelspec.cases.case import Case
from modelspec.controllers.wake_model import Wakes
from modelspec.errors import InputError, ToolError, WakegenError
from modelspec.modelling.controller import Controller
from wakegen.api import build, simulate, timing, validate
from wakegen.campaigns import campaign
from wakegen.first_use import doctor, init
from wakegen.qualifying import qualify
from wakegen.recorded import compare, replay, report
from wakegen.reproducing import reproduce
from wakegen.results import Build, Result
from wakegen.serving import serve
from wakegen.stepping import Stepper
from wakegen.tuning import tune

offer_acados_template()

__version__ = version("wakegen")
__all__ = [
    "BridgeClient",
    "Build",
    "Case",
    "Controller",
    "FarmCall",
    "InputError",
    "Result",
    "Stepper",
    "ToolError",
    "TurbineCall",
    "WakegenError",
    "Wakes",
    "build",
    "campaign",
    "compare",
    "doctor",
    "init",
    "qualify",
    "replay",
    "report",
    "reproduce",
    "serve",
    "simulate",
    "timing",
    "tune",
    "validate",
]
