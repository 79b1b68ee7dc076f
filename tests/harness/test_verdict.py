"""The verdict passes a right library on real data, and fails a wrong one."""

import re
import shutil

import pytest
from support import failed

from codegen.compiling.library import compile_library
from codegen.compiling.toolchain import find_compiler
from harness.hosts.discon import Installation
from harness.runs.validation import simulate_library

SHORT = {"scenario__duration": 30.0, "scenario__step": 0.1, "scenario__settle": 15.0}
MUTATIONS = {
    "wrong gain": ("wg_turbine_blocks.c", r"p->torque_gain", "(1.02 * p->torque_gain)"),
    "wrong weight": ("wg_qp_data.c", r"p->thrust_weight", "(3.0 * p->thrust_weight)"),
    "flipped sign": ("wg_farm_blocks.c", r"(f->inputs.reference\[\d+\]) \+ ", r"\1 - "),
    "one-step delay": (
        "wg_core.c",
        r"keep_setpoints\(&guard->setpoints\[i\], &f->turbine\[i\].setpoints\);\s+(setpoints.*;)",
        r"\1 keep_setpoints(&guard->setpoints[i], &f->turbine[i].setpoints);",
    ),
    "one-call delay": (
        "wg_core.c",
        r"(limit_commands\(guard, wanted.*;)\s+(\*commands = guard->commands;)",
        r"\2 \1 if (guard->running == 0.0) *commands = guard->commands;",
    ),
}


def validated(built, caller, library=None, settings=None):
    files = Installation(library or built.library.path, settings or built.library.settings, caller)
    return simulate_library(built.controller, files, against_reference=True)


def test_the_library_as_generated_passes(build, caller):
    assert not failed(validated(build("boersma6", **SHORT), caller))


@pytest.mark.parametrize("fault", MUTATIONS)
def test_a_fault_in_the_generated_c_is_caught(build, caller, tmp_path, fault):
    built, (name, pattern, replacement) = build("boersma6", **SHORT), MUTATIONS[fault]
    source = shutil.copytree(built.library.path.parent / "src", tmp_path / "src")
    text, changes = re.subn(pattern, replacement, (source / name).read_text())
    assert changes
    (source / name).write_text(text)
    compile_library(built.library.sources, find_compiler(), source, tmp_path / "bad.so", ["-O0"])
    findings = validated(built, caller, tmp_path / "bad.so")
    assert "Lock-step" in failed(findings) and not findings.report()["passed"]
    assert findings.parts["equivalence"]["first_parting"]["turbine"] >= 1


@pytest.mark.parametrize(
    ("entries", "check"),
    [
        ({"reference": 3e6}, "Tracking"),
        ({"reference": 3e6}, "Free-running"),
        ({"max_torque_rate": 4e6, "reference": 1e5, "max_thrust_move": 2}, "Limits"),
        ({"solver_max_iterations": 2}, "Farm steps"),
    ],
)
def test_each_other_check_can_fail(build, caller, tmp_path, entries, check):
    built = build("boersma6", **SHORT)
    assert check in failed(validated(built, caller, settings=built.settings(tmp_path, **entries)))


@pytest.mark.parametrize("thrust_weight", [0, 25, 50])
def test_real_regulation_signal(build, caller, data, solver, thrust_weight):
    built = build(
        "boersma6",
        controller__solver=solver,
        parameters__thrust_weight=thrust_weight,
        reference__file=data / "signals/pjm_regd_40min.csv",
        scenario__duration=160.0,
        scenario__step=0.2,
    )
    findings = validated(built, caller)
    assert not failed(findings) and findings.parts["solver"]["solves"] == 160
    assert findings.parts["equivalence"]["max_error"] < 1e-3
    assert findings.parts["tracking"]["nrmse"] < 0.02
