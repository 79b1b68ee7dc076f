"""Time in all its forms, and references, wind, signals and recordings."""

import datetime
import math
import time

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from modelspec.errors import InputError
from modelspec.tables import read_columns, read_reference, read_signal, read_wind


@pytest.fixture
def save(tmp_path):
    def save(*lines):
        path = tmp_path / "series.csv"
        path.write_text("\n".join(lines), encoding="utf-8")
        return path

    return save


@pytest.mark.parametrize(
    ("heading", "cells", "seconds"),
    [
        ("time", "10|12.5|20", [10, 12.5, 20]),
        ("Time [min]", "0|1,5", [0, 90]),
        ("t_ms", "0|250", [0, 0.25]),
        ("Hours", "0|2", [0, 7200]),
        ("time", "23:59:58|00:00:00|0:00:02.5", [0, 2, 4.5]),
        ("time", "23:50|24:00", [0, 600]),
        ("time", "11:59:58 PM|12:00:00 AM|1:00:00 am", [0, 2, 3602]),
        ("time (mm:ss)", "0:58|01:02", [0, 4]),
        ("when", "2024-02-28T23:59:59Z|2024-03-01T00:00:00Z", [0, 86401]),
        ("time", "2024-10-27 02:59:00+02:00|2024-10-27 02:00:00+01:00", [0, 60]),
        ("time", "27.10.2024 02:59 CEST|27.10.2024 02:00 CET", [0, 60]),
        ("time", "2024-03-01 23:59:58|2024-03-02|2024-03-02 00:00:02", [0, 2, 4]),
        ("time", "01/02/2024 23:59|02/02/2024 00:01", [0, 120]),
        ("time", "1/2/24 11:59 PM|1/3/24 12:01 AM", [0, 120]),
        ("time", "31-Jan-2024 23:59|Feb 1, 2024 00:01", [0, 120]),
        ("timestamp", "1709251200|1709251202", [0, 2]),
        ("timestamp", "1709251200000|1709251200500", [0, 0.5]),
        ("Date;Time", "01.03.2024;10:00|02.03.2024;11:00", [0, 90000]),
        ("Timestamp;time_s", "10:00:00;5|10:00:02;7", [5, 7]),
        ("Year;Month;Day;Hour;Minute", "2013;12;31;23;50|2014;1;1;0;5", [0, 900]),
        ("YY;MM;DD;hh;mm", "99;12;31;23;50|00;01;01;00;05", [0, 900]),
        ("HR;DY;MO;YEAR", "23;28;2;2024|0;1;3;2024", [0, 90000]),
        ("year;doy;hour", "2024;366;23|2025;1;0", [0, 3600]),
        ("Date;Hour", "2024-03-01;24|2024-03-02;1", [0, 3600]),
        ("Year;Month;Day;Time", "2024;3;1;23:00|2024;3;2;01:00", [0, 7200]),
        ("Year;Month;Day;Hour;time", "2024;3;1;0;5|2024;3;1;0;7", [5, 7]),
        ("MTU", "00:00-00:15|00:15-00:30", [0, 900]),
        ("MTU", "23:45 - 24:00|00:00 - 00:15", [0, 900]),
        (
            "period",
            "2024-03-01T00:00Z/2024-03-01T01:00Z|2024-03-01T01:00Z/2024-03-01T02:00Z",
            [0, 3600],
        ),
        ("Date;Interval", "01.03.2024;23:45 – 00:00|02.03.2024;00:00 – 00:15", [0, 900]),
        ("End time;Start time", "10:15;10:00|10:45;10:15", [0, 900]),
        ("time", "2024-03-01 10:00 -05:00|2024-03-01 11:00 -05:00", [0, 3600]),
        ("time", "2024-11-03 01:59-04:00|2024-11-03 01:00-05:00", [0, 60]),
        ("Time (CET/CEST)", "27.10.2024 02:00|27.10.2024 02:00|27.10.2024 03:00", [0, 3600, 7200]),
        ("Time (CET/CEST)", "31.03.2024 01:00|31.03.2024 02:00|31.03.2024 03:00", [0, 3600]),
        ("time", "2024-03-02 00:00|2024-03-01 23:00", [0, 3600]),
        ("time", "00:00:04|00:00:00|23:59:58", [0, 2, 6]),
    ],
)
def test_kinds_of_time(save, heading, cells, seconds):
    path = save(f"{heading};regd", *(f"{cell};0" for cell in cells.split("|")))
    assert read_reference(path).time.tolist() == seconds


@pytest.mark.parametrize("header", ["", "Date Time Power", "timestamp power"])
def test_timestamps_between_spaces(save, header):
    reference = read_reference(save(header, "2024-03-01 10:00:00 5e6", "2024-03-01 10:00:04 6e6"))
    assert (reference.time.tolist(), reference.values.tolist()) == ([0, 4], [5e6, 6e6])


@pytest.mark.parametrize(
    ("heading", "cells", "message"),
    [
        ("time", "0|2|1", "line 4: time runs backwards, from '2' to '1'"),
        ("time", "0|2|2", "line 4: the time '2' repeats that of line 3"),
        ("time", "10:00:00|09:59:58", "line 3: time runs backwards"),
        ("time", "12:59:58|01:00:00", "line 3: time runs backwards"),
        ("time", "23:59:58|00:00:02|23:59:59|00:00:04", "line 4: time runs backwards"),
        ("time", "1/3/2024 10:00|1/3/2024 10:00", "line 3: .* dropped the seconds"),
        ("time", "10:00:00||10:00:04", "line 3: the time is missing"),
        ("time", "10:00:00|10:61:00", "line 3: '10:61:00' is not a time"),
        ("time", "2024-02-28 10:00|2024-02-30 10:00", "line 3: .* not a valid date"),
        ("time", "01/02/2024 10:00|01/05/2024 10:00", "line 3: .* day or the month first"),
        ("time", "2024-03-01 10:00Z|2024-03-01 11:00", "line 3: .* no time zone"),
        ("time", "45352.5|45352.50002", "line 2: .* spreadsheet's day number"),
        ("time (min)", "00:00|00:30", "line 1: .* ambiguous"),
        ("time (weeks)", "0|1", "line 1: .* unknown unit 'weeks'"),
        ("time", "9|8|6|7|5", "line 5: time runs forwards among rows that are newest first"),
        ("year;month;day", "2023;2;28|2023;2;29", "line 3: is not a valid date"),
        ("date;hour", "2024-03-01;1|2024-03-01;100", "line 3: .* no hour of a clock"),
        ("sample", "0|1", "line 1: no column for the time"),
    ],
)
def test_wrong_time(save, heading, cells, message):
    path = save(f"{heading};regd", *(f"{cell};0" for cell in cells.split("|")))
    with pytest.raises(InputError, match=message):
        read_reference(path)


@pytest.mark.parametrize(
    ("header", "row", "value", "in_watts"),
    [
        ("time,Power (MW)", "0.5", 5e5, True),
        ("TIME_S,P_KW", "800", 8e5, True),
        ("time,GW", "0.25", 2.5e8, True),
        ("time,Setpoint in W", "0", 0, True),
        ("time,PowerMW", "12", 12e6, True),
        ("time,power_kW_avg", "200000", 2e8, True),
        ("time,power\ns,MW", "12", 12e6, True),
        ("# time,power\n# s,MW", "0.5", 5e5, True),
        ("time,anything", "1e5", 1e5, True),
        ("", "-0.75", -0.75, False),
        ("time,RegD (%)", "-75", -0.75, False),
        ("time,signal,value", "RegD,0.5", 0.5, False),
        ("time_s,power_W,reference_W,power_1_W", "1e6,2e6,3e6", 2e6, True),
        ("time,pitch_demand,power_MW", "0.1,12", 12e6, True),
    ],
)
def test_reference_column_and_unit(save, header, row, value, in_watts):
    reference = read_reference(save(header, f"0,{row}", f"2,{row}"))
    assert (reference.values.tolist(), reference.in_watts) == ([value, value], in_watts)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,power\n0,12\n2,14", r"line 3: .* 14 and has no unit.*power \(MW\)"),
        ("time,power (MWh)\n0,12", "line 1: .* wrong unit"),
        ("time,power (%)\n0,80", "line 1: .* wrong unit"),
        ("time,power (hp)\n0,1e6", "line 1: .* unknown unit"),
        ("time,regd (pu)\n0,3", "line 2: .* beyond -1 to 1"),
        ("time,a,b\n0,0.1,0.2", "line 1: both column 'a' and column 'b'"),
        ("time,regd\n0,0\n2,inf", "line 3: .* not a finite number"),
        (",1/1/2020,1/3/2020\n00:00,0,0\n12:00,0,0", "line 1: .* day or the month"),
        (",2020-01-01,2020-01-03\n00:00,0,0\n12:00,0,0", "line 1: .* not the day after"),
        (",2020-01-01,2020-01-02\n00:00,0,0\n12:00,0,x", "line 3: .* 'x', not a number"),
    ],
)
def test_wrong_reference(save, text, message):
    with pytest.raises(InputError, match=message):
        read_reference(save(text))


@pytest.mark.parametrize(
    ("last_row", "tail"),
    [("", []), ("0:00:00,0.7,0.35", [0.7]), ("24:00:00,0.7,0.4", [0.7]), ("0:00:00,,", [])],
)
def test_days_are_joined_in_order(save, last_row, tail):
    rows = ["0:00:00,0.4,0.1", "8:00:00,0.5,0.2", "16:00:00,0.6,0.3", last_row]
    reference = read_reference(save("RegD", "Time,1/2/2020,1/1/2020", *rows))
    assert reference.values.tolist() == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, *tail]
    assert_allclose(reference.time, 8 * 3600 * np.arange(6 + len(tail)))
    assert not reference.in_watts


@pytest.mark.parametrize("midnight", [datetime.time(0), 1.0])
def test_days_in_a_workbook(tmp_path, midnight):
    book = openpyxl.Workbook()
    book.active.append([None, datetime.datetime(2020, 1, 31), datetime.datetime(2020, 2, 1)])
    book.active.append([datetime.time(0), 0.1, 0.3])
    book.active.append([datetime.time(12), 0.2, 0.4])
    book.active.append([midnight, 0.3, 0.5])
    book.active["A4"].number_format = "h:mm:ss"
    book.save(tmp_path / "regd.xlsx")
    reference = read_reference(tmp_path / "regd.xlsx")
    assert reference.values.tolist() == [0.1, 0.2, 0.3, 0.4, 0.5]
    assert_allclose(reference.time, 43200 * np.arange(5))


def test_percent_cells_in_a_workbook_are_scaled_once(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "regd (%)"])
    book.active.append([0, 0.5])
    book.active["B2"].number_format = "0.0%"
    book.save(tmp_path / "regd.xlsx")
    assert_allclose(read_reference(tmp_path / "regd.xlsx").values, [0.5])


@pytest.mark.parametrize(
    "text",
    [
        "0,10,350\n1,5,10",
        "Dir,Time,WS,WS_std\n350,0,10,1\n10,1,5,1",
        "time,Wind speed (km/h),Wind direction (°)\n0,36,350\n1,18,10",
        "time wind speed wind direction\n0 10 350\n1 5 10",
        "time,wind_speed_ms,wd_rad\n0,10,6.108652382\n1,5,0.174532925",
        "time,Wind speed 100 m,Direction 100 m\n0,10,350\n1,5,10",
        "time,speed [kn],direction\n0,19.438445,350\n1,9.719222,10",
        "time,Va_avg,Ya_avg,Wa_avg,Ws_avg\n0,1,2,350,10\n1,1,2,10,5",
        "time,NacelleDirection,GenSpeed,WindDirection100m,WindSpeed100m\n0,1,2,350,10\n1,1,2,10,5",
        "time,WS10M,WD10M,WS80M,WD80M\n0,1,2,10,350\n1,1,2,5,10",
        "time,Spd80mN,Spd80mNStd,Spd60mN,Dir78mS\n0,10,1,2,350\n1,5,1,2,10",
        "time,HorWdSpd,HorWdDir,HorWdDirRel\n0,10,350,1\n1,5,10,1",
        "time,V,U\n0,-9.848078,1.736482\n1,-4.924039,-0.868241",
        "time,u10,v10,u100,v100\n0,1,1,1.736482,-9.848078\n1,1,1,-0.868241,-4.924039",
        "time;ws;eastward wind (km/h);northward wind (km/h)\n0;10;1,736482;-9,848078\n"
        "1;5;-0,868241;-4,924039",
        "!Time Wind Dir\n0 9 80 0 0 0.2 0 1 ! a gust\n% more\n1, 5, -260, 0, 0, 0.2, 0, 0",
        "TOA5,Mast,CR6,12\nTIMESTAMP,RECORD,WS_Avg,WindDir_D1_WVT,WindDir_SD1_WVT\n"
        "TS,RN,km/h,Deg,Deg\n,,Avg,WVc,WVc\n"
        "2022-05-03 10:00:00,7,36,350,NAN\n2022-05-03 10:00:01,8,18,10,4",
        "#YY MM DD hh mm ss WDIR WSPD GST\n#yr mo dy hr min s degT m/s m/s\n"
        "2020 01 01 00 00 01 10 5.0 99.0\n2020 01 01 00 00 00 350 10.0 99.0",
    ],
)
def test_wind(save, text):
    wind = read_wind(save(text), hub_height=90)
    assert_allclose([wind.time, wind.speed, wind.direction], [[0, 1], [10, 5], [350, 370]], 1e-6)


def test_an_interval_after_the_value(save):
    rows = ["3.2,1.3.2024 00:00 - 1.3.2024 00:15", "3.8,1.3.2024 00:15 - 1.3.2024 00:30"]
    reference = read_reference(save("Load [MW] - BZN,MTU", *rows))
    assert (reference.time.tolist(), reference.values.tolist()) == ([0, 900], [3.2e6, 3.8e6])


def test_negative_value_after_a_time_is_no_time_zone(save):
    signal = read_signal(save("2024-03-01 10:00:00 -10,5", "2024-03-01 10:00:02 -11,5"))
    assert (signal.time.tolist(), signal.values.tolist()) == ([0, 2], [-10.5, -11.5])


def test_wind_without_direction(save):
    wind = read_wind(save("time,speed,temperature", "0,8,15"))
    assert (wind.speed.tolist(), wind.direction, wind.notes) == ([8], None, [])
    assert "no direction" in wind.account


def test_doubtful_wind_columns_are_warned_of(save):
    wind = read_wind(save("time,speed 10 m,heading", "0,8,15"), hub_height=90)
    assert wind.direction is None
    assert "hub is at 90 m" in wind.notes[0] and "column 'heading'" in wind.notes[1]


def test_a_calm_does_not_turn_the_wind(save):
    wind = read_wind(save("time,u,v", "0,0,5", "1,0,0", "2,0,5"))
    assert (wind.speed.tolist(), wind.direction.tolist()) == ([5, 0, 5], [180, 180, 180])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,speed\n0,8\n1,-5", "line 3: .* outside 0 to 100"),
        ("time,speed,dir\n0,8,800", "line 2: .* not a compass direction"),
        ("time,ws_80,ws_100\n0,8,9", "line 1: both"),
        ("time,speed\n0,-999\n1,", "line 2: .* no other row has a value"),
        ("name,time,ws\nT1,0,8\nT2,0,9", "line 3: .* only one value of column 'name'"),
        ("time,Rotor speed\n0,8", "line 1: no column for the wind speed"),
        ("time,direction\n0,270", "line 1: no column for the wind speed"),
    ],
)
def test_wrong_wind(save, text, message):
    with pytest.raises(InputError, match=message):
        read_wind(save(text))


@pytest.mark.parametrize(
    ("heading", "value"), [("limit_kW", 2e3), ("yaw (deg)", math.pi / 90), ("price (EUR/MWh)", 2)]
)
def test_signal_is_in_si_where_the_unit_is_known(save, heading, value):
    signal = read_signal(save(f",{heading},note,time", "0,2,a,5"))
    assert_allclose([signal.time, signal.values], [[5], [value]])


def test_columns(save):
    header = "Clock,Power_1_kW,Pitch 1 [deg],generator_speed_1_rpm,power_min,Oil (psi),State"
    columns = read_columns(save(header, "10:00:00,2,180,30,7,3,on", "10:00:01,NaN,0,60,8,4,off"))
    expected = {
        "time": [0, 1],
        "power_1": [2e3, math.nan],
        "pitch_1": [math.pi, 0],
        "generator_speed_1": [math.pi, 2 * math.pi],
        "power_min": [7, 8],
        "oil_psi": [3, 4],
    }
    assert list(columns) == list(expected)
    assert_allclose(list(columns.values()), list(expected.values()))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1\n1,2", "line 1: a header must name"),
        ("time,p_W,p_kW\n0,1,2", "line 1: two columns are called 'p'"),
        ("time,p\n0,1\n1,", "line 3: column 'p' is missing"),
        ("time,p\n0,1\n1,inf", "line 3: .* not a finite number"),
        ("time,p\n0,1\nNaN,1", "line 3: .* not a finite number"),
    ],
)
def test_wrong_columns(save, text, message):
    with pytest.raises(InputError, match=message):
        read_columns(save(text))


def test_long_series_is_quick(save):
    path = save("time;power (MW)", *(f"{2 * row};{row % 50},25" for row in range(200_000)))
    start = time.process_time()
    reference = read_reference(path)
    assert time.process_time() - start < 4
    assert (reference.time[-1], reference.values[-1]) == (399_998, 49.25e6)


def test_real_regulation_signal(data):
    path = data / "signals/pjm_regd_40min.csv"
    reference = read_reference(path)
    expected = np.loadtxt(path, delimiter=",", skiprows=1).T
    np.testing.assert_array_equal([reference.time, reference.values], expected)
    assert not reference.in_watts


def test_real_recording(data):
    path = data / "fastfarm/row3_8mps_yaw_step.csv"
    columns = read_columns(path)
    assert list(columns)[:5] == ["time", "power_1", "thrust_1", "wind_1", "generator_speed_1"]
    expected = np.loadtxt(path, delimiter=",", skiprows=1).T
    np.testing.assert_array_equal(list(columns.values()), expected)
