"""Every target, what it needs and exports, and the other ways to build `src/`."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pefile
import pytest
from elftools.elf.elffile import ELFFile
from support import missing, need, need_acados, run

import wakegen
from codegen.compiling.toolchain import STRICT, zig
from harness.hosts.binaries import wine_runs_32_bit

ENTRY_POINTS = {
    *("DISCON", "DISCON_SC"),
    *("sc_init", "sc_getInitData", "sc_calcOutputs", "sc_updateStates", "sc_end"),
    *("wg_build_info", "wg_size", "wg_default_parameters", "wg_init", "wg_release"),
    *("wg_turbine_step", "wg_turbine_step_full", "wg_turbine_state", "wg_farm_step"),
}
SYSTEM = re.compile(r"lib(c|m|pthread|dl)\.so|ld-linux|kernel32|api-ms-win-crt-", re.IGNORECASE)


def needs_and_exports(library):
    if library.suffix == ".dll":
        image = pefile.PE(library)
        needs = [entry.dll.decode() for entry in image.DIRECTORY_ENTRY_IMPORT]
        return needs, {symbol.name.decode() for symbol in image.DIRECTORY_ENTRY_EXPORT.symbols}
    with library.open("rb") as file:
        image = ELFFile(file)
        needs = [tag.needed for tag in image.get_section_by_name(".dynamic").iter_tags("DT_NEEDED")]
        symbols = image.get_section_by_name(".dynsym").iter_symbols()
        return needs, {
            each.name for each in symbols if each["st_shndx"] != "SHN_UNDEF" and each.name
        }


def emulator(target, folder):
    if target.startswith("windows"):
        wine = need("wine")
        if target == "windows-x86" and not wine_runs_32_bit():
            missing("32-bit wine is not installed")
        return [
            "env",
            f"WINEPREFIX={folder}",
            "WINEDEBUG=-all",
            "WINEDLLOVERRIDES=mscoree,mshtml=",
            wine,
        ]
    arm = {"linux-aarch64": ("aarch64", "gnu"), "linux-armv7": ("arm", "gnueabihf")}
    if target not in arm:
        return []
    machine, abi = arm[target]
    if not Path(f"/usr/{machine}-linux-{abi}/lib/libc.so.6").exists():
        missing(f"the C library for {machine} is not installed")
    return [need(f"qemu-{machine}"), "-L", f"/usr/{machine}-linux-{abi}"]


def self_test(target, folder, tmp_path_factory):
    command = emulator(target, tmp_path_factory.getbasetemp() / "wine")
    (program,) = (folder / "selftest").glob("selftest*")
    # Through a file, since wine's server would keep a pipe open.
    with (folder / "output.json").open("w") as output:
        subprocess.run(
            [*command, program], stdout=output, stderr=subprocess.DEVNULL, check=True, timeout=240
        )
    return json.loads((folder / "output.json").read_text())


@pytest.fixture(scope="module")
def linux(tmp_path_factory):
    """A build whose vectors hold the Linux library's own demands, in place of Python's."""
    built = wakegen.build("boersma6", tmp_path_factory.mktemp("linux"), overrides=GENEROUS)
    settings = built.folder / "selftest/DISCON.IN"
    settings.write_text(settings.read_text().replace("log_file = none", "log_file = log.csv"))
    run(built.folder / "selftest/selftest")
    return built.folder / "selftest/log.csv"


GENEROUS = {"budget.turbine_step": 10.0, "budget.farm_step": 10.0}


@pytest.mark.long
def test_the_wake_mpc_passes_its_self_test_as_a_dll(tmp_path, tmp_path_factory):
    keys = GENEROUS | {"scenario.step": 0.125}
    wakegen.build("wake_mpc4", tmp_path, target="windows-x86", overrides=keys)
    assert self_test("windows-x86", tmp_path, tmp_path_factory)["passed"]


@pytest.mark.parametrize(
    "target", ["linux-x86_64", "linux-aarch64", "linux-armv7", "windows-x86", "windows-x86_64"]
)
@pytest.mark.long
def test_target_matches_python_and_the_linux_library(linux, tmp_path, tmp_path_factory, target):
    built = wakegen.build("boersma6", tmp_path, target=target, overrides=GENEROUS)
    needs, exports = needs_and_exports(built.library)
    assert all(SYSTEM.match(name) for name in needs), needs
    assert exports == ENTRY_POINTS

    shutil.copy(linux.with_name("DISCON.IN"), tmp_path / "selftest")
    report = self_test(target, tmp_path, tmp_path_factory)
    assert report["passed"] and built.manifest["spec_hash"] in report["build"]

    ours, theirs = (
        np.loadtxt(log, delimiter=",", skiprows=2) for log in (tmp_path / "selftest/log.csv", linux)
    )
    assert len(ours) == 6 * 901
    assert (np.abs(ours - theirs) <= 1e-5 * np.abs(theirs).max(axis=0)).all()


def test_host_build_is_self_contained(build):
    library = build("boersma6").library.path
    needs, exports = needs_and_exports(library)
    assert all(SYSTEM.match(name) for name in needs) and exports == ENTRY_POINTS


@pytest.mark.parametrize("example", ["boersma6", "kazda80", "siniscalchi12", "smits3_yaw"])
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.long
def test_no_warnings(build, example, compiler):
    source = build(example).library.path.parent / "src"
    assert run(need(compiler), *STRICT, "-Werror", "-fsyntax-only", *source.glob("*.c")) == ""


def test_fast_math_cannot_remove_the_nan_checks(build):
    source = build("boersma6").library.path.parent / "src"
    done = subprocess.run(
        [need("gcc"), "-ffast-math", "-fsyntax-only", "wg_core.c"], cwd=source, capture_output=True
    )
    assert done.returncode and b"checks for NaN" in done.stderr


@pytest.mark.parametrize("example", ["boersma6", "kazda80"])
def test_core_is_freestanding_with_no_heap_and_no_globals(build, tmp_path, example):
    library = build(example).library
    flags = [
        "-target",
        "thumb-freestanding-eabihf",
        "-mcpu=cortex_m7",
        "-ffreestanding",
        "-O2",
        "-Werror",
    ]
    defined, needed = set(), set()
    for source in library.sources.core:
        run(
            *zig(),
            *flags,
            *STRICT,
            "-c",
            source,
            "-o",
            tmp_path / "core.o",
            cwd=library.path.parent / "src",
        )
        with (tmp_path / "core.o").open("rb") as file:
            image = ELFFile(file)
            assert not [
                s.name
                for s in image.iter_sections()
                if re.match(r"\.(data|bss)", s.name) and s["sh_size"]
            ]
            for symbol in image.get_section_by_name(".symtab").iter_symbols():
                (needed if symbol["st_shndx"] == "SHN_UNDEF" else defined).add(symbol.name)
    outside = {name for name in needed - defined if name and not name.startswith("__aeabi")}
    assert outside <= {
        "atan2",
        "cos",
        "exp",
        "fabs",
        "floor",
        "pow",
        "sin",
        "sqrt",
        "memcpy",
        "memset",
    }


@pytest.mark.parametrize("tool", ["make", "cmake"])
@pytest.mark.long
def test_sources_build_by_themselves(tmp_path, solver, tool):
    built = wakegen.build("boersma6", tmp_path, solver=solver, overrides=GENEROUS)
    source = tmp_path / "src"
    if tool == "make":
        run(
            need("make"),
            "-j2",
            "libdiscon.so",
            "selftest",
            "CFLAGS=-O1 -ffast-math -Werror",
            cwd=source,
        )
    else:
        run(need("cmake"), "-DCMAKE_BUILD_TYPE=Debug", ".", cwd=source)
        run("cmake", "--build", ".", "-j2", cwd=source)
    built.library.unlink()
    assert json.loads(run(source / "selftest", source / "libdiscon.so", tmp_path / "selftest"))[
        "passed"
    ]


def test_acados_build_moves_and_ignores_other_copies_of_its_libraries(tmp_path):
    need_acados()
    wakegen.build("boersma6", tmp_path / "here", solver="acados", overrides=GENEROUS)
    moved = (tmp_path / "here").rename(tmp_path / "it's moved")
    run(
        need("gcc"), "-shared", "-x", "c", "-", "-o", tmp_path / "libblasfeo.so", input="int other;"
    )
    output = run(moved / "selftest/selftest", env=os.environ | {"LD_LIBRARY_PATH": str(tmp_path)})
    assert json.loads(output)["passed"]
    assert needs_and_exports(moved / "libdiscon.so")[1] == ENTRY_POINTS
    beside_casadi = (
        "import casadi, ctypes, sys; casadi.load_conic('hpipm'); ctypes.CDLL(sys.argv[1])"
    )
    run(sys.executable, "-c", beside_casadi, moved / "libdiscon.so")
    with pytest.raises(wakegen.InputError, match="--solver native"):
        wakegen.build("boersma6", tmp_path / "dll", solver="acados", target="windows-x86")
