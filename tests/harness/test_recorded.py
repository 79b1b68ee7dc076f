"""Replay, and reports from files that other programs wrote."""

import json

import numpy as np
import pytest
from mock_host import Farm
from support import details, run, wakegen_command

import wakegen
from harness.hosts import swap

STEP = 0.05


@pytest.fixture(scope="module")
def log(build, tmp_path_factory):
    folder, built = tmp_path_factory.mktemp("log"), build("smits3")
    with Farm(built, built.settings(folder, log_file="calls.csv")) as farm:
        farm.run(20, order=reversed)
    return folder / "calls.csv"


def test_a_librarys_own_log_replays_even_when_cut_off(build, log, tmp_path):
    (tmp_path / "cut.csv").write_text(log.read_text()[:-30])
    library = build("smits3").library.path
    result = wakegen.replay("smits3", tmp_path / "cut.csv", tmp_path / "out", library=library)
    assert result.passed
    assert result.report["equivalence"]["steps"] == len(result.timeseries["time_s"]) == 400


def test_replay_names_the_first_step_and_signal_that_part(build, log, tmp_path):
    built = build("smits3")
    changed = built.settings(tmp_path, trim_time=3)
    options = ["--library", built.library.path, "--parameters", changed, "--out", tmp_path / "out"]
    done = wakegen_command("replay", "smits3", log, *options)
    assert done.returncode == 1
    assert "first part at step 1 (0.05 s), in power_demand" in done.stdout


@pytest.mark.long
def test_a_fast_farm_recording_replays_as_swaps_and_as_a_table(data, tmp_path):
    recording = data / "fastfarm/swap_12mps.npy"
    swaps = np.load(recording).astype(float)
    columns = {"time (s)": 0.025 * np.arange(len(swaps))} | swap.measurements(swaps)
    table = np.column_stack(list(columns.values()))
    np.savetxt(tmp_path / "table.csv", table, delimiter=";", header=";".join(columns), comments="")
    first = wakegen.replay("boersma6", recording, tmp_path / "a")
    library = tmp_path / "a/libdiscon.so"
    second = wakegen.replay("boersma6", tmp_path / "table.csv", tmp_path / "b", library=library)
    assert first.passed and first.report["equivalence"]["steps"] == 801
    assert first.report["equivalence"] == second.report["equivalence"]
    assert "holds one turbine" in first.notes[0]


@pytest.mark.parametrize(
    "text, told",
    [
        ("time,pitch\n0,0\n0.1,0\n0.2,0\n", "also needs generator_speed"),
        ("time,pitch\n0,0\n0.1,0\n0.2,0\n0.5,0\n", "changes at 0.2 s"),
        ("time,speed\n0,0\n0.1,0\n", "no column is a measurement"),
        ("# wakegen log format 3; x\ntime (s)\n0\n", "logs up to format 2"),
    ],
)
def test_a_recording_that_will_not_do_is_refused(text, told, tmp_path):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(wakegen.InputError, match=told):
        wakegen.replay("smits3", tmp_path / "bad.csv", tmp_path / "out")


def write_openfast(path, kilowatts):
    """In the layouts of OpenFAST's text file, and of its uncompressed binary one."""
    time = np.arange(0, 100.1, 0.5)
    names, units = ["Time", "GenPwr", "RotThrust", "BldPitch1"], ["(s)", "(kW)", "(kN)", "(deg)"]
    values = np.column_stack([0 * time + kilowatts, 300 + np.sin(time), 0 * time + 90])
    if path.suffix == ".out":
        head = "\n".join(
            ["", "Predictions", "", "", "Description", "", *map("\t".join, (names, units))]
        )
        np.savetxt(path, np.column_stack([time, values]), delimiter="\t", header=head, comments="")
        return
    head = [np.int16(3), np.int32([3, len(time)]), np.float64([0, 0.5]), np.int32(0)]
    labels = "".join(each.ljust(10) for each in names + units).encode()
    path.write_bytes(b"".join(each.tobytes() for each in head) + labels + values.tobytes())


@pytest.mark.parametrize("suffix", [".out", ".outb"])
def test_openfast_output_makes_a_report(suffix, tmp_path):
    files = [tmp_path / f"row.T{number}{suffix}" for number in (3, 1, 2)]
    for path, kilowatts in zip(files, (1000, 3000, 2000), strict=True):
        write_openfast(path, kilowatts)
    plain = wakegen.report(files, tmp_path / "plain")
    assert plain.passed and plain.timeseries["power_1_W"][0] == 3e6
    assert plain.timeseries["pitch_2_rad"][0] == pytest.approx(np.pi / 2)
    assert plain.report["loads"]["mean_thrust"] == pytest.approx([300e3] * 3, rel=1e-3)
    assert "rotor's weight" in plain.notes[0]
    judged = wakegen.report(
        files, tmp_path / "judged", spec="smits3", overrides={"reference.watts": 5e6}
    )
    assert judged.report["tracking"]["nrmse"] == pytest.approx(0.2)
    assert list(details(judged)) == ["Tracking"]
    files[0].write_bytes(files[0].read_bytes()[:60])
    with pytest.raises(wakegen.InputError, match="row.T3"):
        wakegen.report(files, tmp_path / "cut")


def test_a_self_tests_output_makes_a_report(tmp_path):
    wakegen.build("smits3", tmp_path)
    printed = json.loads(run(tmp_path / "selftest/selftest"))
    (tmp_path / "target.json").write_text(json.dumps(printed))
    assert wakegen.report(tmp_path / "target.json", tmp_path / "good").passed
    printed["timing"]["farm_step"]["max"] = 10.0
    (tmp_path / "target.json").write_text(json.dumps(printed))
    done = wakegen_command("report", tmp_path / "target.json", "--out", tmp_path / "slow")
    assert done.returncode == 1 and "FAIL  Farm step time" in done.stdout
