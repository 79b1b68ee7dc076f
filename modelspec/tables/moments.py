"""Clock times, dates and timestamps as seconds."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta, timezone

import numpy as np

from modelspec.arrays import Array
from modelspec.tables.cells import MOMENT
from modelspec.tables.sheet import Source, quoted

DAY = 86400.0

_DAY_FIRST = ("%d %m %Y", "%d %m %y")
_MONTH_FIRST = ("%m %d %Y", "%m %d %y")
_UNAMBIGUOUS = ("%Y %m %d", "%d %b %Y", "%d %b %y", "%b %d %Y")
_OFFSET = re.compile(r"(?:utc|gmt)?([-+])(\d\d?):?(\d\d)?")
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "est": -5, "edt": -4}


def read_moments(cells: Sequence[str], lines: Sequence[int], source: Source) -> Array:
    """Seconds from the first cell. Whether they increase is for the caller to check."""
    with suppress(ValueError, TypeError):  # ISO 8601 is the usual form, and by far the fastest
        if ":" in cells[0] or "T" in cells[0]:
            first = datetime.fromisoformat(cells[0])
            if min(map(len, cells)) > len("2024-01-01"):
                elapsed = (datetime.fromisoformat(cell) - first for cell in cells)
                return np.array([step.total_seconds() for step in elapsed])
    dates, clocks, zones = zip(*_take_apart(cells, lines, source), strict=True)
    for parts, what in ((dates, "date"), (zones, "time zone")):
        if any(parts) and not all(parts):
            row = [bool(part) for part in parts].index(not parts[0])
            cause = f"{quoted(cells[row])} has {'no' if parts[0] else 'a'} {what}"
            raise source.error(f"{cause}, unlike the rows above", lines[row])
    seconds = np.array(clocks) - _offsets(zones, lines, source)
    seconds = _with_dates(seconds, dates, lines, source) if dates[0] else _across_midnight(seconds)
    return np.round(seconds - seconds[0], 9)


def origins_of(first: str, last: str, span: float) -> list[datetime]:
    """When a record starts, with the day or the month first, where `span` (s) allows either."""
    ends = [(_instant(first, order), _instant(last, order)) for order in _orders(first)]
    misses = {
        start: abs((end.replace(tzinfo=start.tzinfo) - start).total_seconds() - span)
        for start, end in ends
        if start and end
    }
    return [start for start, miss in misses.items() if miss <= min(misses.values())]


def seconds_into(origin: datetime, wanted: str) -> float:
    """Without a date or a zone of its own, `wanted` has that of `origin`."""
    is_iso = re.match(r"\d{4}-|\d\d?:", wanted)
    moment = _instant(wanted, _DAY_FIRST) if is_iso else None
    if moment is None:
        raise ValueError(f"{quoted(wanted)} is neither seconds nor like 2024-03-01 13:45:10")
    if moment.tzinfo and not origin.tzinfo:
        raise ValueError("leave the time zone out, since the file gives none")
    if origin.year == 1 != moment.year:
        raise ValueError("leave the date out, since the file gives none")
    moment = moment.replace(tzinfo=moment.tzinfo or origin.tzinfo)
    seconds = (moment - origin).total_seconds()
    if moment.tzinfo is origin.tzinfo and origin.tzinfo:  # Python then subtracts wall clocks
        seconds += ahead(origin) - ahead(moment)
    return seconds % DAY if moment.year == 1 else seconds


def ahead(moment: datetime) -> float:
    return (moment.utcoffset() or timedelta()).total_seconds()


def _instant(cell: str, order: tuple[str, ...]) -> datetime | None:
    """A clock time alone falls in the year 1."""
    with suppress(ValueError):
        return datetime.fromisoformat(cell)
    match = MOMENT.fullmatch(cell)
    day = match and (_day_number(match["date"], order) if match["date"] else 1)
    if not match or not day:
        return None
    offset = _offset(match["zone"] or "")
    zone = None if offset is None or abs(offset) >= DAY else timezone(timedelta(seconds=offset))
    midnight = datetime.fromordinal(day).replace(tzinfo=zone)
    return midnight + timedelta(seconds=_seconds(*match.groups()[1:5]))


def _orders(cell: str) -> list[tuple[str, ...]]:
    """Nobody who writes dates with points puts the month first."""
    return [_DAY_FIRST] if "." in cell[:6] else [_DAY_FIRST, _MONTH_FIRST]


def _seconds(hours: str | None, minutes: str, seconds: str | None, half: str | None) -> float:
    if hours is None:
        return 0.0
    hour = int(hours) % 12 + 12 * (half in "pP") if half else int(hours)
    return hour * 3600 + int(minutes) * 60 + (float(seconds.replace(",", ".")) if seconds else 0.0)


def _take_apart(
    cells: Sequence[str], lines: Sequence[int], source: Source
) -> list[tuple[str, float, str]]:
    parts = []
    for cell, line in zip(cells, lines, strict=True):
        match = MOMENT.fullmatch(cell)
        if not match:
            forms = "13:45:10 or 2024-03-01 13:45:10"
            cause = f"{quoted(cell)} is not a time like {forms}" if cell else "the time is missing"
            raise source.error(cause, line)
        date, hours, minutes, seconds, half, zone = match.groups()
        parts.append((date, _seconds(hours, minutes, seconds, half), zone))
    return parts


def _offsets(zones: Sequence[str], lines: Sequence[int], source: Source) -> Array | float:
    if len(set(zones)) == 1:
        return 0.0
    offsets = {zone: _offset(zone) for zone in dict.fromkeys(zones)}
    for zone, offset in offsets.items():
        if offset is None:
            cause = f"the time zone changes, and {quoted(zone)} is unknown; write it as +01:00"
            raise source.error(cause, lines[zones.index(zone)])
    return np.array([offsets[zone] for zone in zones])


def _offset(zone: str) -> int | None:
    if match := _OFFSET.fullmatch(zone.lower()):
        return (-1 if match[1] == "-" else 1) * (int(match[2]) * 3600 + int(match[3] or 0) * 60)
    return _ZONE_HOURS[zone.lower()] * 3600 if zone.lower() in _ZONE_HOURS else None


def _across_midnight(seconds: Array) -> Array:
    """A step back by half a day or more is midnight. A smaller one stays, as a fault."""
    steps = np.diff(seconds, prepend=seconds[0])
    days = (steps <= -DAY / 2).astype(int)
    if days.any():
        days -= steps > DAY / 2  # rows that were swapped around midnight
    return seconds + DAY * np.cumsum(days)


def _with_dates(
    seconds: Array, dates: Sequence[str], lines: Sequence[int], source: Source
) -> Array:
    distinct = list(dict.fromkeys(dates))
    readings, failures = [], []
    for order in _orders(dates[0]):
        days = {date: _day_number(date, order) for date in distinct}
        if invalid := [date for date, day in days.items() if day is None]:
            failures.append(dates.index(invalid[0]))
        else:
            numbers = np.array([days[date] for date in dates])
            readings.append(seconds + DAY * (numbers - numbers[0]))
    if not readings:
        row = max(failures)
        raise source.error(f"{quoted(dates[row])} is not a valid date", lines[row])
    if np.array_equal(readings[0], readings[-1]):
        return readings[0]
    # The wrong order makes a month of each midnight.
    unbroken = [reading for reading in readings if np.abs(np.diff(reading)).max() <= DAY]
    if len(unbroken) == 1:
        return unbroken[0]
    row = int(np.argmax(readings[0] != readings[1]))
    cause = f"{quoted(dates[row])} could have the day or the month first; write it as 2024-03-01"
    raise source.error(cause, lines[row])


def _day_number(date: str, order: tuple[str, ...]) -> int | None:
    words = " ".join(re.findall(r"\d+|(?<![a-z])[a-z]{3}", date.lower()))
    for pattern in (*order, *_UNAMBIGUOUS):
        with suppress(ValueError):
            return datetime.strptime(words, pattern).toordinal()
    return None
