"""The default build picks its vector path when it starts, and every path gives the same bits."""

import platform

import numpy as np
import pytest
from support import ROOT, need, run

from codegen.compiling.library import write_files
from codegen.compiling.toolchain import find_compiler
from codegen.sources import generate
from modelspec.cases.loading import load_case
from modelspec.controllers import make_controller


def program_for(example, folder, *flags, tuned=False):
    """It prints its path's lanes, then the bits of its demands over hard farm steps."""
    case = load_case(example, {"farm.grid.columns": 5, "farm.grid.rows": 2})
    sources = generate(make_controller(case))
    write_files(folder, sources.files)
    names = [*sources.core, str(ROOT / "tests/helpers/farm_steps.c")]
    each = {name: ["-I.", *flags, *(() if "_qp_" in name else ["-O0"])] for name in names}
    find_compiler(tuned=tuned).link(each, folder, folder / "steps", [])
    return folder / "steps"


def numbers(output):
    lanes, iterations, *rest = output.split()
    return int(lanes), int(iterations), np.array([float.fromhex(each) for each in rest])


@pytest.mark.long
@pytest.mark.skipif(platform.machine() != "x86_64", reason="only x86 has several paths")
@pytest.mark.parametrize("example", ["boersma6", "siniscalchi12", "kazda80"])
def test_each_processor_gets_its_path_and_the_same_bits(tmp_path, example):
    program, emulator = program_for(example, tmp_path), need("qemu-x86_64")
    # The C library has paths of its own for exp and pow, which are not ours to compare.
    plain = ["env", "GLIBC_TUNABLES=glibc.cpu.hwcaps=-FMA,-FMA4,-AVX2"]
    _, iterations, here = numbers(run(*plain, program))
    assert iterations > 12 or example != "boersma6"  # so the interior-point method has run
    for processor, expected in (("qemu64", 2), ("SandyBridge", 2), ("Haswell", 4)):
        lanes, _, there = numbers(run(*plain, emulator, "-cpu", processor, program))
        assert lanes == expected and np.array_equal(there, here)


def test_scalar_and_tuned_builds_agree_to_rounding(tmp_path):
    *_, scalar = numbers(run(program_for("kazda80", tmp_path, "-DWG_LANES=1")))
    *_, tuned = numbers(run(program_for("kazda80", tmp_path, tuned=True)))
    assert scalar == pytest.approx(tuned, abs=1.0) and np.ptp(scalar) > 5e5
