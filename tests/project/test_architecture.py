"""The import rules of docs/architecture.md."""

import ast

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
    shared = ("modelspec.controllers", "modelspec.wakes")
    assert not [name for name in imports_under(folder) if name.startswith(shared)]


def test_examples_use_only_the_public_import():
    used = {name.partition(".")[0] for name in imports_under("examples")}
    assert used & MAY_IMPORT.keys() == {"wakegen"}
