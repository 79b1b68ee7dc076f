"""The real OpenFAST, FAST.Farm and TurbSim 5, where they are on the path."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from openfast_io.turbsim_file import TurbSimFile
from support import details, run

import wakegen
from harness.recordings.calls import read_recording


@pytest.fixture
def keys(tmp_path, monkeypatch):
    wheel = os.environ.get("WAKEGEN_ROSCO")
    if not (wheel and all(map(shutil.which, ("openfast", "FAST.Farm", "turbsim")))):
        pytest.skip("needs openfast, FAST.Farm and turbsim on the path, and WAKEGEN_ROSCO")
    monkeypatch.setenv("WAKEGEN_CACHE", str(tmp_path / "cache"))
    deck = Path(wheel, "Examples/Test_Cases/NREL-5MW/NREL-5MW.fst")
    return {"turbine.file": str(deck), "scenario.turbulence": 0.1, "scenario.duration": 6}


def test_a_farm_at_an_angle_validates_and_its_case_runs_again_elsewhere(keys, tmp_path):
    keys |= {"farm.grid.columns": 2, "scenario.wind_direction": 250}
    result = wakegen.validate("smits3", tmp_path / "out", host="openfast", overrides=keys)
    assert details(result).keys() <= {"Tracking"}  # six seconds are all start
    moved = (tmp_path / "out/openfast").rename(tmp_path / "moved")
    log = moved / "controller/calls.csv"
    assert read_recording(log).measured["nacelle_angle"][0] == pytest.approx(np.radians(20))
    # Kriging keeps the variance. A box this short lacks the slowest eddies.
    across = TurbSimFile(str(moved / "wind/HighT2.bts"))["u"][:, :, :, 1:].std(axis=1)
    assert across.mean(axis=(1, 2)) / 1.2 == pytest.approx([0.9, 0.75, 0.47], rel=0.1)

    first = log.read_bytes()
    log.unlink()
    run("FAST.Farm", "farm.fstf", cwd=moved)
    assert sorted(log.read_bytes().splitlines()) == sorted(first.splitlines())


def test_rosco_runs_in_the_same_wind_from_the_kept_box(keys, tmp_path):
    keys |= {"farm.grid.columns": 1, "controller.kind": "greedy"}
    ours = wakegen.simulate("smits3", tmp_path / "ours", host="openfast", overrides=keys)
    (box,) = tmp_path.glob("cache/*/*.bts")
    made = box.stat().st_mtime_ns
    theirs = wakegen.simulate(
        "smits3",
        tmp_path / "rosco",
        host="openfast",
        library=Path(os.environ["WAKEGEN_ROSCO"], "rosco/lib/libdiscon.so"),
        parameters=Path(keys["turbine.file"]).with_name("DISCON.IN"),
        overrides=keys,
    )
    assert ours.passed and theirs.passed and box.stat().st_mtime_ns == made
    winds = [each.timeseries["wind_1_mps"] for each in (ours, theirs)]
    assert winds[0] == pytest.approx(winds[1], abs=0.05)
