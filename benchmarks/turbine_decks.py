"""The decks of the `rosco` 2.10.6 wheel, copied and made fit for OpenFAST 5.0.0.

The IEA 3.4 MW is the folder `openfast` of IEAWindSystems/IEA-3.4-130-RWT, for OpenFAST 4.1.
"""

import re
import shutil
from pathlib import Path

_IEA = "IEA-15-240-RWT/IEA-15-240-RWT-{0}/IEA-15-240-RWT-{0}"
_MONOPILE, _SEMI = _IEA.format("Monopile"), _IEA.format("UMaineSemi")
# Each deck, and its tuning of ROSCO.
DECKS = {
    "nrel5mw": ("NREL-5MW/NREL-5MW.fst", "NREL-5MW/DISCON.IN"),
    "monopile": (f"{_MONOPILE}.fst", f"{_MONOPILE}_DISCON.IN"),
    "semi": (f"{_SEMI}.fst", f"{_SEMI}_DISCON.IN"),
    "nrel2.8mw": ("NREL_2p8_127/NREL-2p8-127.fst", "NREL_2p8_127/NREL-2p8-127_DISCON.IN"),
    "bar10": ("BAR_10/BAR_10.fst", "BAR_10/BAR_10_DISCON.IN"),
    "iea3.4mw": ("iea/IEA-3.4-130-RWT.fst", "iea/IEA-3.4-130-RWT_DISCON.IN"),
}
_AFTER = r"^(.*\b{}\b.*\n)".format
_VALUE = r"^\s*\S+(\s+{}\s)".format
_EDITS = [
    # OpenFAST 5.0.0 cannot read the monopile without these lines, nor BAR 10's BeamDyn files.
    (f"{_MONOPILE}_SeaState.dat", _AFTER("WaveStMod"), r"\g<1>0 WvCrntMod\n"),
    (f"{_MONOPILE}_HydroDyn.dat", _AFTER("PtfmCOByt"), r"\g<1>0 NAddDOF\n"),
    (f"{_MONOPILE}_HydroDyn.dat", _AFTER("AMMod"), r"\g<1>0 HstMod\n"),
    (DECKS["bar10"][0], _VALUE("CompElast"), r"1\1"),
    # Its deck takes no flap demands, and ROSCO's flap loop crashes there.
    (DECKS["bar10"][1], r"^2(\s+! Flp_Mode)", r"0\1"),
    # Its file is for ROSCO 2.7, whose mode 2 held the torque, and which had one filter for both.
    (DECKS["iea3.4mw"][1], _AFTER("VS_ControlMode"), r"\g<1>0 ! VS_ConstPower\n"),
    (DECKS["iea3.4mw"][1], _AFTER("F_WECornerFreq"), r"\g<1>0.20944 ! F_VSRefSpdCornerFreq\n"),
    # Longer steps and fewer nodes, for speed. Both controllers get them.
    (DECKS["nrel5mw"][0], _VALUE("DT"), r"0.0125\1"),
    (DECKS["nrel2.8mw"][0], _VALUE("DT"), r"0.01\1"),
    (DECKS["monopile"][0], _VALUE("DT"), r"0.025\1"),
    (DECKS["monopile"][0], _VALUE("ModCoupling"), r"3\1"),
    (f"{_MONOPILE}_HydroDyn.dat", r"\b0\.5000\b", "2.5"),  # MDivSize, m
    (f"{_MONOPILE}_ElastoDyn.dat", _VALUE("BldNodes"), r"17\1"),
    (f"{_SEMI}_ElastoDyn.dat", _VALUE("BldNodes"), r"17\1"),
    (f"{_MONOPILE}_SeaState.dat", _VALUE("WaveTMax"), r"850\1"),
    (f"{_SEMI}_MoorDyn.dat", _VALUE("dtM"), r"0.0025\1"),
    (DECKS["bar10"][0], _VALUE("DT"), r"0.0125\1"),
]


def mend_decks(wheel: Path, out: Path, iea: Path | None = None) -> None:
    if (out / "decks").exists():
        return
    unfinished = out / "decks.unfinished"
    shutil.copytree(wheel / "Examples/Test_Cases", unfinished, dirs_exist_ok=True)
    shutil.copytree(wheel, unfinished / "wheel", ignore=_but_libraries, dirs_exist_ok=True)
    if iea:
        shutil.copytree(iea, unfinished / "iea", dirs_exist_ok=True)
    for name, old, new in (each for each in _EDITS if iea or not each[0].startswith("iea/")):
        text = (unfinished / name).read_text(encoding="utf-8")
        text, count = re.subn(old, new, text, count=1, flags=re.MULTILINE)
        if not count:
            raise SystemExit(f"{name}: is not as it was published")
        (unfinished / name).write_text(text, encoding="utf-8")
    unfinished.rename(out / "decks")


def _but_libraries(folder: str, names: list[str]) -> list[str]:
    return [name for name in names if name in ("Examples", "toolbox", "test")]


def deck_files(out: Path, turbine: str) -> tuple[Path, Path, Path]:
    """The .fst, ROSCO's library and its DISCON.IN."""
    deck, settings = (out / "decks" / name for name in DECKS[turbine])
    return deck, out / "decks/wheel/rosco/lib/libdiscon.so", settings
