"""--openfast, on a skeleton of a case with only the entries that wakegen reads."""

import pytest

import wakegen
from codegen.packaging.openfast import OpenFastCase
from modelspec.cases.loading import load_case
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


def copy_of(primary, out):
    """Without the cost of a build."""
    out.mkdir()
    return OpenFastCase(primary, load_case("smits3", {})).write(out / "libdiscon.so")


def test_servodyn_may_have_comments_and_keys_first(tmp_path):
    primary = farm(tmp_path / "case")
    (tmp_path / "case/common/damper.dat").write_text("a damper")
    comments = '! DLL_FileName "older"\n#5 PCMode\n% VSContrl 5\n'
    entries = SERVO | {"NStCfiles": "damper.dat", "NacYaw_North": 90}
    lines = "".join(f"{key} {value} - about it\n" for key, value in entries.items())
    (tmp_path / "case/common/servo.dat").write_text(f"title\nsubtitle\n{comments}{lines}")
    copy, notes = copy_of(primary, tmp_path / "out")
    text = (copy.parents[1] / "common/servo.dat").read_text()
    for line in (comments, "PCMode 5 -", 'DLL_FileName "../../libdiscon.so" -', "NacYaw_North 0 -"):
        assert f"\n{line}" in text
    assert (copy.parents[1] / "common/damper.dat").is_file()
    assert any("NacYaw_North was 90" in note for note in notes)


@pytest.mark.parametrize("ending", [".{}", "_{}.bin"])
def test_amrex_folders_and_all_of_a_turbulence_box_carry_over(ending, tmp_path):
    primary = farm(tmp_path / "case")
    box = [f"box{ending.format(each)}" for each in "uvw"]
    for name in box:
        primary.with_name(name).write_bytes(b"\0")
    (primary.parent / "les/ff_0_00000").mkdir(parents=True)
    more = f'"les/ff" WindDirPrefix\n3 DT_Low-AMReX\n"{box[0]}" WAT_BoxFile\n'
    primary.write_text(primary.read_text().replace("2  Mod_AmbWind", "4  Mod_AmbWind") + more)
    copy, notes = copy_of(primary, tmp_path / "out")
    assert all(copy.with_name(name).is_file() for name in box)
    assert DeckFile(copy)["WindDirPrefix"] == str(primary.parent / "les/ff")
    assert any("DT_Low-AMReX is 3 s" in note for note in notes)


def test_a_dead_pitch_actuator_is_named_and_a_disk_or_two_rotors_refused(tmp_path):
    primary = farm(tmp_path / "case", servo={"PitSpr(1)": 0}, structure={"PitchDOF": True})
    assert any("PitSpr(1) is zero" in note for note in copy_of(primary, tmp_path / "out")[1])
    with pytest.raises(wakegen.InputError, match="no actuator disk"):
        OpenFastCase(primary, load_case("smits3", {"scenario.plant": "disk"}))
    with primary.with_name("one.fst").open("a") as file:
        file.write("2 NRotors\n")
    with pytest.raises(wakegen.InputError, match="NRotors is 2"):
        copy_of(primary, tmp_path / "other")
