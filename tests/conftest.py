import functools
import os
from pathlib import Path

import pytest
from hypothesis import settings
from support import Built, dotted, need_acados

from codegen.compiling.library import build_helper, build_library, write_files
from codegen.packaging.settings import settings_files
from harness.hosts.discon import CALLER_SOURCE, DisconHost, Installation
from harness.loop.closed_loop import run_closed_loop
from harness.plant import Plant
from harness.runs.validation import simulate_library
from modelspec.cases.loading import load_case
from modelspec.controllers import make_controller

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--update", action="store_true", help="rewrite the checked-in generated files")


@pytest.fixture(autouse=True)
def _figures_are_not_painted(request, monkeypatch):
    """It is a third of a short run. Commands in a child process still paint theirs."""
    if not request.node.get_closest_marker("paints"):
        monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)


@pytest.fixture(scope="session")
def data():
    """The folder of real data, which is not part of the repository."""
    folder = os.environ.get("WAKEGEN_TEST_DATA")
    if not folder:
        pytest.skip("WAKEGEN_TEST_DATA is not set")
    return Path(folder).resolve()


def _build(example, keys, folder):
    controller = make_controller(load_case(example, dotted(keys)))
    return Built(controller, build_library(controller, folder))


@pytest.fixture(scope="session")
def build(tmp_path_factory):
    """build(example, key=value, ...) gives a library, made once. `__` in a key stands for a dot."""

    @functools.cache
    def built(example, **keys):
        return _build(example, keys, tmp_path_factory.mktemp("build"))

    return built


@pytest.fixture(scope="session")
def caller(tmp_path_factory):
    return build_helper(CALLER_SOURCE, tmp_path_factory.mktemp("caller") / "caller.so")


@pytest.fixture(scope="session", params=["native", "acados"])
def solver(request):
    if request.param == "acados":
        need_acados()
    return request.param


@pytest.fixture(scope="session")
def install(tmp_path_factory, caller):
    """Specs that differ only in what DISCON.IN or the harness holds share one library."""
    libraries = {}

    def installed(example, keys):
        controller, folder = (
            make_controller(load_case(example, dotted(keys))),
            tmp_path_factory.mktemp("loop"),
        )
        case = controller.case
        built_in = {"turbine": True, "farm": True, "controller": True, "signals": True}
        built_in |= {"battery": True, "frequency_support": {"service", "file", "direction"}}
        key = case.spec.model_dump_json(include=built_in), case.spec.turbine_kind
        if key not in libraries:
            libraries[key] = build_library(controller, folder).path
        write_files(folder, settings_files(controller))
        return controller, Installation(libraries[key], folder / "DISCON.IN", caller)

    return installed


@pytest.fixture
def validate(install):
    """validate(example, key=value, ...) gives the findings, without the cost of a report."""

    def validated(example, with_exercise=False, **keys):
        files = install(example, keys)
        return simulate_library(*files, against_reference=True, with_exercise=with_exercise)

    return validated


@pytest.fixture
def closed_loop(install):
    """closed_loop(example, key=value, ...) gives the run of its library."""

    def run(example, **keys):
        controller, files = install(example, keys)
        case = controller.case
        with DisconHost(files, case.count, case.spec.scenario.step) as host:
            return run_closed_loop(Plant(case), host)

    return run
