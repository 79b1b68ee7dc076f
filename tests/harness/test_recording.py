"""Recorded signals, a user's own reference, and stepping in Python."""

import re

import numpy as np
import pytest
from support import failed

import wakegen
from harness.recordings.calls import read_recording
from modelspec.cases.loading import load_case
from modelspec.controllers import make_controller
from modelspec.modelling.recording import named_values

SHORT = {"scenario.duration": 20, "scenario.wind_speed": 14}
OWN = """
import casadi as ca
import numpy as np

def trim_in_python(signals, parameters, memory, period):
    memory["sum"] = memory.get("sum", 0.0) + {sign} period * signals["yaw_error"]
    return {{"yaw_rate": signals["yaw_rate"] + 1e-3 * max(min(memory["sum"], 1), -1)}}

def cap_in_python(signals, parameters, memory, period):
    most = min(parameters["turbine_cap"], signals["reference"][1])
    return {{"power_demand": {returned}}}

def build(controller, case):
    block = controller.turbine_block("trim")
    total = block.pi("sum", block.input("yaw_error"), 0, 1)
    block.output("yaw_rate", block.input("yaw_rate") + 1e-3 * ca.fmax(ca.fmin(total, 1), -1))
    block.check_against(trim_in_python)
    block = controller.farm_block("cap")
    most = ca.fmin(block.parameter("turbine_cap", 2.5e6), block.input("reference")[1])
    block.output("power_demand", ca.fmin(block.input("power_demand"), block.named("most", most)))
    block.check_against(cap_in_python)
"""


def own(folder, sign="", returned="np.minimum(signals['power_demand'], most)"):
    (folder / "mine.py").write_text(OWN.format(sign=sign, returned=returned))
    return {"controller.file": folder / "mine.py"}


@pytest.mark.paints
def test_inner_values_reach_the_time_series_the_report_and_the_log(tmp_path):
    names = ["pitch_loop_kp", "smooth_pitch", "farm_power", "power", "reference[2]"]
    plain = wakegen.simulate("smits3", tmp_path / "plain", overrides=SHORT, plots=False)
    settings = plain.folder / "DISCON.IN"
    settings.write_text(settings.read_text().replace("log_file = none", "log_file = calls.csv"))
    result = wakegen.simulate(
        "smits3",
        tmp_path / "recorded",
        library=plain.folder / "libdiscon.so",
        overrides=SHORT | {"scenario.record": names},
    )
    series = result.timeseries
    assert all(np.array_equal(series[name], x) for name, x in plain.timeseries.items())
    assert series["smooth_pitch_2_rad"] == pytest.approx(series["pitch_2_rad"], abs=0.05)
    assert series["power_recorded_3_W"] == pytest.approx(series["power_3_W"], abs=3e4)
    # The farm period is four samples, and a farm step shows from the call after it.
    assert series["farm_power_W"][4::4] == pytest.approx(series["power_W"][:-4:4], abs=6e4)
    assert series["reference[2]_W"][4:-4:4] == pytest.approx(series["reference_W"][8::4])
    log = read_recording(plain.folder / "calls.csv").answered
    assert log["record.pitch_loop_kp"][::10, 0] == pytest.approx(series["pitch_loop_kp_1_s"])
    assert "Recorded signals" in (result.folder / "report.html").read_text()


@pytest.mark.long
@pytest.mark.parametrize("example", ["smits3", "boersma6"])
@pytest.mark.parametrize("part", range(3))
def test_every_named_value_agrees_with_the_reference_in_the_exercise(validate, example, part):
    named = named_values(make_controller(load_case(example)))
    names = [name for level in named.values() for name in level][part::3]
    keys = SHORT | {"scenario.record": tuple(names)}
    findings = validate(example, with_exercise=True, **keys)
    assert not failed(findings).keys() & {"Lock-step", "Exercise"}
    assert len([x for x in findings.parts["equivalence"]["signals"] if "record." in x]) > 20


@pytest.mark.parametrize(
    ("names", "told"),
    [
        (["pitch_loop_kq"], "nothing is called 'pitch_loop_kq'.*pitch_loop_kp"),
        (["reference[11]"], "elements 0 to 10"),
        (["shaft_force"], "no block reads"),
    ],
)
def test_what_cannot_be_recorded_is_refused(names, told):
    with pytest.raises(wakegen.InputError, match=told):
        make_controller(load_case("smits3", {"scenario.record": names}))


@pytest.mark.long
def test_a_right_block_passes_its_own_reference_through_the_exercise(validate, tmp_path):
    findings = validate("smits3", with_exercise=True, **SHORT, **own(tmp_path))
    assert "Lock-step" not in failed(findings)
    assert findings.parts["reference"]["own"] == ["trim", "cap"]


def test_a_wrong_equation_is_named_with_its_block(validate, tmp_path):
    told = failed(validate("smits3", **SHORT, **own(tmp_path, sign="-")))["Lock-step"]
    assert re.search("in yaw_rate of turbine ., written by yaw_loop and then trim", told)


@pytest.mark.parametrize(
    ("returned", "told"),
    [("signals['power']", "line 11: .*KeyError: 'power'"), ("[1, 2]", "ValueError")],
)
def test_a_reference_that_breaks_is_told_as_bad_input(validate, tmp_path, returned, told):
    with pytest.raises(wakegen.InputError, match=told):
        validate("smits3", **SHORT, **own(tmp_path, returned=returned))


def test_a_farm_block_is_stepped_on_arrays(tmp_path):
    cap = wakegen.Stepper("smits3", "cap", overrides=own(tmp_path, returned="None"))
    results = cap.run(power_demand=[[1e6, 2e6, 3e6]] * 2, reference=[9e6, 1.5e6])
    assert results["power_demand"].tolist() == [[1e6, 2e6, 2.5e6], [1e6, 1.5e6, 1.5e6]]
    assert results["cap_most"].tolist() == [2.5e6, 1.5e6]
    with pytest.raises(wakegen.InputError, match="missing: reference"):
        cap.step(power_demand=1)
    with pytest.raises(wakegen.InputError, match=r"takes one number, or \(3,\)"):
        cap.step(power_demand=[1, 2], reference=1)


def test_the_whole_controller_in_python_gives_what_its_library_logged(build, tmp_path):
    built = build("smits3")
    settings = built.settings(tmp_path, log_file="calls.csv")
    options = {"library": built.library.path, "parameters": settings, "plots": False}
    wakegen.simulate("smits3", tmp_path / "out", overrides={"scenario.duration": 5}, **options)
    log = read_recording(tmp_path / "calls.csv")
    results = wakegen.Stepper("smits3").run(**log.measured)
    for name in ("pitch_demand", "torque_demand", "power_demand"):
        assert results[name] == pytest.approx(log.answered[name], rel=1e-5, abs=1e-7)
