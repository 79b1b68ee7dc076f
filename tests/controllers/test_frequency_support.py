"""Frequency support and the battery, in the compiled library."""

import numpy as np
import pytest
from support import ROOT, details, failed, wakegen_command

import wakegen
from modelspec.cases.loading import load_case

SMALL = {"farm.grid.rows": 1, "frequency_support.capacity": 0.75e6}
# Each example, with one change that it must fail by.
EXAMPLES = {
    "lfsm": ({"reference.base": 1.1}, "Step, up: Steady response"),
    "fsm": ({"parameters.frequency_lag": 15}, "Step, up: Start"),
    "fcr_n": (
        {"reference.base": 1.1, "parameters.frequency_reserve": 0.3},
        "Steps: Steady response up",
    ),
    "fcr_d": ({"battery.energy": 1e9}, "Endurance: Last minute"),
    "ffr": ({"parameters.frequency_recovery": 0.4}, "Step: Recovery"),
    "dynamic_containment": ({"parameters.frequency_lag": 0.5}, "Step, up: Full response"),
}


def event(folder, *points):
    rows = "".join(f"{time},{hertz}\n" for time, hertz in points)
    (folder / "hertz.csv").write_text("time (s),frequency (Hz)\n" + rows)
    return {"frequency_support.frequency": folder / "hertz.csv"}


@pytest.mark.parametrize(
    "example", [x if x == "lfsm" else pytest.param(x, marks=pytest.mark.long) for x in EXAMPLES]
)
def test_an_example_qualifies_and_one_change_fails_it_by_name(install, tmp_path, example):
    change, missed = EXAMPLES[example]
    results = []
    for keys in ({}, change):
        files = install(example, keys)[1]
        given = {"library": files.library, "parameters": files.settings, "winds": []}
        results.append(wakegen.qualify(example, tmp_path, overrides=keys, **given))
    assert results[0].passed and missed in details(results[1])
    if example == "fcr_d":
        nadir = results[0].report["nadir"]
        assert results[0].report["spill"] < 0.01 and nadir["with"] > nadir["without"] + 0.05


@pytest.mark.long
def test_the_command_finds_the_greatest_capacity_and_owns_up(tmp_path):
    sets = [f"--set={key}={value}" for key, value in SMALL.items()]
    done = wakegen_command("qualify", "ffr", "--wind", "7", "--out", tmp_path, *sets)
    assert done.returncode == 0 and "not the grid operator's approval" in done.stdout
    most = float(done.stdout.partition("In 7 m/s, up to ")[2].split()[0])
    assert 0.1 < most < 3
    assert "(unconfirmed)" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    "example",
    ["fcr_d", *(pytest.param(x, marks=pytest.mark.long) for x in ("ffr", "lfsm"))],
)
def test_the_c_is_an_independent_reference_through_an_event(validate, tmp_path, example):
    keys = event(tmp_path, (0, 50), (20, 50), (21, 49.45), (40, 49.45), (45, 50.3), (60, 50.3))
    keys |= {"scenario.duration": 60, "scenario.settle": 15, "scenario.step": 0.1}
    findings = validate(example, with_exercise=True, **keys)
    assert not failed(findings) and not findings.parts["reference"]["interpreted"]
    assert findings.parts["frequency_response"]["delivered"] > 0.8


def test_a_response_that_is_not_delivered_fails_the_verdict(validate, tmp_path):
    keys = event(tmp_path, (0, 50), (20, 50), (21, 49.45), (40, 49.45))
    keys |= {"scenario.duration": 40, "scenario.settle": 15, "parameters.frequency_gain": 0.64}
    assert "Frequency response" in failed(validate("fcr_d", **keys))


def test_an_absurd_frequency_gives_no_response_and_a_status(closed_loop, tmp_path):
    keys = event(
        tmp_path,
        (0, 50),
        (5, 50),
        (5.01, 49.5),
        (9, 49.5),
        (9.01, 41),
        (14, 41),
        (14.01, 50),
        (20, 50),
    )
    run = closed_loop("fcr_d", **keys, scenario__duration=20)
    assert np.interp([4, 8, 13], run.time, run.battery[:, 0]) == pytest.approx(
        [0, 2.575e6, 0], abs=2e4
    )
    assert run.farm_steps["time"][run.farm_steps["status"].astype(int) & 512 > 0].tolist() == [
        9,
        10,
        11,
        12,
        13,
    ]
    assert not run.stops


def test_the_battery_keeps_to_the_export_limit_and_its_charge(closed_loop, tmp_path):
    keys = event(tmp_path, (0, 49.5), (200, 49.5)) | {"scenario.duration": 200}
    keys |= {"reference.limit": 9e6, "parameters.battery_start": 0.7}
    run = closed_loop(
        "fcr_d", **keys, parameters__frequency_capacity=3e6, parameters__frequency_gain=2
    )
    assert run.power[run.time > 30].max() < 9.2e6 and run.battery[-1, 0] > 2.5e6
    spent = np.trapezoid(run.battery[:, 0], run.time) / 0.95 / 5.4e9
    assert run.battery[-1, 1] == pytest.approx(0.7 - spent, abs=1e-3)


@pytest.mark.long
def test_a_battery_fills_a_lull_until_it_is_empty(validate):
    keys = {"battery.power": 2e6, "battery.energy": 6e7, "scenario.duration": 150}
    keys |= {"reference.base": 1.3, "reference.amplitude": 0, "scenario.step": 0.1}
    findings = validate("boersma6", **keys)
    run = findings.run
    assert run.battery[(run.time > 3) & (run.time < 10), 0].min() > 0.5e6
    assert run.battery[-1, 1] == pytest.approx(0.05, abs=0.005)
    assert not failed(findings).keys() & {"Battery", "Lock-step"}


@pytest.mark.long
def test_a_users_block_commands_the_battery(closed_loop, tmp_path):
    (tmp_path / "mine.py").write_text(
        "def build(controller, case):\n"
        "    controller.farm_block('mine').output('battery_power', -1e6)\n"
    )
    run = closed_loop("fcr_d", controller__file=tmp_path / "mine.py", scenario__duration=10)
    assert run.battery[-1] == pytest.approx([-1e6, 0.7 + 0.95 * 1e7 / 5.4e9], rel=1e-3)


def test_a_service_of_ones_own(tmp_path):
    text = (ROOT / "modelspec/services/fcr-n.toml").read_text()
    (tmp_path / "mine.toml").write_text(text.replace("[0.1, 1.0]", "[0.2, 1.0]"))
    keys = {"frequency_support.file": tmp_path / "mine.toml"}
    assert load_case("fcr_n", keys).support.curve.tolist() == [[0, 0.2], [0, 1]]
    (tmp_path / "mine.toml").write_text(text.replace(", low = 0.95, high = 1.2", "", 1))
    with pytest.raises(wakegen.InputError, match="tests.1.requirements.1: needs a limit"):
        load_case("fcr_n", keys)


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"frequency_support.service": "fcrd"}, "none is called 'fcrd'.*fcr-d"),
        ({"frequency_support.capacity": 2.5}, "check its unit"),
        ({"frequency_support.droop": 0.04}, "has a fixed curve"),
        ({"frequency_support.frequency": 60}, "lies about 60 Hz"),
        ({"battery.energy": 1.5}, "it is in J"),
        ({"turbine.kind": "disk"}, "need `rotor`"),
    ],
)
def test_bad_input_is_refused_by_name(keys, told):
    with pytest.raises(wakegen.InputError, match=told):
        load_case("fcr_d", keys)
