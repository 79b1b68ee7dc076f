"""The core, bare-metal, on an emulated Cortex-M7."""

import json
import shutil
import subprocess

import numpy as np
import pytest
from support import need

import wakegen

BOARD = ["-M", "mps2-an500", "-nographic", "-semihosting", "-kernel", "selftest.elf"]
BUDGETS = {"budget.flash": 200_000, "budget.turbine_step_instructions": 100}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A nonlinear MPC, which needs the most of the solver and of the maths library."""
    overrides = BUDGETS | {"scenario.step": 0.25, "controller.period": 3.0}
    folder = tmp_path_factory.mktemp("board")
    return wakegen.build("nonlinear_mpc", folder, target="cortex-m7", overrides=overrides)


def selftest(folder, *options):
    command = [need("qemu-system-arm"), *BOARD, *options]
    return subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120
    )


@pytest.mark.long
def test_it_matches_python_and_only_the_missed_budget_fails(built, tmp_path):
    assert built.library.name == "libwg.a" and built.manifest["solver"] == "native"
    done = selftest(built.folder / "selftest", "-icount", "shift=6")
    assert done.returncode == 1
    (tmp_path / "target.json").write_text(done.stdout)
    report = wakegen.report(tmp_path / "target.json", tmp_path / "out").report
    assert [check["name"] for check in report["checks"] if not check["passed"]] == ["Turbine step"]
    use = report["resources"]
    assert use["flash"]["max"] == built.manifest["footprint"]["flash_bytes"] > 10_000
    assert use["ram"]["max"] > use["ram"]["stack"] > 0

    # A count of instructions does not depend on how fast the emulated clock runs.
    slower = json.loads(selftest(built.folder / "selftest", "-icount", "shift=8").stdout)
    for step in ("farm_step_instructions", "turbine_step_instructions"):
        assert slower["resources"][step]["max"] == pytest.approx(use[step]["max"], abs=5)


@pytest.mark.long
def test_wrong_vectors_and_a_free_clock_are_noticed(built, tmp_path):
    folder = shutil.copytree(built.folder / "selftest", tmp_path / "copy")
    done = selftest(folder)
    assert done.returncode == 2 and "-icount" in done.stderr

    words = np.fromfile(folder / "vectors.bin", "<f4")
    words[: len(words) // 2].tofile(folder / "vectors.bin")
    done = selftest(folder, "-icount", "shift=6")
    assert done.returncode == 2 and "cut short" in done.stderr

    words[1000:1100] *= 1.1
    words.tofile(folder / "vectors.bin")
    equivalence = json.loads(selftest(folder, "-icount", "shift=6").stdout)["equivalence"]
    assert equivalence["max_error"] > equivalence["tolerance"]


@pytest.mark.parametrize(
    "option", [{"bridge": "swap"}, {"solver": "acados"}, {"tuned": True}, {"openfast": "a.fst"}]
)
def test_what_needs_an_operating_system_is_refused(tmp_path, option):
    with pytest.raises(wakegen.InputError, match="cortex-m7|--target host"):
        wakegen.build("boersma6", tmp_path, target="cortex-m7", **option)
