"""What several test files share."""

import os
import re
import shutil
import socket
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from codegen.compiling.library import Library
from codegen.solvers.acados.install import find_acados
from modelspec.errors import ToolError
from modelspec.modelling.controller import Controller

ROOT = Path(__file__).parents[2]


def dotted(keys):
    return {key.replace("__", "."): value for key, value in keys.items()}


def missing(reason):
    """CI installs every tool, so there a missing one is a failure."""
    if os.environ.get("WAKEGEN_REQUIRE_TOOLS"):
        pytest.fail(reason)
    pytest.skip(reason)


def need(program):
    return shutil.which(program) or missing(f"{program} is not installed")


def need_acados():
    try:
        find_acados()
    except ToolError as error:
        missing(str(error))


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def wakegen_command(*arguments, **options):
    command = [sys.executable, "-P", "-m", "wakegen", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **options)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def failed(findings):
    return {check.name: check.detail for check in findings.checks if not check.passed}


def details(result):
    """Of the checks that failed."""
    return {each["name"]: each["detail"] for each in result.report["checks"] if not each["passed"]}


@dataclass
class Built:
    controller: Controller
    library: Library

    @property
    def case(self):
        return self.controller.case

    def settings(self, folder, **entries):
        """A copy of DISCON.IN, with some entries changed."""
        folder.mkdir(parents=True, exist_ok=True)
        for table in self.library.path.parent.glob("*.csv"):
            shutil.copy(table, folder)
        text = self.library.settings.read_text()
        for key, value in entries.items():
            text, found = re.subn(rf"(?m)^{key} = \S+", f"{key} = {value}", text)
            assert found == 1
        (folder / "DISCON.IN").write_text(text)
        return folder / "DISCON.IN"
