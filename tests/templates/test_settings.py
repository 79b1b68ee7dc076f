"""DISCON.IN as people edit it."""

import locale
import os
import re

import numpy as np
import pytest
from mock_host import Farm, Stopped
from support import missing, need, run


@pytest.fixture(scope="module")
def built(build):
    return build("smits3")


def demands(built, settings):
    with Farm(built, settings) as farm:
        return farm.run(4)


def first_call(built, settings):
    with Farm(built, settings) as farm, pytest.raises(Stopped) as stop:
        farm.turbines[0].advance()
    return str(stop.value)


FORMS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "upper case": lambda text: text.upper().replace("REFERENCE.CSV", "reference.csv").encode(),
    "fortran comments": lambda text: text.replace("#", "! \xb0").encode("cp1252"),
    "no last line end": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_makes_no_difference(built, tmp_path, form):
    settings = built.settings(tmp_path / "a folder")
    settings.write_bytes(FORMS[form](settings.read_text()))
    table = settings.with_name("reference.csv")
    table.write_bytes(FORMS[form](table.read_text().replace(",", ";")))
    assert np.array_equal(demands(built, settings), demands(built, None))


def test_locale_with_a_decimal_comma_makes_no_difference(built, tmp_path, monkeypatch):
    if not os.path.exists("/usr/share/i18n/locales/de_DE"):  # noqa: PTH110
        missing("the locale sources are not installed")
    run(need("localedef"), "-i", "de_DE", "-f", "ISO-8859-1", tmp_path / "de_DE")
    monkeypatch.setenv("LOCPATH", str(tmp_path))
    expected, before = demands(built, None), locale.setlocale(locale.LC_NUMERIC)
    locale.setlocale(locale.LC_NUMERIC, "de_DE")
    try:
        assert locale.localeconv()["decimal_point"] == ","
        assert np.array_equal(
            demands(built, built.settings(tmp_path, log_file="log.csv")), expected
        )
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)
    assert np.loadtxt(tmp_path / "log.csv", delimiter=",", skiprows=2)[3, 0] == 0.05


def test_reference_gains_and_limits_change_without_a_rebuild(built, tmp_path):
    with Farm(built, built.settings(tmp_path, reference=3.1e6)) as farm:
        farm.run(120)
        assert farm.power == pytest.approx(3.1e6, rel=0.05)
    assert demands(built, built.settings(tmp_path, max_torque=9000))[..., 4].max() == 9000
    assert not np.array_equal(
        demands(built, built.settings(tmp_path, torque_gain=50)), demands(built, None)
    )


@pytest.mark.parametrize(
    ("key", "line", "cause"),
    [
        ("pitch_gain", "pitch_gian = 0.02", "pitch_gian: this library has no such key"),
        ("pitch_gain", "pitch_gain = -1", "pitch_gain: -1 is out of range"),
        ("pitch_gain", "pitch_gain = nan", "pitch_gain: 'nan' is not a finite number"),
        ("pitch_gain", "pitch_gain = 1e999", "pitch_gain: '1e999' is not a finite number"),
        ("pitch_gain", "pitch_gain = 0,02", "the decimal sign is a point"),
        ("pitch_gain", "pitch_gain = 0.02 0.03", "pitch_gain: '0.02 0.03' is not"),
        ("pitch_gain", "pitch_gain =", "pitch_gain: has no value"),
        ("pitch_gain", "max_pitch = 1.5", "max_pitch: already given on line"),
        ("min_pitch", "min_pitch = 2", "min_pitch: 2 is out of range, -0.2 to 0.5 (rad)"),
        ("format", "format = 4", "format: is 4, but this library reads formats 1 to 3"),
        ("reference", "reference = 5.45", "reference: 5.45 to 5.45 W is out of range"),
        ("reference", "reference = lost.csv", "reference: 'lost.csv' is neither"),
        ("turbine", "turbine = 4", "turbine: must be a whole number from 0 to 3"),
    ],
)
def test_bad_entry_names_file_line_and_key(built, tmp_path, key, line, cause):
    settings = built.settings(tmp_path)
    lines = settings.read_text().splitlines()
    number = next(n for n, text in enumerate(lines) if text.startswith(f"{key} ="))
    settings.write_text("\n".join([*lines[:number], line, *lines[number + 1 :]]))
    message = first_call(built, settings)
    assert f"{settings}, line {number + 1}: " in message and cause in message


def test_missing_entry_and_every_truncation_fail(built, tmp_path):
    settings = built.settings(tmp_path)
    text = settings.read_text().rstrip()
    settings.write_text(re.sub(r"(?m)^wind_gain.*", "", text))
    assert re.search(r"line \d+: wind_gain: missing", first_call(built, settings))
    for length in [*range(0, len(text), 97), *range(len(text) - 90, len(text))]:
        settings.write_text(text[:length])
        assert f"{settings}, line " in first_call(built, settings)


def test_bad_series_names_both_files(built, tmp_path):
    settings = built.settings(tmp_path)
    (tmp_path / "reference.csv").write_text("time_s,reference_W\n0,5e6\n10,6e6\n9,5e6\n")
    assert re.search(
        r"reference: .*reference.csv, line 4: the time does not", first_call(built, settings)
    )
