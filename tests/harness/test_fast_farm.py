"""A real FAST.Farm, where one is supplied. docs/hosts.md describes the case."""

import os
import shutil
from pathlib import Path

import pytest
from support import run

import wakegen


@pytest.mark.parametrize("kind", ["smits", "boersma"])
def test_a_row_of_three_tracks_with_saturation(kind, tmp_path):
    program, case = shutil.which("FAST.Farm"), os.environ.get("WAKEGEN_FAST_FARM_CASE")
    if not (program and case):
        pytest.skip("needs FAST.Farm on the path, and a .fstf in WAKEGEN_FAST_FARM_CASE")
    keys = {"controller.kind": kind, "reference.watts": 5.45e6, "scenario.wind_speed": 10}
    deck = wakegen.build("smits3", tmp_path, openfast=Path(case), overrides=keys).openfast
    run(program, deck.name, cwd=deck.parent)
    outputs = sorted(deck.parent.glob(f"{deck.stem}.T?.outb")) or deck.parent.glob("*.T?.out")
    series = wakegen.report(
        list(outputs), tmp_path / "report", spec="smits3", overrides=keys
    ).timeseries
    late = series["time_s"] >= 400
    assert series["time_s"][-1] >= 599
    error = ((series["power_W"][late] / 5.45e6 - 1) ** 2).mean() ** 0.5
    print(f"{kind}: RMS error {error:.3%} from 400 to 600 s")
    assert error <= 0.01
