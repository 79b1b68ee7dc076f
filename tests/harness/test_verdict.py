"""The verdict passes a right library on real data, and fails a wrong one."""

import hashlib
import re
import shutil

import pytest
from support import details, failed, need

import wakegen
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


def validated(built, caller, library=None, settings=None, with_exercise=False):
    files = Installation(library or built.library.path, settings or built.library.settings, caller)
    return simulate_library(
        built.controller, files, against_reference=True, with_exercise=with_exercise
    )


def test_the_library_as_generated_passes(build, caller):
    findings = validated(build("boersma6", **SHORT), caller, with_exercise=True)
    assert not failed(findings) and not findings.notes
    compared = findings.parts["equivalence"]
    assert {"yaw_rate", "status", "warning", "wind_estimate", "blade_2_demand"} <= compared[
        "signals"
    ].keys()
    assert {"yaw_offset", "contactor"} <= compared["never_moved"].keys() - compared[
        "signals"
    ].keys()
    tolerances = [
        compared["tolerances"][name] for name in ("torque_demand", "yaw_rate", "wind_estimate")
    ]
    assert tolerances == [1e-4, 1e-5, 1e-5]
    assert findings.parts["coverage"]["share"] > 0.8 and not findings.parts["coverage"]["notes"]


def test_a_safety_stop_is_told_though_it_comes_before_the_run_has_settled(tmp_path):
    faults = [
        {"kind": "sensor", "signal": name, "fault": "nan", "turbine": 2, "start": 3, "duration": 2}
        for name in ("generator_speed", "rotor_speed")
    ]
    keys = {"scenario.duration": 20, "scenario.settle": 15, "scenario.events": faults}
    notes = wakegen.simulate("smits3", tmp_path, overrides=keys).report["notes"]
    assert [each for each in notes if each.startswith("turbine 2 makes a safety stop at 4")]


def mutated(built, folder, name, pattern, replacement):
    source = shutil.copytree(built.library.path.parent / "src", folder / "src")
    text, changes = re.subn(pattern, replacement, (source / name).read_text())
    assert changes
    (source / name).write_text(text)
    compile_library(built.library.sources, find_compiler(), source, folder / "bad.so", ["-O0"])
    return folder / "bad.so"


@pytest.mark.parametrize(
    ("pattern", "replacement", "signal"),
    [
        (
            r"if \(WG_DRIVES_DISKS\)",
            r"swap[41] = swap[42] = swap[43] = 1.57f, swap[34] = 0, swap[35] = 1; \g<0>",
            "pitch_offset_1|contactor|brake",
        ),
        (r"\(float\)commands->yaw_rate", r"-\g<0>", "yaw_rate"),
        (r"if \(WG_DRIVES_DISKS\)", r"swap[120] = 1; \g<0>", "other_records_written"),
    ],
)
@pytest.mark.long
def test_wrong_records_are_caught_in_a_named_library(build, tmp_path, pattern, replacement, signal):
    keys = {"scenario.duration": 10, "checks.nrmse": 1, "scenario.step": 0.25}
    built = build("smits3", **keys)
    library = mutated(built, tmp_path, "wg_swap.c", pattern, replacement)
    result = wakegen.validate(
        "smits3",
        tmp_path / "out",
        library=library,
        parameters=built.library.settings,
        overrides=keys,
    )
    assert not result.passed and re.search(signal, details(result)["Lock-step"])


@pytest.mark.long
def test_the_very_dll_and_its_parameters_are_proved(tmp_path):
    need("wine")
    keys = {
        "scenario.duration": 10,
        "checks.nrmse": 1,
        "farm.grid.columns": 1,
        "scenario.step": 0.25,
    }
    built = wakegen.build("smits3", tmp_path / "dll", target="windows-x86", overrides=keys)
    result = wakegen.validate("smits3", tmp_path / "out", library=built.library, overrides=keys)
    assert not details(result)
    assert (
        result.report["build"]["library_sha256"]
        == hashlib.sha256(built.library.read_bytes()).hexdigest()
    )


def test_a_parameter_that_is_not_the_specs_is_named(build, tmp_path):
    keys = {"scenario.duration": 10, "checks.nrmse": 1, "scenario.step": 0.25}
    built = build("smits3", **keys)
    settings = built.settings(tmp_path, overspeed_trip=300)
    result = wakegen.validate(
        "smits3", tmp_path / "out", library=built.library.path, parameters=settings, overrides=keys
    )
    assert "overspeed_trip is 300" in details(result)["Parameters"]


@pytest.mark.parametrize(("keys", "passes"), [({}, True), ({"max_torque": 9000}, False)])
def test_a_lull_neither_fails_a_good_controller_nor_hides_a_poor_one(
    build, caller, tmp_path, keys, passes
):
    built = build("boersma6", reference__base=1.3, scenario__duration=120.0, scenario__step=0.2)
    files = Installation(built.library.path, built.settings(tmp_path, **keys), caller)
    findings = simulate_library(built.controller, files)
    tracking = findings.parts["tracking"]
    assert tracking["nrmse"] > 0.1 and tracking["wind_shortfall"] > 0.1
    assert ("Tracking" not in failed(findings)) == passes


@pytest.mark.parametrize("fault", MUTATIONS)
def test_a_fault_in_the_generated_c_is_caught(build, caller, tmp_path, fault):
    built = build("boersma6", **SHORT)
    findings = validated(built, caller, mutated(built, tmp_path, *MUTATIONS[fault]))
    assert "Lock-step" in failed(findings) and not findings.report()["passed"]
    assert findings.parts["equivalence"]["first_parting"]["turbine"] >= 1


@pytest.mark.parametrize(
    ("entries", "check"),
    [
        ({"reference": 3e6}, "Tracking"),
        ({"reference": 3e6}, "Free-running"),
        (
            {"max_torque_rate": 4e6, "reference": 1e5, "thrust_lag": 0.1, "max_thrust_move": 2}
            | {"demand_ramp_time": 0},
            "Limits",
        ),
        ({"solver_max_iterations": 2}, "Farm steps"),
    ],
)
def test_each_other_check_can_fail(build, caller, tmp_path, entries, check):
    built = build("boersma6", **SHORT)
    assert check in failed(validated(built, caller, settings=built.settings(tmp_path, **entries)))


@pytest.mark.parametrize("thrust_weight", [0, 25, 50])
@pytest.mark.long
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
    assert findings.parts["equivalence"]["max_error"] < 1e-4
    assert findings.parts["tracking"]["nrmse"] < 0.02
