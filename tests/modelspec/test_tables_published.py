"""Recordings in the forms that grid operators publish. The numbers are invented."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from numpy.testing import assert_allclose

from modelspec.cases.loading import load_case
from modelspec.errors import InputError
from modelspec.tables import Part, read_columns, read_reference, read_signal, read_wind

GRID = Part("signals.grid_frequency.")
HERTZ = 50 + np.array([-9, -2, 5, -7, 0, 7, -5, 2]) / 1000


@pytest.fixture
def save(tmp_path):
    def save(*lines, encoding="utf-8"):
        (tmp_path / "series.csv").write_text("\n".join(lines), encoding=encoding)
        return tmp_path / "series.csv"

    return save


def local(zone, start, count, minutes, form="%Y-%m-%d %H:%M:%S"):
    """Evenly spaced moments from a UTC `start`, as that zone's clocks show them."""
    first = datetime.fromisoformat(start).replace(tzinfo=UTC)
    moments = [
        (first + timedelta(minutes=minutes * k)).astimezone(ZoneInfo(zone)) for k in range(count)
    ]
    return [moment.strftime(form) for moment in moments]


@pytest.mark.parametrize(
    ("heading", "written", "nominal", "warns"),
    [
        ("Frequency (mHz)", 1e3 * HERTZ, 50, False),
        ("FREQUENCY_MHZ", 1e3 * HERTZ, 50, False),
        ("f", 1e3 * (HERTZ + 10), 60, False),
        ("Fréquence (en mHz)", 1e3 * HERTZ, 50, False),
        ("Deviation from 60 Hz (mHz)", 1e3 * (HERTZ - 50), 60, False),
        ("f50_DE_KA", 1e3 * (HERTZ - 50), 50, False),
        ("Frequency deviation (Hz)", HERTZ - 50, 50, True),
        ("Δf [mHz]", 1e3 * (HERTZ - 50), 50, True),
        ("df", HERTZ - 50, 50, True),
    ],
)
def test_a_frequency_comes_in_hertz(save, heading, written, nominal, warns):
    signal = read_signal(
        save(f"time,{heading}", *(f"{k},{x:.8g}" for k, x in enumerate(written))), GRID
    )
    assert_allclose(signal.values, HERTZ - 50 + nominal, atol=1e-9)
    assert f"values from {nominal - 0.009:g} to {nominal + 0.007:g} Hz" in signal.account
    assert ["50 Hz is added" in note for note in signal.notes] == [True] * warns


@pytest.mark.parametrize(
    ("name", "heading", "cells", "values", "told"),
    [
        ("frequency_deviation", "df (mHz)", "-9 0 5", [-0.009, 0, 0.005], ""),
        ("grid_frequency", "value", "-0.1 0 0.1", [-0.1, 0, 0.1], "if it is the deviation"),
        ("grid_frequency", "f (mHz)", "49.991 50.005", [49.991, 50.005], "is read as Hz"),
        ("tower_frequency", "f (Hz)", "0.3 0 0.32", [0.3, 0, 0.32], ""),
        ("price", "value", "50 0 51", [50, 0, 51], ""),
        ("current", "Line (kA)", "1 2 3", [1, 2, 3], "the unknown unit 'kA'"),
    ],
)
def test_other_signals_keep_their_values(save, name, heading, cells, values, told):
    rows = (f"{k},{cell}" for k, cell in enumerate(cells.split()))
    signal = read_signal(save(f"time,{heading}", *rows), Part(f"signals.{name}."))
    assert_allclose(signal.values, values)
    assert told in signal.notes[0] if told else not signal.notes


def test_a_deviation_that_could_be_in_either_unit_is_refused(save):
    with pytest.raises(InputError, match=r"line 1: .* no unit; add \(Hz\) or \(mHz\)"):
        read_signal(save("time,df", "0,1", "1,-2", "2,1"), GRID)


@pytest.mark.parametrize("dropout", ["0.000", "0", "-1", "9999"])
def test_a_dropout_is_a_gap(save, dropout):
    cells = ["50.006", dropout, dropout, dropout, "49.996", "47.5"]
    path = save(*(f"2021/05/03,00:00:0{k},Frequenz,{cell}" for k, cell in enumerate(cells)))
    signal = read_signal(path)
    assert_allclose(signal.values, [50.006, 50.0035, 50.001, 49.9985, 49.996, 47.5])
    assert "bridged a gap of 4 s, at line 2" in signal.notes[0]
    with pytest.raises(InputError, match="line 2: column 4 has a gap of 4 s"):
        read_signal(path, Part(max_gap=2))


@pytest.mark.parametrize(
    "header",
    [
        "time,L1Voltage,L1Frequency",
        "time,FREQUENCE DE REFERENCE (en Hz),FREQUENCE (en Hz)",
        "time,f_other,Grid frequency",
    ],
)
def test_the_signals_name_picks_the_column(save, header):
    assert read_signal(save(header, "0,50,49.9", "1,50,50.1"), GRID).values.tolist() == [49.9, 50.1]


@pytest.mark.parametrize(
    "closing",
    [
        "Données fournies à titre indicatif, sans garantie.",
        "Total;12,5;7\nMean;6,25;3,5",
        ";Sum;7",
        "© 2021 Opérateur; tous droits; réservés; 2021; 3",
        "2 rows",
        "Exported;15/03/2021 10:00:00",
    ],
)
@pytest.mark.parametrize("stamp", ["15/03/2021 00:00:{}0", "{}0"])
def test_closing_lines_are_left_out_of_every_series(save, stamp, closing):
    rows = [f"{stamp.format(k)};{6 + k},25;{k}" for k in range(3)]
    path = save("Réseau, mars", "time;speed (m/s);value", *rows, closing, encoding="cp1252")
    assert read_wind(path).speed.tolist() == [6.25, 7.25, 8.25]
    assert read_columns(path)["time"].tolist() == [0, 10, 20]
    assert read_signal(path).account.endswith("0 to 2; the closing text from line 6 on is left out")
    assert "speeds from 6.25 to 8.25 m/s" in read_wind(path).account


@pytest.mark.parametrize("rows", ["2,3|Total,5|3,1", "2,3|,5", "2,3|n/a,5", "2,3|3O,5", "2,3|3,x"])
def test_a_faulty_row_is_no_closing_line(save, rows):
    with pytest.raises(InputError, match="line 5"):
        read_signal(save("time,value", "0,1", "1,2", *rows.split("|")))


@pytest.mark.parametrize(
    ("zone", "start", "count", "minutes"),
    [
        ("Europe/Helsinki", "2021-10-30 23:50", 140, 1),
        ("Europe/Berlin", "2021-10-31 00:40", 5, 10),
        ("Europe/Dublin", "2024-10-26 22:00", 6, 60),
        ("America/Chicago", "2024-11-03 05:00", 16, 15),
        ("Australia/Adelaide", "2024-04-06 15:00", 12, 15),
        ("Europe/Paris", "2024-03-31 00:30", 8, 10),
        ("Europe/Oslo", "2023-01-01 00:00", 8760, 60),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_local_time_across_daylight_saving(save, zone, start, count, minutes, order):
    rows = [f"{stamp},{k}e6" for k, stamp in enumerate(local(zone, start, count, minutes))]
    reference = read_reference(save("Time,Power (W)", *rows[::order]))
    assert_allclose(reference.time, 60 * minutes * np.arange(count))
    assert_allclose(reference.values, 1e6 * np.arange(count))
    assert "daylight saving" in reference.account and not reference.notes


@pytest.mark.parametrize("separator", [",", " "])
def test_hours_marked_a_and_b(save, separator):
    stamps = local("Europe/Berlin", "2021-10-30 23:50", 140, 1, "%Y/%m/%d,%H:%M:%S")
    rows = [
        f"{stamp.replace(',02:', ',02A:' if k < 70 else ',02B:')},Frequenz,{50 + k / 1000}"
        for k, stamp in enumerate(stamps)
    ]
    rows = [row.replace(",", separator) for row in rows]
    assert_allclose(read_signal(save(*rows)).time, 60 * np.arange(140))
    assert read_signal(save(*rows), Part(start="2021-10-31 03:00")).values[0] == 50.13
    assert_allclose(read_signal(save(*rows[100:])).time, 60 * np.arange(40))
    with pytest.raises(InputError, match="a gap of 4260 s"):
        read_signal(save(*rows[:20], *rows[90:]))


@pytest.mark.parametrize(
    ("heading", "stamps"),
    [
        ("time", local("Europe/Berlin", "2021-10-31 00:40", 5, 10, "%H:%M")),
        ("time", local("Europe/Berlin", "2021-10-31 00:40", 5, 10, "2021-10-12 %H:%M")),
        ("time", sorted(local("Europe/Berlin", "2021-10-30 23:40", 16, 10))),
        ("time (UTC)", local("Europe/Berlin", "2021-10-31 00:40", 5, 10)),
    ],
)
def test_an_hour_that_no_zone_explains_is_refused(save, heading, stamps):
    with pytest.raises(InputError, match="if daylight saving ends there, give the time in UTC"):
        read_signal(save(f"{heading},value", *(f"{stamp},1" for stamp in stamps)))


@pytest.mark.parametrize(
    ("file", "seconds", "watts", "rows"),
    [
        ("transnet_zeros.csv", 15, 1498000, 40),
        ("mhz.csv", 10, 1492000, 40),
        ("rte.txt", 10, 1504000, 12),
        ("transnet_dst.csv", 8340, None, 140),
        ("fingrid_dst.csv", 8340, None, 140),
    ],
)
def test_the_operators_forms(data, file, seconds, watts, rows):
    path = data.parent / "cases/frequency" / file
    if not path.is_file():
        pytest.skip(f"{path} is not there")
    case = load_case("boersma6", {"signals.grid_frequency": path})
    series = case.signals["grid_frequency"]
    assert len(series.time) == rows and bool(case.notes) == ("zeros" in file)
    assert (
        1.5e6 + 2e6 * (50 - series(seconds)) == pytest.approx(watts)
        if watts
        else series.time[-1] == seconds
    )
