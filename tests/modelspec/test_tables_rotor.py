"""Rotor tables in ROSCO's format and as long tables."""

import csv
import io

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from modelspec.errors import InputError
from modelspec.tables import read_rotor_table

ROSCO = """\
# ----- Rotor performance tables for a toy -----

# Pitch angle vector, 3 entries - x axis (matrix columns) (deg)
-1.0   0.0   5.0
# TSR vector, 2 entries - y axis (matrix rows) (-)
4.0    8.0
# Wind speed vector - z axis (m/s)
11.4

# Power coefficient

0.20   0.24   0.28
0.40   0.48   0.32

#  Thrust coefficient

0.45   0.40   0.35
0.85   0.80   0.50

# Torque coefficient

0.05   0.06   0.07
0.05   0.06   0.04
"""
LONG = """\
4,-1,0.2,0.45
4,0,0.24,0.4
4,5,0.28,0.35
8,-1,0.4,0.85
8,0,0.48,0.8
8,5,0.32,0.5
"""
WITH_TORQUE = """\
Ct;Pitch [rad];Cq;Tip-speed ratio
0,5;0,08726646;0,04;8
0,8;0;0,06;8
0,85;-0,01745329;0,05;8
0,45;-0,01745329;0,05;4
0,4;0;0,06;4
0,35;0,08726646;0,07;4
"""


def read(folder, text):
    (folder / "rotor.txt").write_text(text, encoding="utf-8")
    return read_rotor_table(folder / "rotor.txt")


def assert_is_toy(rotor):
    assert_allclose(rotor.tsr, [4, 8])
    assert_allclose(np.degrees(rotor.pitch), [-1, 0, 5], atol=1e-6)
    assert_allclose(rotor.cp, [[0.2, 0.24, 0.28], [0.4, 0.48, 0.32]])
    assert_allclose(rotor.ct, [[0.45, 0.4, 0.35], [0.85, 0.8, 0.5]])


@pytest.mark.parametrize(
    "text", [ROSCO, ROSCO.replace(".", ","), LONG, "TSR,pitch,Cp,Ct\n" + LONG, WITH_TORQUE]
)
def test_formats(tmp_path, text):
    assert_is_toy(read(tmp_path, text))


@pytest.mark.parametrize("cut", [str.split, lambda line: [line]], ids=["words", "lines"])
@pytest.mark.parametrize(("separator", "decimal"), [(",", "."), (";", ","), ("\t", ".")])
def test_saved_by_a_spreadsheet(tmp_path, separator, decimal, cut):
    rows = [cut(line) for line in ROSCO.replace(".", decimal).splitlines()]
    width = max(map(len, rows))
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(row + [""] * (width - len(row)) for row in rows)
    assert_is_toy(read(tmp_path, text.getvalue()))


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    for line in ROSCO.splitlines():
        book.active.append(line.split() if "#" in line else [float(x) for x in line.split()])
    book.save(tmp_path / "rotor.xlsx")
    assert_is_toy(read_rotor_table(tmp_path / "rotor.xlsx"))


def test_descending_axis_is_turned_round(tmp_path):
    rotor = read(tmp_path, ROSCO.replace("4.0    8.0", "8.0    4.0"))
    assert (rotor.tsr.tolist(), rotor.cp[:, 0].tolist()) == ([4, 8], [0.4, 0.2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROSCO.replace("0.48   ", ""), "line 13: has 2 values, but there are 3 pitch"),
        (ROSCO.replace("0.48", "NaN"), "line 13: .* not a finite number"),
        (ROSCO.replace("0.85   0.80   0.50", ""), "line 15: .* 1 rows, but there are 2"),
        (ROSCO.replace("-1.0", "0.0"), "line 4: .* repeat or are out of order"),
        (ROSCO.split("#  Thrust")[0], "'# Thrust coefficient' are missing"),
        (ROSCO.replace("(deg)", "(rad)"), "check its unit"),
        (ROSCO.replace("0.48", "48"), "Cp peaks at 48"),
        ("tsr,pitch,ct,cp\n" + LONG, "Cp peaks at 0.85"),
        (LONG + "4,0,0.3,0.4\n", "line 7: tip-speed ratio 4 at pitch 0 is there twice"),
        (LONG.replace("8,0,0.48,0.8\n", ""), "no row gives tip-speed ratio 8 at pitch 0"),
        (WITH_TORQUE.replace(" [rad]", ""), "line 1: .* degrees or radians"),
        ("tsr,pitch,cp\n4,5,0.3\n", "line 1: no column for the thrust"),
        ("4,5,0.3,0.5\n8,5,0.4,0.7\n", "at least two"),
    ],
)
def test_wrong_tables(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("name", "peak"),
    [("NREL5MW", (0.4659, 7.5, 0)), ("DTU10MW", (0.4704, 8, 0.75)), ("IEA15MW", (0.4704, 8.5, -1))],
)
def test_real_tables(data, name, peak):
    rotor = read_rotor_table(data / f"rotors/Cp_Ct_Cq.{name}.txt")
    row, column = np.unravel_index(rotor.cp.argmax(), rotor.cp.shape)
    found = rotor.cp.max(), rotor.tsr[row], np.degrees(rotor.pitch[column])
    assert_allclose(found, peak, atol=1e-4)
    assert 0.7 < rotor.ct[row, column] < 0.9
