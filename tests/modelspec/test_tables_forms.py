"""However a table is saved or typed, it reads the same, or is refused with its line."""

import csv
import io
import os
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from modelspec import tables
from modelspec.errors import InputError
from modelspec.limits import MAX_FILE_BYTES
from modelspec.tables import read_layout, read_text

LAYOUT = [[0.5, -20.25], [630.5, 15.0], [1260.0, 2000.75]]
ROWS = "0.5,-20.25\n630.5,15\n1260,2000.75\n"
SPACED = ROWS.replace(",", "  ")
READERS = [getattr(tables, name) for name in tables.__all__ if name.startswith("read_")]


@pytest.fixture
def save(tmp_path):
    def save(content):
        path = tmp_path / "farm ø.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [("cp1252", "")]
    + [
        (encoding, mark)
        for encoding in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
        for mark in ("", "\ufeff")
    ],
)
def test_text_in_any_encoding(save, encoding, mark, line_end):
    text = 'name = "Rødsand – 5 €"\nformat = 1\n'
    assert read_text(save((mark + text.replace("\n", line_end)).encode(encoding))) == text


def test_text_that_two_editors_saved(save):
    assert read_text(save("Rødsand ".encode() + "Süd".encode("cp1252"))) == "Rødsand Süd"


@pytest.mark.parametrize("encoding", ["cp1250", "cp1251", "cp932", "gbk"])
def test_numbers_survive_any_code_page(save, encoding):
    title = "Łódź" if encoding == "cp1250" else "Ветропарк"
    assert read_layout(save(f"{title}\nx,y\n{ROWS}".encode(encoding))).tolist() == LAYOUT


FORMS = {
    "no header": ROWS,
    "no header, spaces": SPACED,
    "title, no header": f"Horns Rev 1\n{ROWS}",
    "title with a comma, no header": f"Horns Rev, Denmark\n\n{ROWS}",
    "title of spaced words": f"Horns Rev 1 layout\nx y\n{SPACED}",
    "export details": f"Exported,2024-03-01\nOrigin,423974,6151447\nCount,3\n\nx,y\n{ROWS}",
    "title that names the axes": f"East and north, as built\nX,Y\n{ROWS}",
    "dated title, no header": f"Exported 2024-03-01 12:00\n{SPACED}",
    "names between spaced numbers": "x name y\n0,5 A -20,25\n630,5 B 15,0\n1260,0 C 2000,75\n",
    "group row": f"Position,Position\nEasting,Northing\n{ROWS}",
    "comments": f"# x and y, surveyed\nx,y\n#9,9\n{ROWS}# end\n",
    "header in a comment": "# y x\n-20.25 0.5\n15 630.5\n2000.75 1260\n",
    "number sign column": "#,y,x\n1,-20.25,0.5\n2,15,630.5\n3,2000.75,1260\n",
    "empty rows": f"\n,\nx,y\n\n  \n{ROWS},\n,\n",
    "empty first column": ",x,y\n,0.5,-20.25\n,630.5,15\n,1260,2000.75\n",
    "semicolons": "x;y\n0,5;-20,25\n630,5;15\n1260;2000,75\n",
    "declared separator": "sep=;\nx;y\n0,5;-20,25\n630,5;15\n1260;2000,75\n",
    "tabs": "name\tx\ty\nWT 1\t0,5\t-20,25\nWT 2\t630,5\t15\nWT 3\t1260\t2000,75\n",
    "aligning tabs": "x\t\ty\n0.5\t\t-20.25\n630.5\t15\n1260\t2000.75\n",
    "spaces and decimal commas": "0,5 -20,25\n630,5 15,0\n1260,0 2000,75\n",
    "spaced units": f"x (m) y (m)\n{SPACED}",
    "spaced words": f"X position [m]  Y position [m]\n{SPACED}",
    "quoted decimal commas": 'x,y\n"0,5","-20,25"\n"630,5",15\n1260,"2000,75"\n',
    "thousands commas": 'x,y\n0.5,-20.25\n630.5,15\n"1,260.0","2,000.75"\n',
    "thousands points": "x;y\n0,5;-20,25\n630,5;15\n1.260,0;2.000,75\n",
    "thousands spaces": "x;y\n0,5;\u221220,25\n630,5;15\n1 260;2\u00a0000,75\n",
    "exponents": "x,y\n5E-1,-2.025D+01\n6.305e2,+15.\n1.26e3,2000.75\n",
    "unit row": "x,y\n[km],[m]\n0.0005,-20.25\n0.6305,15\n1.26,2000.75\n",
    "units in cells": "x,y\n0.5 m,-20.25m\n630.5 m,15m\n1260 m,2000.75m\n",
    "cell of two lines": 'n,x,y\n"a\nb",0.5,-20.25\nc,630.5,15\nd,1260,2000.75\n',
    "joined files": "x,y\n0.5,-20.25\nx,y\n630.5,15\n1260,2000.75\n",
    "markdown": "```\n|x|y|\n|---|---|\n|0.5|-20.25|\n|630.5|15|\n|1260|2000.75|\n```\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_read_alike(save, form):
    np.testing.assert_allclose(read_layout(save(FORMS[form])), LAYOUT, rtol=1e-14)


def test_other_columns_settle_a_doubtful_mark(save):
    assert read_layout(save("x;y\n630;0,5\n1.260;0,5\n")).tolist() == [[630, 0.5], [1260, 0.5]]
    assert read_layout(save("x\ty\n1,260\t0,5\n")).tolist() == [[1.26, 0.5]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("x,y\n", "line 1: holds no rows"),
        ("x,y\n0,0\n630,\n", "line 3: column 'y' is missing"),
        ("x,y\n0,0\n\n630\n", "line 4: column 'y' is missing"),
        ("x y z\n0 0 90\n630 90\n0 630 90\n", "line 3: has 2 cells.*missing"),
        ("name,x,y\nA,-,-\nB,0,0\nC,630,0\n", "line 2: column 'x' is '-'"),
        ("n/a,0\n630,0\n1260,0\n", "line 1: column 1 is 'n/a'"),
        ("A,,0\nB,630,0\nC,1260,0\n", "line 1: column 2 is missing"),
        ("x,y\n0,0\n#N/A,0\n", "line 3: column 'x' is '#N/A'"),
        ("x,y\n0,0\n#####,0\n", "line 3: column 'x' is '#####'"),
        ("x,y\n0,0\nNaN,0\n", "line 3: .* not a finite number"),
        ("x,y\n0,0\n1e999,0\n", "line 3: .* not a finite number"),
        ("x,y\n0,0\n6_30,0\n", "line 3: .* not a number"),
        ("x,y\n0,0\n0.63 km,0\n", "line 3: .* put its unit in the header"),
        ("x,y\n0,5,0,5\n630,5,0,5\n", "line 2: has 4 cells.*semicolons"),
        ("x_m\n4822,7\n4327,7\n", "line 2: has 2 cells"),
        ("x;y\n0.5;0\n630,5;0\n", "line 3: .* other rows have a decimal point"),
        ("x;y\n700.5;0\n1,260;0\n", "line 3: .* other rows have a decimal point"),
        ("x;y\n630;0\n1.260;0\n", "line 3: .* thousands separator; write 1.2600 or 1260"),
        ("x\ty\n0\t0\n1,260\t0\n", "line 3: .* thousands separator"),
        ('x,y,note\n0,0,"old\n630,0,new\n1260,0,"old\n', "line 2: a quote is opened"),
        ("y x\n0,0\n630,0\n", "line 2: has 2 cells, but the header has 1"),
        pytest.param("1," * 60_000, "line 1: the limit is 50,000 columns", id="wide"),
        ("x_km,y_km\nm,m\n0,0\n", "line 2: the unit 'm' contradicts"),
        (b"x,y\n0,0\n\x00\x01\x02", "line 3: holds binary data"),
        (b"\xef\xbb\xbfx,y\n\xff", "line 2: is not valid UTF-8"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or password-protected Excel"),
        (b"PK\x03\x04junk", "is damaged or is not an xlsx"),
    ],
)
def test_faults_are_named(save, content, message):
    with pytest.raises(InputError, match=f"farm ø.csv.*{message}"):
        read_layout(save(content))


@pytest.mark.parametrize("reader", READERS)
def test_unreadable_paths(tmp_path, reader):
    with pytest.raises(InputError, match="absent.csv: no such file"):
        reader(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        reader(tmp_path)
    huge = tmp_path / "huge.csv"
    huge.touch()
    os.truncate(huge, MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        reader(huge)


def test_workbook_with_notes_and_a_hidden_sheet(save):
    rows = [["Layout"], [], [None, "Y", "X"], *([None, y, x] for x, y in LAYOUT)]
    content = workbook(notes=[["Revision", 3]], hidden=[["x", "y"], [1, 2]], farm=rows)
    assert read_layout(save(content)).tolist() == LAYOUT


def test_workbook_numbers_are_never_thousands(save):
    assert read_layout(save(workbook(a=[[630, 0], [1.125, 0]]))).tolist() == [[630, 0], [1.125, 0]]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"a": [["x", "y"], [0, 0], [630, None]]}, "sheet 'a', row 3: column 'y' is missing"),
        ({"a": [["x", "y"], [0, 0], ["=A2+630", "=B2"]]}, "row 3: .* formula with no saved"),
        ({"a": [["x", "y"], [0, 0]], "b": [["x", "y"], [5, 5]]}, "sheets 'a' and 'b'"),
    ],
)
def test_workbook_faults(save, sheets, message):
    with pytest.raises(InputError, match=message):
        read_layout(save(workbook(**sheets)))


def test_workbook_that_unpacks_too_far(save, monkeypatch):
    monkeypatch.setattr("modelspec.tables.workbook._MAX_UNPACKED_BYTES", 2**20)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(2**21))
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MiB"):
        read_layout(save(packed.getvalue()))


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table.csv"


@settings(max_examples=100)
@given(
    cells=st.lists(st.integers(-(10**4), 10**4), min_size=1, max_size=6, unique=True),
    separator=st.sampled_from(",;\t "),
    decimal=st.sampled_from(".,"),
    order=st.permutations(["name", "x", "y"]),
    title=st.sampled_from(["", "Site 4, phase 2\n\n"]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_mix_of_forms(scratch, cells, separator, decimal, order, title, encoding):
    layout = [[423000.25 + 500 * cell, 6151000.5 - cell] for cell in cells]
    text = io.StringIO()
    writer = csv.DictWriter(text, order, delimiter=separator)
    writer.writeheader()
    for number, position in enumerate(layout):
        x, y = (str(value).replace(".", decimal) for value in position)
        writer.writerow({"name": f"Sø {number}", "x": x, "y": y})
    scratch.write_bytes((title + text.getvalue()).encode(encoding))
    assert read_layout(scratch).tolist() == layout


PIECES = ["x", "y", "time", "speed", "(kW)", "0", "1.5", "630", "12:00", "1/2/2024", "nan", "-"]


@settings(max_examples=100)
@given(st.lists(st.sampled_from([*PIECES, *',,;\t "#\n\n\n']), max_size=30))
def test_scrambled_text_gives_a_result_or_a_message(scratch, pieces):
    scratch.write_text("".join(pieces))
    for reader in READERS:
        try:
            assert reader(scratch) is not None
        except InputError as error:
            assert str(error).startswith(str(scratch))
            assert "\n" not in str(error)
