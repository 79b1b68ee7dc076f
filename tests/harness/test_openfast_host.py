"""--host openfast without the programs: cases are read back, and a recorded run is judged."""

import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from openfast_io.FAST_reader import InputReader_OpenFAST
from openfast_io.turbsim_file import TurbSimFile
from support import ROOT, details, missing

import wakegen
from harness.hosts.binaries import inspect_binary
from harness.hosts.openfast.case import HostCase
from harness.hosts.openfast.library import Library
from harness.hosts.openfast.programs import Program
from harness.hosts.openfast.turbulence import Turbulence
from harness.hosts.openfast.wind import write_wind
from harness.loop.driver import no_progress
from modelspec.cases.loading import load_case
from modelspec.decks.files import DeckFile
from wakegen.campaigns.planning import plan


@pytest.fixture(scope="module")
def wheel():
    return Path(os.environ.get("WAKEGEN_ROSCO") or missing("WAKEGEN_ROSCO names no unpacked wheel"))


@pytest.fixture(scope="module")
def one(wheel):
    deck = wheel / "Examples/Test_Cases/NREL-5MW/NREL-5MW.fst"
    keys = {"turbine.file": str(deck), "farm.grid.columns": 1}
    return keys | {"scenario.duration": 6, "scenario.turbulence": 0}


@pytest.fixture
def recorded_host(tmp_path, monkeypatch):
    program = tmp_path / "bin/openfast"
    program.parent.mkdir()
    script = ROOT / "tests/helpers/recorded_openfast.py"
    program.write_text(f'#!/bin/sh\nexec "{sys.executable}" "{script}" "$@"\n')
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{program.parent}{os.pathsep}{os.environ['PATH']}")
    return program


@pytest.fixture(scope="module")
def farm(one):
    keys = {"farm.grid.columns": 2, "farm.grid.rows": 2, "scenario.wind_direction": 250}
    return HostCase(load_case("smits3", one | keys | {"scenario.turbulence": 0.1}))


def test_a_farm_case_is_whole_where_it_is_moved_to(farm, wheel, tmp_path):
    deck = farm.case.spec.turbine.file.parent
    before = {path: path.read_bytes() for path in deck.glob("*.*")}
    rosco = Library(inspect_binary(wheel / "rosco/lib/libdiscon.so"), deck / "DISCON.IN", False)
    farm.write(tmp_path / "written", rosco)
    moved = (tmp_path / "written").rename(tmp_path / "moved")
    assert {path: path.read_bytes() for path in deck.glob("*.*")} == before

    reader = InputReader_OpenFAST()
    reader.FAST_InputFile, reader.FAST_directory = "turbine2.fst", str(moved)
    reader.execute()
    read = reader.fst_vt
    assert (read["Fst"]["TMax"], read["InflowWind"]["WindType"]) == (6, 3)
    assert read["ElastoDyn"]["RotSpeed"] == pytest.approx(12.1, abs=0.01)
    assert read["ElastoDyn"]["BlPitch1"] == pytest.approx(3.8, abs=0.5)  # Jonkman's, at 12 m/s
    assert read["ServoDyn"]["NacYaw_North"] == pytest.approx(-20)
    assert read["outlist"]["AeroDyn"]["RtAeroFxh"] and read["outlist"]["ElastoDyn"]["NacYaw"]
    own = Path(moved, read["ServoDyn"]["DLL_FileName"])
    assert own.name == "libdiscon.T2.so" and list(own.parents[2].glob("rosco.libs/libgfortran*"))
    assert list(Path(moved, read["ServoDyn"]["DLL_InFile"]).parent.glob("Cp_Ct_Cq*"))

    top = DeckFile(moved / "farm.fstf")
    rows = np.array([row[:2] + row[4:] for row in top.rows_after("NumTurbines", 2, 4)], float)
    # From 250°, the eastern neighbour stands 20° to the right of the wind.
    assert rows[1, :2] - rows[0, :2] == pytest.approx([592.0, -215.5], abs=0.1)
    assert top.number("DT_Low") <= 1.9 * 126 / (10 * 12) and 2 % top.number("DT_Low") == 0
    assert max(top.number(f"d{axis}_Low") for axis in "XYZ") <= 1.9 * 126 * 12 / 150
    assert top.number("Y0_Low") <= rows[:, 1].min() - 3 * 126
    assert rows[:, 5:].max() <= 4.652 and (rows[:, 2:4] <= rows[:, :2] - 0.55 * 126).all()
    assert top.number("dr") <= 126 / 15 and (top.number("NumRadii") - 1) * top.number("dr") >= 189


class Noise(Turbulence):
    def box(self, grid, seed, progress, task):
        shape = (3, grid.steps, grid.columns, grid.rows)
        return np.random.default_rng(seed).standard_normal(shape)


def test_a_turbine_meets_the_farms_eddies_when_they_reach_it(one, tmp_path):
    keys = {"farm.grid.columns": 2, "farm.grid.spacing_x": 360, "scenario.turbulence": 0.1}
    domain = HostCase(load_case("smits3", one | keys)).domain
    write_wind(domain, Noise(None, 12.0, 90.0, True), tmp_path, no_progress)
    low, high = (TurbSimFile(str(tmp_path / name)) for name in ("Low.bts", "HighT2.bts"))
    height = low["z"][4]
    slow = slice(1, len(low["t"]) // 2)
    lines = [
        np.fft.rfft(np.roll(file.valuesAt(y=0, z=height)[1], shift), norm="forward")[slow]
        for file, shift in ((low, round(360 / 12 / low["dt"])), (high, 0))
    ]
    assert lines[1] == pytest.approx(lines[0], abs=1e-3)
    assert high.valuesAt(y=0, z=90)[0].mean() == pytest.approx(12, abs=0.3)


def test_a_gust_and_a_turn_are_in_the_wind(one, tmp_path):
    gust = {"kind": "gust", "start": 0, "duration": 4, "change": 5}
    turn = {"kind": "turn", "start": 4, "duration": 1, "degrees": 30}
    case = load_case("smits3", one | {"scenario.events": [gust, turn]})
    write_wind(HostCase(case).domain, None, tmp_path, no_progress)
    file = TurbSimFile(str(tmp_path / "Turbine.bts"))
    u, v, _ = (np.interp([0, 2, 6], file["t"], each) for each in file.valuesAt(y=0, z=90))
    assert np.hypot(u, v) == pytest.approx([12, 17, 12], rel=0.01)
    assert np.degrees(np.arctan2(v, u)) == pytest.approx([0, 0, -30], abs=0.1)


@pytest.mark.long
def test_a_recorded_run_is_judged_and_a_changed_library_is_caught(one, recorded_host, tmp_path):
    result = wakegen.validate("smits3", tmp_path / "a", host="openfast", overrides=one)
    assert details(result).keys() <= {"Tracking"}
    names = {check["name"] for check in result.report["checks"]}
    assert names >= {"Lock-step", "Run", "Tracking", "Stability", "Limits"}
    assert result.report["host"] == {"name": "openfast", "version": "5.0.0", "program": "openfast"}
    assert result.report["equivalence"]["steps"] == 121
    loads = result.report["loads"]["damage_equivalent"]
    assert loads.keys() >= {
        "tower_moment",
        "tower_side_moment",
        "blade_root_moment",
        "shaft_torque",
    }
    assert 4e6 < result.timeseries["available_power_1_W"].mean() <= 5e6

    settings = tmp_path / "a/DISCON.IN"
    settings.write_text(settings.read_text().replace("= reference.csv", "= 1e6"))
    library = tmp_path / "a/libdiscon.so"
    changed = wakegen.validate(
        "smits3", tmp_path / "b", host="openfast", library=library, overrides=one
    )
    assert "first part at step 1 " in details(changed)["Lock-step"]

    figures = wakegen.compare(tmp_path / "a", tmp_path / "b", tmp_path / "c").report["figures"]
    kept = result.timeseries["power_W"][result.timeseries["time_s"] >= 3]
    assert figures["operation.energy"]["first"] == pytest.approx(kept.mean() / 1.2e6, rel=0.05)
    assert figures["operation.pitch_travel"]["first"] > 0


@pytest.mark.parametrize(
    "fault, calls, told",
    [
        ("STOP_AT", 0, "status 1: FAST_Solution: Tower strike."),
        ("STOP_AT", 80, "status 1: FAST_Solution: Tower strike."),
        ("NAN_AT", 80, "not finite, after 3.95 s"),
    ],
)
def test_a_failed_run_is_reported_so_far(
    fault, calls, told, one, build, recorded_host, tmp_path, monkeypatch
):
    monkeypatch.setenv(fault, str(calls))
    library = build("smits3", farm__grid__columns=1).library.path
    result = wakegen.simulate("smits3", tmp_path, host="openfast", library=library, overrides=one)
    assert told in details(result)["Run"]
    assert len(result.timeseries.get("time_s", ())) == calls // 10
    assert not json.loads((tmp_path / "report.json").read_text())["passed"]
    assert (tmp_path / "openfast/farm.fst").is_file()


def test_the_recorded_log_replays(build, tmp_path):
    log, built = ROOT / "tests/recorded/openfast_calls.csv", build("smits3", farm__grid__columns=1)
    keys = {"farm.grid.columns": 1}
    assert wakegen.replay(
        "smits3", log, tmp_path, library=built.library.path, overrides=keys
    ).passed


@pytest.mark.parametrize(
    "keys, told",
    [
        ({"turbine.file": None}, "set turbine.file to its .fst"),
        ({"scenario.plant": "disk"}, "no actuator disk"),
        ({"scenario.events": [{"kind": "trip", "start": 1, "turbine": 1}]}, "`trip` event"),
    ],
)
def test_a_spec_that_the_host_cannot_run_is_refused(keys, told, one, recorded_host, tmp_path):
    with pytest.raises(wakegen.InputError, match=told):
        wakegen.simulate("smits3", tmp_path / "out", host="openfast", overrides=one | keys)
    assert not (tmp_path / "out").exists()


def test_a_wrong_or_missing_host_is_named(farm, one, tmp_path, monkeypatch):
    with pytest.raises(wakegen.InputError, match="written for OpenFAST 5.*version 4.1.2"):
        farm.check_version(Program("FAST.Farm", "FAST.Farm", "4.1.2"))
    with pytest.raises(wakegen.InputError, match="did you mean 'openfast'"):
        wakegen.validate("smits3", tmp_path, host="OpenFast")
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(wakegen.ToolError, match="`FAST.Farm` is not on the path; install"):
        wakegen.validate("smits3", tmp_path, host="openfast")


def test_a_campaigns_verdict_belongs_to_its_host_and_deck(one, recorded_host, tmp_path):
    deck = Path(one["turbine.file"])
    keys = one | {"turbine.file": str(shutil.copytree(deck.parent, tmp_path / "deck") / deck.name)}

    def planned(host):
        return plan("smits3", {"scenario.seed": [1]}, keys, None, host, no_progress)[0]

    ours, theirs = planned("plant"), planned("openfast")
    assert "--host openfast" in theirs.command and "--host" not in ours.command
    servo = next((tmp_path / "deck").glob("*ServoDyn.dat"))
    servo.write_text(servo.read_text().replace("9.02832E+09", "9E+09"))
    assert len({ours.identity, theirs.identity, planned("openfast").identity}) == 3

    result = wakegen.campaign(
        "smits3", {"scenario.seed": [1]}, tmp_path / "out", host="openfast", overrides=keys
    )
    stored = json.loads(next(tmp_path.glob("out/cases/*.json")).read_text())
    assert stored["report"]["host"] == result.report["host"] == theirs.about_host
