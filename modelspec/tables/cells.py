"""What one cell looks like: a number, a clock time, a date, or just text."""

import re

NO_VALUE = {"", "-", "--", "---", "na", "n/a", "n/e", "#n/a", "#nv", "null", "none", "nan", "-nan"}
GROUP_MARKS = " \u00a0\u2009\u202f'’"  # between thousands, whatever the decimal mark
MINUS_SIGNS = "\u2212\u2013"


def _number(decimal: str, group: str) -> str:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group}{GROUP_MARKS}]\d{{3}})+|\d+)"
    bare_point = r"\.?" if decimal == "." else ""
    digits = rf"(?:{whole}(?:[{decimal}]\d+|{bare_point})|[{decimal}]\d+)"
    return rf"[-+{MINUS_SIGNS}]?{digits}(?:[eEdD][-+{MINUS_SIGNS}]?\d+)?"


NUMBER_WITH = {".": re.compile(_number(".", ",")), ",": re.compile(_number(",", "."))}
NUMBER = re.compile("|".join(pattern.pattern for pattern in NUMBER_WITH.values()))
NUMBER_AND_UNIT = re.compile(rf"({NUMBER.pattern})\s*([^\W\d_][\w/²]*|[%°])")

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
DATE = (
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    rf"|\d\d?[-/. ]+{_MONTH}[-/, ]+(?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? \d{{4}})"
)
# The hour that comes twice as daylight saving ends may be written 02A and 02B.
CLOCK = (
    r"(?P<hours>\d{1,4})[ab]?:(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?"
    r"(?:\s*(?P<half>[ap])\.?m\.?)?"
    # A short offset must touch the time, or "10:00 -5" would swallow a value.
    r"(?:\s*(?P<zone>(?:utc|gmt|(?<=\d))[-+]\d\d?(?::?\d\d)?|[-+]\d\d:?\d\d|z|utc|[a-z]{1,3}t))?"
)
MOMENT = re.compile(
    rf"(?=.)(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?P<date>{DATE})(?:$|[T_]|,?\s+))?"
    rf"(?:{CLOCK})?",
    re.IGNORECASE,
)
COMPACT_TIMESTAMP = re.compile(r"\d{8}T\d{4}[\d.]*(?:Z|[-+]\d{4})?")
_STAMP = rf"(?:{DATE}(?:[T ]+|$)|(?=\d+:))(?:\d\d?:\d\d[\d:.]*(?: ?[ap]m|z|\+\d\d:?\d\d)?)?"
_ZONE_NOTE = r"(?: ?\([a-z]+\))?"
INTERVAL = re.compile(
    rf"(?P<start>{_STAMP}){_ZONE_NOTE}(?P<dash> ?[-/–] ?| to | bis )(?P<end>{_STAMP}){_ZONE_NOTE}",
    re.IGNORECASE,
)


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(cell) is not None


def is_moment(cell: str) -> bool:
    """A clock time, a date, both, or an interval."""
    return bool(
        MOMENT.fullmatch(cell) or COMPACT_TIMESTAMP.fullmatch(cell) or INTERVAL.fullmatch(cell)
    )


def is_clock(cell: str) -> bool:
    match = MOMENT.fullmatch(cell)
    return bool(match and not match["date"])


def is_date(cell: str) -> bool:
    """A date alone, or at midnight, which is how a spreadsheet stores one."""
    match = MOMENT.fullmatch(cell)
    if not (match and match["date"]):
        return False
    midnight = "12" if (match["half"] or "").lower() == "a" else ""
    clock = "".join(match[part] or "" for part in ("hours", "minutes", "seconds"))
    return not clock.removeprefix(midnight).strip("0.,")


def is_value(cell: str) -> bool:
    return is_number(cell) or is_moment(cell)
