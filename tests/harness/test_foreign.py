"""Anyone's library on the wake plant, and two runs side by side."""

import functools
import os
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, details, missing, need, wakegen_command

import wakegen
from codegen.compiling.library import build_helper

SHORT = {"scenario.duration": 40, "scenario.wind_speed": 8}


@pytest.fixture(scope="module")
def unruly(tmp_path_factory):
    @functools.cache
    def built(target):
        name = "a b.so" if target == "host" else "a b.dll"
        folder = tmp_path_factory.mktemp("theirs")
        return build_helper(ROOT / "tests/helpers/unruly_discon.c", folder / name, target)

    return built


def simulate(library, habit, folder, **options):
    (folder / "habit.txt").write_text(habit)
    return wakegen.simulate(
        "smits3",
        folder / "out",
        library=library,
        parameters=folder / "habit.txt",
        overrides=SHORT,
        **options,
    )


@pytest.mark.parametrize(
    "habit, told",
    [
        ("crash", "crashed (Segmentation fault)"),
        ("stop", "STOP table not found"),
        ("hang", "no answer in 1 s"),
        ("nan", "torque_demand is not a number"),
        ("fail", "overspeed"),
    ],
)
def test_a_failing_library_is_named_and_the_run_so_far_kept(unruly, habit, told, tmp_path):
    result = simulate(unruly("host"), habit, tmp_path, timeout=1)
    assert told in details(result)["Run"]
    # With one image for all three turbines, its 400th call would have come sooner.
    assert "turbine 2 at 20 s" in details(result)["Run"]
    kept = np.loadtxt(tmp_path / "out/timeseries.csv", delimiter=",", skiprows=1)
    assert kept[-1, 0] == 19.5 and kept[-1, 2] > 1e6
    assert "farm.T3.SrvD" in (tmp_path / "out/logs/console.txt").read_text()


def test_turbines_can_share_one_image(unruly, tmp_path):
    result = simulate(unruly("host"), "fail", tmp_path, shared=True)
    assert "turbine 2 at 6.65 s" in details(result)["Run"]


@pytest.mark.long
@pytest.mark.parametrize("target", ["windows-x86", "windows-x86_64"])
def test_a_windows_dll_runs_through_wine(unruly, target, tmp_path):
    need("wine")
    here = simulate(unruly("host"), "none", tmp_path).timeseries["power_W"]
    there = simulate(unruly(target), "crash", tmp_path)
    assert "turbine 2 at 20 s" in details(there)["Run"]
    assert there.timeseries["power_W"] == pytest.approx(here[:40], rel=1e-5)


def test_our_own_library_gives_the_same_run_in_a_child_process(tmp_path):
    built = wakegen.simulate("smits3", tmp_path / "a", overrides=SHORT)
    loaded = wakegen.simulate(
        "smits3", tmp_path / "b", library=tmp_path / "a/libdiscon.so", overrides=SHORT
    )
    assert np.array_equal(built.timeseries["power_W"], loaded.timeseries["power_W"])
    assert built.report["tracking"] == loaded.report["tracking"]


def test_what_is_no_discon_library_is_bad_input(caller, tmp_path):
    (tmp_path / "DISCON.IN").write_text("text")
    for library, told in ((tmp_path / "DISCON.IN", "neither"), (caller, "exports no DISCON")):
        with pytest.raises(wakegen.InputError, match=told):
            simulate(library, "none", tmp_path)
    assert not (tmp_path / "out").exists()


@pytest.mark.paints
@pytest.mark.long
def test_rosco_runs_a_farm_and_compares_with_ours(tmp_path):
    folder = os.environ.get("WAKEGEN_ROSCO") or missing("WAKEGEN_ROSCO names no unpacked wheel")
    library, inputs = Path(folder, "rosco/lib/libdiscon.so"), Path(folder, "Examples/Test_Cases")
    keys = [
        "--set=scenario.duration=80",
        "--set=scenario.wind_speed=18",
        "--set=controller.kind=greedy",
    ]
    theirs = ["--library", library, "--parameters", inputs / "NREL-5MW/DISCON.IN"]
    for name, options in (("rosco", theirs), ("ours", [])):
        done = wakegen_command("simulate", "smits3", "--out", tmp_path / name, *keys, *options)
        assert done.returncode == 0, done.stdout + done.stderr
    figures = wakegen.compare(tmp_path / "rosco", tmp_path / "ours", tmp_path / "both").report
    assert "tracking.nrmse" not in figures["figures"], "neither follows a reference"
    power = figures["figures"]["tracking.mean_power"]
    assert power["first"] == pytest.approx(15e6, rel=0.03)
    assert power["change"] == pytest.approx(power["second"] / power["first"] - 1)
    assert abs(power["change"]) < 0.03
    assert list(figures["scenario_differences"]) == ["controller"]
    assert "data:image/png" in (tmp_path / "both/report.html").read_text()
