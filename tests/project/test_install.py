"""What a user gets from the wheel and from the git URL, in a clean environment."""

import json
import os
import subprocess
import sys

import pytest
from support import ROOT, need_acados, run

pytestmark = pytest.mark.install
UV = (sys.executable, "-m", "uv")
SHORT = ("--set", "scenario.duration=120")
CLEAN = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "CC")}


def python_of(version):
    """One on the path, or one of pyenv's."""
    environment = CLEAN | {"PYENV_VERSION": version}
    found = subprocess.run(
        [*UV, "python", "find", "--system", "--no-python-downloads", version],
        capture_output=True,
        text=True,
        env=environment,
    )
    if found.returncode:
        pytest.skip(f"Python {version} is not installed")
    return run(found.stdout.strip(), "-c", "import sys; print(sys.executable)", env=environment)


def validate(venv, folder, solver, **variables):
    command = [venv / "bin/wakegen", "validate", "boersma6", "--solver", solver, "--out", solver]
    run(*command, *SHORT, cwd=folder, env=CLEAN | variables)
    report = json.loads((folder / solver / "report.json").read_text())
    assert report["passed"] and report["build"]["solver"] == solver
    return report


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(*UV, "build", "--wheel", "--python", sys.executable, "--out-dir", folder, ROOT)
    return next(folder.glob("*.whl"))


def installed(requirement, python, folder):
    run(*UV, "venv", "--python", python, folder)
    run(*UV, "pip", "install", "--python", folder, requirement, env=CLEAN)
    return folder


@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13", "3.14"])
def test_the_wheel_runs_the_main_job_with_both_back_ends(wheel, version, tmp_path):
    venv = installed(wheel, python_of(version).strip(), tmp_path / "venv")
    validate(venv, tmp_path, "native")
    need_acados()
    validate(venv, tmp_path, "acados")
    names = {path.name for path in next(venv.glob("lib/*/site-packages")).iterdir()}
    assert "wakegen" in names
    assert not names & {"templates", "examples", "generated", "acados"}


def test_the_git_url_runs_it_too_and_needs_no_compiler(tmp_path):
    venv = installed(f"git+{ROOT.as_uri()}", sys.executable, tmp_path / "my venv")
    report = validate(venv, tmp_path, "native", PATH=str(venv / "bin"))
    assert "clang" in report["build"]["compiler"]
    need_acados()
    validate(venv, tmp_path, "acados")
