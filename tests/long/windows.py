"""Runs wakegen itself on Windows's Python, under wine. It needs wine and micromamba.

The first run fetches Python, MinGW's gcc and our dependencies for Windows into .venv/windows.
The bundled zig cannot keep its cache under wine 8, so gcc is the compiler here.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
HOME = Path(os.environ.get("WAKEGEN_WINDOWS", ROOT / ".venv/windows"))
PYTHON, PACKAGES = HOME / "python", HOME / "python/Lib/site-packages"
VERSION = "3.12"
UV = (sys.executable, "-m", "uv")
WINE = {"WINEPREFIX": str(HOME / "prefix"), "WINEDEBUG": "-all", "LC_ALL": "C.UTF-8"}
NO_DIALOGS = "mscoree,mshtml=;winedbg.exe=d"
SHORT = ("--set", "scenario.duration=60")


def call(*command, **variables):
    subprocess.run(list(map(str, command)), check=True, env=os.environ | variables)


def spelt(path):
    return "Z:" + str(path).replace("/", "\\")


def prepare():
    if not PYTHON.is_dir():
        wanted = ("-c", "conda-forge", "--platform", "win-64", f"python={VERSION}", "m2w64-gcc")
        call("micromamba", "create", "--quiet", "--yes", "--prefix", PYTHON, *wanted)
    # Wine 8 lacks what this module calls, and what a newer pydantic needs.
    (PYTHON / "DLLs/_wmi.pyd").unlink(missing_ok=True)
    call(
        *(*UV, "pip", "install", "--quiet", "--only-binary", ":all:", "--target", PACKAGES),
        *("--python-platform", "windows", "--python-version", VERSION),
        *("-r", ROOT / "pyproject.toml", "pydantic==2.7.0"),
    )
    with tempfile.TemporaryDirectory() as scratch:
        call(*UV, "build", "--quiet", "--wheel", "--python", sys.executable, "-o", scratch, ROOT)
        with zipfile.ZipFile(next(Path(scratch).glob("*.whl"))) as wheel:
            for folder in {name.partition("/")[0] for name in wheel.namelist()}:
                shutil.rmtree(PACKAGES / folder, ignore_errors=True)
            wheel.extractall(PACKAGES, [x for x in wheel.namelist() if "/_acados/" not in x])
    call("wine", "winecfg", "-v", "win10", **WINE, WINEDLLOVERRIDES=NO_DIALOGS)


def wakegen(folder, *arguments):
    """Python under wine starts only with pipes for its standard streams."""
    folders = (PYTHON, PYTHON / "Library/bin", PYTHON / "Library/mingw-w64/bin")
    variables = {"WINEPATH": ";".join(map(spelt, folders))}
    variables["WINEDLLOVERRIDES"] = f"ucrtbase=n,b;{NO_DIALOGS}"
    inherited = {k: x for k, x in os.environ.items() if k != "CC" and not k.startswith("PYTHON")}
    print("wakegen", *arguments, flush=True)
    done = subprocess.run(
        ["wine", PYTHON / "python.exe", "-m", "wakegen", *arguments],
        cwd=folder,
        env=inherited | WINE | variables,
        input=b"",
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=900,
    )
    printed = done.stdout.decode("cp1252", "replace")
    if done.returncode:
        sys.exit(f"{printed}\nIt ended with status {done.returncode}.")
    return printed


def deck_on_two_drives(folder):
    """Its tower's file is on the drive C:, under a name in the Windows code page."""
    deck = shutil.copytree(
        Path(os.environ["WAKEGEN_ROSCO"], "Examples/Test_Cases/NREL-5MW"), folder
    )
    tower, structure = (next(deck.glob(f"*ElastoDyn{end}.dat")) for end in ("_Tower", ""))
    shutil.move(tower, HOME / "prefix/drive_c/Risø.dat")
    named = "C:\\Risø.dat".encode("cp1252")
    structure.write_bytes(structure.read_bytes().replace(tower.name.encode(), named))


def use(folder):
    assert "Windows" in wakegen(folder, "doctor")
    wakegen(folder, "init")
    wakegen(folder, "build", "farm.toml", "--out", "dll")
    assert (folder / "dll/DISCON.dll").read_bytes().startswith(b"MZ")
    assert "PASSED" in wakegen(folder, "validate", "farm.toml", *SHORT)
    assert "PASSED" in wakegen(
        folder, "simulate", "farm.toml", "--library", "dll/DISCON.dll", *SHORT
    )
    # Its reference loads IPOPT, in a child process.
    over = ("--over", "scenario.seed=1,2", "--set", "controller.solver=native", "--workers", "1")
    wakegen(folder, "campaign", "nonlinear_mpc", *over, *SHORT, "--out", "cases")
    assert json.loads((folder / "cases/report.json").read_text(encoding="utf-8"))["passed"]
    if not os.environ.get("WAKEGEN_ROSCO"):
        print("WAKEGEN_ROSCO is not set, so no deck is read.")
        return
    deck_on_two_drives(folder / "deck")
    keys = ("--set", "turbine.file=deck/NREL-5MW.fst", "--set", "farm.grid.columns=1")
    wakegen(folder, "build", "smits3", *keys, "--openfast", "deck/NREL-5MW.fst", "--out", "case")
    assert (folder / "case/openfast/C/Risø.dat").is_file()


if __name__ == "__main__":
    if lacking := [name for name in ("wine", "micromamba") if not shutil.which(name)]:
        sys.exit(f"This needs {' and '.join(lacking)}.")
    prepare()
    with tempfile.TemporaryDirectory(suffix=" Søren's farm") as scratch:
        use(Path(scratch))
    print("All passed on Windows's Python.")
