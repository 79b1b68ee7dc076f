"""The import rules of docs/architecture.md."""

import ast
import re
from graphlib import TopologicalSorter

import pytest
from support import ROOT

MAY_IMPORT = {
    "modelspec": set(),
    "codegen": {"modelspec"},
    "harness": {"modelspec"},
    "wakegen": {"modelspec", "codegen", "harness"},
}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imports_under(folder):
    files = [path for path in (ROOT / folder).rglob("*.py") if "_acados" not in path.parts]
    return {name for path in files for name in imports_of(path)}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_those_below_it(package):
    used = {name.partition(".")[0] for name in imports_under(package)}
    assert used & MAY_IMPORT.keys() - {package} == MAY_IMPORT[package]


@pytest.mark.parametrize("folder", ["harness/reference", "harness/plant"])
def test_reference_and_plant_share_no_control_code_with_the_generator(folder):
    shared = ("modelspec.controllers", "modelspec.physics.wakes")
    assert not [name for name in imports_under(folder) if name.startswith(shared)]


def test_examples_use_only_the_public_import():
    used = {name.partition(".")[0] for name in imports_under("examples")}
    assert used & MAY_IMPORT.keys() == {"wakegen"}


def test_the_folders_of_the_harness_import_one_way():
    folders = [path.name for path in (ROOT / "harness").iterdir() if list(path.glob("*.py"))]
    used = {
        folder: {x.split(".")[1] for x in imports_under(f"harness/{folder}") if "harness." in x}
        - {folder}
        for folder in folders
    }
    order = list(TopologicalSorter(used).static_order())  # raises on a cycle
    assert order.index("plant") < order.index("hosts") < order.index("checks")


def test_c_headers_include_one_way():
    for folder in (ROOT / "templates").iterdir():
        includes = {
            path.name: set(re.findall(r'#include "(.*)"', path.read_text()))
            for path in folder.glob("*.h")
        }
        assert set(TopologicalSorter(includes).static_order()) >= includes.keys()


def test_no_code_asks_for_a_built_in_controllers_name():
    asks = re.compile(r'kind (==|!=|in|not in) .{0,2}"(boersma|silva|kazda|sinis|smits|greedy)')
    files = [path for package in MAY_IMPORT for path in (ROOT / package).rglob("*.py")]
    assert not [path for path in files if asks.search(path.read_text())]
