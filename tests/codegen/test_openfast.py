"""--openfast, on a skeleton of a case with only the entries that wakegen reads."""

import pytest

import wakegen
from modelspec.decks.files import DeckFile

SERVO = {
    **dict.fromkeys(["PCMode", "TPCOn", "VSContrl", "TimGenOn", "YCMode", "TYCOn", "YawNeut"], 0),
    **dict.fromkeys(["YawSpr", "YawDamp", "BPCutoff", "TimGenOf"], 9999),
    **dict.fromkeys(["DLL_FileName", "DLL_InFile", "DLL_ProcName"], '"old"'),
    **{"GenTiStr": True, "GenTiStp": True, "DLL_Ramp": False, "DLL_DT": "default", "DT": "default"},
}


def write(path, entries, more=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    lines = "".join(f"{value}  {key}  - about it\r\n" for key, value in entries.items())
    path.write_bytes(f"title\r\nsubtitle\r\n{lines}{more}".encode())
    return path


def farm(folder, count=3, low_step=1, servo=None, structure=None):
    write(folder / "common/servo.dat", SERVO | (servo or {}))
    write(folder / "common/body.dat", {"YawDOF": True, "GBRatio": 97} | (structure or {}))
    files = {"EDFile": '"../common/body.dat"', "ServoFile": '"..\\common\\servo.dat"'}
    write(folder / "case/one.fst", {"DT": 0.01, "CompServo": 0} | files)
    rows = "".join(f'{630 * k} 0 0 "one.fst"\r\n' for k in range(count))
    entries = {"TMax": 600, "Mod_AmbWind": 2, "DT_Low": low_step, "NumTurbines": count}
    return write(folder / "case/row.fstf", entries, "WT_X WT_Y\r\n(m) (m)\r\n" + rows)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_copy_hands_control_to_the_library(tmp_path):
    primary = farm(tmp_path / "my case")
    before = contents(tmp_path / "my case")
    built = wakegen.build("smits3", tmp_path / "out", openfast=primary)
    assert contents(tmp_path / "my case") == before
    turbine = DeckFile(built.openfast.with_name("one.fst"))
    servo = DeckFile(turbine.path.parent / turbine["ServoFile"])
    assert turbine["CompServo"] == "1"
    assert [servo[key] for key in ("PCMode", "VSContrl", "YCMode")] == ["5"] * 3
    assert (servo.path.parent / servo["DLL_FileName"]).samefile(built.library)
    assert (servo.path.parent / servo["DLL_InFile"]).samefile(built.parameters)


def test_settings_that_defeat_it_are_named(tmp_path):
    servo = {"TimGenOf": 100, "DLL_Ramp": True, "DLL_DT": 0.3}
    primary = farm(tmp_path / "case", 3, 3, servo, {"YawDOF": False, "GBRatio": 1})
    notes = "\n".join(wakegen.build("smits3", tmp_path / "out", openfast=primary).notes)
    for key in (*servo, "DT_Low", "YawDOF", "GBRatio", "PCMode"):
        assert f": {key} " in notes


def test_a_case_of_another_size_is_refused(tmp_path):
    with pytest.raises(wakegen.InputError, match="has 2 turbine.*has 3"):
        wakegen.build("smits3", tmp_path / "out", openfast=farm(tmp_path / "case", count=2))
