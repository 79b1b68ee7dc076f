"""Gaps in measured series, parts of long ones, and what a case says that it took."""

import logging

import numpy as np
import pytest
from numpy.testing import assert_allclose

from modelspec.cases.loading import load_case, parse_override
from modelspec.cases.reference import synthetic_regulation
from modelspec.errors import InputError
from modelspec.limits import MAX_DURATION, MAX_SERIES_POINTS
from modelspec.tables import Part, read_reference, read_wind
from wakegen.building import load


@pytest.fixture
def save(tmp_path):
    def save(header, rows, name="series.csv"):
        (tmp_path / name).write_text("\n".join([header, *rows]), encoding="utf-8")
        return tmp_path / name

    return save


def mast(rows=range(12), stamp="2024-03-01 {:02}:{}0"):
    """Ten-minute rows, in which the speed is 5 plus the row and the wind turns through north."""
    return [f"{stamp.format(*divmod(n, 6))},{5 + n},{(340 + 10 * n) % 360}" for n in rows]


@pytest.mark.parametrize("nothing", ["", "NAN", "#N/A", "-999", "9999.0", "-"])
def test_short_gaps_are_bridged_with_a_note(save, nothing):
    rows = mast()
    rows[2] = f"2024-03-01 00:20,{nothing},{nothing}"
    del rows[7:9]
    wind = read_wind(save("time,speed,direction", rows))
    assert_allclose([wind.speed, wind.direction], [5 + wind.time / 600, 340 + wind.time / 60])
    assert "2 gaps, the longest of 1800 s, at line 9 (2024-03-01 01:30)" in wind.notes[0]


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        (mast([0, 1, 2, 3, 9, 10]), "line 6: .* 3600 s, from 2024-03-01 00:30 to 2024-03-01 01:30"),
        (mast([0]) + [row[:16] + ",," for row in mast(range(1, 7))], "line 3: .* gap of 3600 s"),
        ([row[:16] + ",," for row in mast(range(6))] + mast([6]), "line 2: .* gap of 3600 s"),
    ],
)
def test_long_gaps_are_refused_until_the_spec_allows_them(save, rows, told):
    keys = {"scenario.wind_file": save("time,speed,direction", rows)}
    with pytest.raises(InputError, match=f"{told}.*scenario.wind_max_gap"):
        load_case("smits3", keys)
    assert "bridged" in load_case("smits3", keys | {"scenario.wind_max_gap": 3600}).notes[0]


@pytest.mark.parametrize(
    "rows",
    [["0,0", "60,1", "120,0", "180,1", "9000,0"], [*(f"{n},{n / 20}" for n in range(21)), "9e3,1"]],
)
def test_a_timetable_has_no_gaps(save, rows):
    reference = read_reference(save("time,regd", rows))
    assert (reference.time[-1], reference.notes) == (9000, [])


@pytest.mark.parametrize(
    ("stamp", "start", "end"),
    [
        ("2024-03-01 {:02}:{}0", "3300", "4200"),
        ("2024-03-01 {:02}:{}0", "2024-03-01T00:55:00", "2024-03-01 01:10"),
        ("2024-03-01T{:02}:{}0+01:00", "2024-02-29T23:55:00Z", "01:10"),
        ("03/01/2024 {:02}:{}0", "2024-03-01 00:55", "2024-03-01 01:10"),
        ("01/03/2024 {:02}:{}0", "2024-03-01 00:55", "2024-03-01 01:10"),
        ("{:02}:{}0", "00:55:00", "01:10"),
    ],
)
def test_a_part_starts_at_zero_and_ignores_faults_outside_it(save, stamp, start, end):
    rows = mast([0, *range(5, 12)], stamp)
    rows[-1] += "x"
    keys = dict(map(parse_override, [f"scenario.wind_start={start}", f"scenario.wind_end={end}"]))
    case = load_case("smits3", keys | {"scenario.wind_file": save("time,speed,direction", rows)})
    assert case.wind_speed.time.tolist() == [0, 300, 900]
    assert (case.wind_speed.values.tolist(), case.notes) == ([10.5, 11, 12], [])
    assert "3 rows of 8 (line 3 to 5), 0 to 900 s" in case.taken[0]


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"scenario.wind_start": "2025-01-01"}, r"covers 0 to 6600 s \(2024-03-01 00:00 to"),
        ({"scenario.wind_start": 900, "scenario.wind_end": 600}, "pick 900 to 600 s"),
        ({"scenario.wind_start": "noon"}, "wind_start: 'noon' is neither"),
        ({"scenario.wind_start": True}, "wind_start: must be a number"),
        ({"scenario.wind_start": "2024-03-01T00:10Z"}, "leave the time zone out"),
        ({"reference.start": 5}, "reference.start: needs reference.file"),
        ({"signals.f.file": "f.csv", "signals.f.strat": 1}, "signals.f.strat: .* mean 'start'"),
    ],
)
def test_wrong_parts(save, keys, told):
    with pytest.raises(InputError, match=told):
        load_case("smits3", keys | {"scenario.wind_file": save("time,speed,direction", mast())})


def test_a_part_of_days_in_columns_and_of_a_signal(save):
    path = save("Time,1/31/2020,2/1/2020", ["0:00:00,0.1,0.3", "12:00:00,0.2,0.4"])
    assert read_reference(path, Part(start="2020-02-01")).values.tolist() == [0.3, 0.4]
    case = load_case("smits3", {"signals.f": path, "signals.f.start": "2020-01-31 18:00"})
    assert_allclose(case.signals["f"].values, [0.25, 0.3, 0.4])


def test_a_part_of_watts_that_is_all_zero_is_still_watts(save):
    path = save("time,power", ["0,0", "10,0", "20,5e6"])
    assert read_reference(path, Part(end=10)).in_watts


def test_a_reference_is_never_cut_short(save, monkeypatch):
    monkeypatch.setattr("modelspec.cases.resolving.MAX_SERIES_POINTS", 1000)
    keys = {"reference.file": save("time,regd", (f"{2 * n},0" for n in range(1001)))}
    with pytest.raises(InputError, match="up to 1998 s with reference.start and reference.end"):
        load_case("smits3", keys)
    assert load_case("smits3", keys | {"reference.start": 2}).signals["reference"].time[-1] == 1998
    monkeypatch.setattr("modelspec.tables.decoding.MAX_FILE_BYTES", 5000)
    with pytest.raises(InputError, match="copy its header and the part that you need"):
        load_case("smits3", keys)
    week = synthetic_regulation(MAX_DURATION, seed=1)
    assert week.time[-1] >= MAX_DURATION and len(week.time) < MAX_SERIES_POINTS
    assert np.ptp(week.values[-1000:]) > 1


def test_what_was_taken_is_logged_and_is_no_warning(save, caplog):
    keys = {
        "reference.file": save("t (min),note,Setpoint [MW]", ["0,a,3", "10,b,4"]),
        "farm.layout": save("Easting (km),Northing (km)", ["0,0", "0.7,0"], "farm.csv"),
    }
    with caplog.at_level(logging.INFO, "wakegen"):
        assert load("smits3", keys).notes == []
    layout, reference = caplog.messages
    assert "x from column 'Easting (km)' in km" in layout and "2 turbines within 700" in layout
    assert "'Setpoint [MW]' in MW; 2 rows (line 2 to 3), 0 to 600 s" in reference
