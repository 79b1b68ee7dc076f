"""The real OpenFAST, FAST.Farm and TurbSim 5, where they are on the path."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from openfast_io.turbsim_file import TurbSimFile
from scipy.signal import periodogram
from support import details, missing, run

import wakegen
from harness.recordings.calls import read_recording

pytestmark = pytest.mark.long


@pytest.fixture
def keys(tmp_path, monkeypatch):
    wheel = os.environ.get("WAKEGEN_ROSCO")
    if not (wheel and all(map(shutil.which, ("openfast", "FAST.Farm", "turbsim")))):
        missing("needs openfast, FAST.Farm and turbsim on the path, and WAKEGEN_ROSCO")
    monkeypatch.setenv("WAKEGEN_CACHE", str(tmp_path / "cache"))
    deck = Path(wheel, "Examples/Test_Cases/NREL-5MW/NREL-5MW.fst")
    return {"turbine.file": str(deck), "scenario.turbulence": 0.1, "scenario.duration": 6}


def of_kaimal(path, speed, sigma):
    """Each component's deviation over that of IEC 61400-1, in the band that kriging changes.

    Slower eddies are too few in a short box to say anything.
    """
    box = TurbSimFile(str(path))
    hertz, density = periodogram(box["u"][..., 1:], 1 / box["dt"], axis=1)
    band = (hertz > 0.05) & (hertz < 0.5)
    sigmas, times = sigma * np.c_[[1, 0.8, 0.5]], 42 * np.c_[[8.1, 2.7, 0.66]] / speed
    kaimal = 4 * sigmas**2 * times / (1 + 6 * hertz[band] * times) ** (5 / 3)
    return np.sqrt(density.mean(axis=(2, 3))[:, band].sum(axis=1) / kaimal.sum(axis=1))


def test_a_farm_at_an_angle_validates_and_its_case_runs_again_elsewhere(keys, tmp_path):
    keys |= {"farm.grid.columns": 2, "scenario.wind_direction": 250}
    result = wakegen.validate("smits3", tmp_path / "out", host="openfast", overrides=keys)
    assert details(result).keys() <= {"Tracking"}  # six seconds are all start
    moved = (tmp_path / "out/openfast").rename(tmp_path / "moved")
    log = moved / "controller/calls.csv"
    assert read_recording(log).measured["nacelle_angle"][0] == pytest.approx(np.radians(20))
    assert of_kaimal(moved / "wind/HighT2.bts", 12, 1.2) == pytest.approx([1, 1, 1], rel=0.05)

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


def test_one_turbine_validates_and_its_yardstick_has_the_hosts_wind(keys, tmp_path):
    turn = {"kind": "turn", "start": 0, "duration": 2, "degrees": 25}
    keys |= {"farm.grid.columns": 1, "controller.kind": "greedy", "scenario.wind_speed": 8}
    keys |= {"scenario.duration": 40, "scenario.events": [turn], "scenario.turbulence": 0}
    result = wakegen.validate("smits3", tmp_path, host="openfast", overrides=keys)
    checks = {each["name"]: each["detail"] for each in result.report["checks"]}
    assert result.passed and "Lock-step" in checks and "its error shrinks" in checks["Yaw"]
    assert abs(result.report["energy"]["loss_to_well_run"]) < 0.1
