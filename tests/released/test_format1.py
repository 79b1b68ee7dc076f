"""What the release of format 1 stored, and programs written against it, still work.

Everything under format1/ was made by commit e051ddb, or runs on it. It is never regenerated.
"""

import json
import re
import shutil
import struct
import sys
from pathlib import Path

import numpy as np
import pytest
from mock_host import Farm, Stopped
from support import need, need_acados, run

import wakegen
from codegen.sources import choose_solver
from modelspec.cases.loading import load_case
from modelspec.controllers import make_controller

FROZEN = Path(__file__).with_name("format1")
EXAMPLES = sorted(path.name for path in (FROZEN / "examples").iterdir())


@pytest.fixture
def rebuilt(build):
    def built(example):
        spec = FROZEN / "examples" / example / "spec.toml"
        if (
            example == "nonlinear_mpc"
            and choose_solver(make_controller(load_case(spec))) == "acados"
        ):
            need_acados()
        return build(spec)

    return built


def restart(farm, example, folder):
    """Each turbine's checkpoint is the same but for its place, which is the last record."""
    stored = (FROZEN / "examples" / example / "checkpoint.chkp").read_bytes()
    for place, turbine in enumerate(farm.turbines):
        (folder / "saved.chkp").write_bytes(stored[:-4] + struct.pack("<i", place))
        turbine.call(-9, folder / "saved.chkp")


@pytest.mark.parametrize("example", EXAMPLES)
def test_spec_settings_and_checkpoint_open(rebuilt, example, tmp_path):
    built, folder = rebuilt(example), FROZEN / "examples" / example
    expected = json.loads((folder / "expected.json").read_text())
    assert built.case.spec_hash == expected["spec_hash"]
    # A program may carry these member by member, so they cannot grow.
    assert built.controller.wiring.samples == expected["samples"]
    assert list(built.controller.wiring.setpoints) == expected["setpoints"]

    # An old file means the same as a new one with its entries, less what would upset its gains.
    entries = dict(re.findall(r"(?m)^(\w+) = ([-\d]\S*)", (folder / "build/DISCON.IN").read_text()))
    assert entries.pop("format") == "1"
    parameters = built.controller.wiring.parameters.values()
    entries |= {each.name: 0 for each in parameters if each.needs_tuned_gains}
    if (folder / "build/reference.csv").exists():  # greedy power has changed with the wakes
        entries["reference"] = folder / "build/reference.csv"
    with (
        Farm(built, folder / "build/DISCON.IN") as old,
        Farm(built, built.settings(tmp_path, **entries)) as new,
    ):
        assert np.array_equal(old.run(4, meet_every=0.05), new.run(4, meet_every=0.05))

    with Farm(built, "unused") as farm:
        restart(farm, example, tmp_path)
        for turbine, state in zip(farm.turbines, expected["turbines"], strict=True):
            vars(turbine).update(state)
        demands = farm.run(4, meet_every=0.05)[:, np.array(expected["calls_after"]) - 1]
        assert not farm.warnings
    # The laws have changed since, so they part as the farm steps go by, but not at once.
    turbine, growing = built.case.turbine, np.array([0.002, 0.02, 0.03, 0.05])
    assert (np.abs(demands[..., 3] - expected["pitch"]) < growing * 0.2).all()
    assert (np.abs(demands[..., 4] - expected["torque"]) < growing * turbine.rated_torque).all()


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (lambda text: text.replace("trim_time", "trim_tiem"), "trim_tiem: this library has no"),
        (lambda text: re.sub(r"(?m)^trim_time.*", "", text), "trim_time: missing"),
        (lambda text: text[: text.index("wind_gain")], "wind_gain: missing, and the file is cut"),
        (lambda text: text.replace("format = 1", "format = 2"), "overspeed_trip: missing"),
    ],
)
def test_old_settings_that_are_wrong_still_fail_by_name(rebuilt, tmp_path, change, told):
    settings = shutil.copytree(FROZEN / "examples/smits3/build", tmp_path / "b") / "DISCON.IN"
    settings.write_text(change(settings.read_text()))
    with Farm(rebuilt("smits3"), settings) as farm, pytest.raises(Stopped, match=told):
        farm.run(2)


@pytest.mark.parametrize(
    ("library", "checkpoint"), [("smits3_yaw", "silva9"), ("silva9", "smits3")]
)
def test_an_old_checkpoint_of_another_controller_is_refused(rebuilt, library, checkpoint, tmp_path):
    with (
        Farm(rebuilt(library)) as farm,
        pytest.raises(Stopped, match="another controller.*parameters"),
    ):
        restart(farm, checkpoint, tmp_path)


def test_the_c_program_runs_whatever_the_new_members_hold(rebuilt, tmp_path):
    library = rebuilt("smits3").library
    source, program = library.path.parent / "src", tmp_path / "program"
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", f"-I{source}"]
    core = [source / name for name in library.sources.core]
    run(need("cc"), *flags, FROZEN / "park_controller.c", *core, "-lm", "-o", program)
    by_hand = {run(program, junk) for junk in (0, 0x3F, 0xFF)}
    assert len(by_hand) == 1
    for printed in (*by_hand, run(program)):
        power, status = map(int, printed.split())
        assert power == pytest.approx(6e6, rel=0.01) and status == 0


@pytest.mark.long
def test_the_python_program_runs_and_opens_the_old_report(tmp_path):
    assert run(sys.executable, "-P", FROZEN / "program.py", tmp_path) == "done\n"


def test_a_campaign_folder_opens_whole(tmp_path, monkeypatch):
    folder = shutil.copytree(FROZEN / "campaign", tmp_path / "campaign")
    before = json.loads((folder / "report.json").read_text())["cases"]
    # A later version runs the cases again, as its verdict may differ. This reads the stored one.
    monkeypatch.setattr("wakegen.campaigns.planning.version", lambda name: "0.1.0")
    keys = {"scenario.duration": 10, "scenario.log_step": 1, "checks.nrmse": 1}
    report = wakegen.campaign("smits3", {"scenario.seed": [1]}, folder, overrides=keys).report
    assert report["resumed"] == 1 and report["passed"]
    assert report["cases"][0].items() >= before[0].items()
