"""What --host openfast makes of a deck and of the programs that it finds."""

import os
import shutil
from pathlib import Path

import pytest
from own_decks import NREL, SEMI, change, part, swap
from support import missing

import wakegen
from harness.hosts.binaries import inspect_binary
from harness.hosts.openfast.case import HostCase
from harness.hosts.openfast.library import Library
from harness.hosts.openfast.programs import Program, find_program
from modelspec.cases.loading import load_case
from modelspec.decks.files import Deck


@pytest.fixture(scope="module")
def wheel():
    return Path(os.environ.get("WAKEGEN_ROSCO") or missing("WAKEGEN_ROSCO names no unpacked wheel"))


def copy_of(wheel, deck, folder):
    family, _, rest = deck.partition("/")
    return shutil.copytree(wheel / "Examples/Test_Cases" / family, folder / "deck") / rest


def host_case(deck):
    return HostCase(load_case("smits3", {"turbine.file": deck, "farm.grid.columns": 1}))


def test_a_shortened_step_takes_every_module_along(wheel, tmp_path):
    deck = copy_of(wheel, SEMI, tmp_path)
    change(deck, DT=0.03)
    change(part(deck, "HydroDyn.dat"), RdtnDT=0.03)
    change(part(deck, "ElastoDyn.dat"), DT=0.01)
    change(part(deck, "ServoDyn.dat"), DT=0.03, DLL_DT=0.06)
    swap(deck, deck.read_text().splitlines()[1], "Bygget på Risø")
    rosco = Library(
        inspect_binary(wheel / "rosco/lib/libdiscon.so"), part(deck, "DISCON.IN"), False
    )
    copy = Deck(host_case(deck).write(tmp_path / "case", rosco)[0])
    top = copy.primary
    hydro, structure, servo = (
        copy.named(top, top[x], x) for x in ("HydroFile", "EDFile", "ServoFile")
    )
    assert (top.number("DT"), hydro["RdtnDT"], servo["DT"]) == (0.025, "default", "default")
    assert (structure.number("DT"), servo.number("DLL_DT")) == pytest.approx((0.025 / 3, 0.05))
    assert top.lines[1].startswith("Bygget p") and top.lines[1].isascii()


@pytest.mark.parametrize(
    ("file", "entry", "program", "told"),
    [
        ("*.fst", "CompSeaSt", "4.1.2", r"NREL-5MW.fst: is written for OpenFAST 3 or older"),
        ("ElastoDyn.dat", "HubIner_Teeter", "5.0.0", r"ElastoDyn.dat: .* OpenFAST 4.1 or older"),
        ("ElastoDyn.dat", "PitchDOF", "5.0.0", r"ElastoDyn.dat: .* 4 \(it lacks PitchDOF\)"),
        ("*.fst", "NRotors", "4.2.1", r"ElastoDyn.dat: .* 5.0 \(it has PitchDOF\)"),
    ],
)
def test_a_file_of_another_version_is_named(wheel, tmp_path, file, entry, program, told):
    deck = copy_of(wheel, NREL, tmp_path)
    swap(part(deck, file.lstrip("*")), entry, "Other")
    with pytest.raises(wakegen.InputError, match=f"{told}.*is version {program}; install"):
        host_case(deck).check_version(Program("openfast", "openfast", program))


def test_the_programs_are_found_by_their_names_for_windows(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(wakegen.ToolError, match="conda install -c conda-forge openfast"):
        find_program("FAST.Farm")
    program = tmp_path / "FAST.Farm_x64_OMP"
    program.write_text("#!/bin/sh\necho FAST.Farm-v4.1.2\n")
    program.chmod(0o755)
    assert find_program("FAST.Farm").release == (4, 1)
    tools = {tool.name: tool for tool in wakegen.doctor()}
    assert tools["FAST.Farm"].found
    assert tools["turbsim"].detail == "conda install -c conda-forge openfast"
