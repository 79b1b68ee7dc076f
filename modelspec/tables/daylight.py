"""Local time across a change of daylight saving, in a table that gives no offsets."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from modelspec.arrays import Array
from modelspec.tables.moments import ahead

HOUR = 3600.0
CENTRAL_EUROPE = "Europe/Brussels"
# One for each rule. The zones that share a rule change at the same hour of their own clocks.
_ZONES = (
    *(CENTRAL_EUROPE, "Europe/London", "Europe/Helsinki", "America/New_York"),
    *("America/Santiago", "Australia/Sydney", "Pacific/Auckland"),
)
_SECOND_PASS = re.compile(r"\d[bB]:\d\d")  # German operators write 02A:59 and then 02B:00
_MOST_SUSPECTS = 1000


def true_seconds(
    origin: datetime, wall: Array, cells: Sequence[str], zone: str | None
) -> tuple[datetime, Array] | None:
    """For wall-clock seconds. Without a `zone`, None unless the clocks change as some zone's do.

    With one, the hour that the clocks skip gives NaN.
    """
    again = wall <= np.maximum.accumulate(np.append(-np.inf, wall[:-1]))
    if (marked := np.array([bool(_SECOND_PASS.search(cell)) for cell in cells])).any():
        again, zone = marked, CENTRAL_EUROPE
    if zone:
        return _in_zone(origin.replace(tzinfo=ZoneInfo(zone)), wall, again)
    steps = np.diff(wall)
    skips = np.isclose(steps, HOUR + np.median(steps), rtol=0, atol=1e-3) if len(steps) else False
    suspects = np.flatnonzero((steps <= 0) | skips)[:_MOST_SUSPECTS]
    for name in _ZONES * bool(len(suspects)):
        local = origin.replace(tzinfo=ZoneInfo(name))
        if any(_offset(local, wall[k], 0) != _offset(local, wall[k + 1], 1) for k in suspects):
            local, true = _in_zone(local, wall, again)
            if (np.diff(true) > 0).all():
                return local, true
    return None


def _offset(origin: datetime, seconds: float, fold: int) -> float:
    return ahead((origin + timedelta(seconds=seconds)).replace(fold=fold))


def _in_zone(origin: datetime, wall: Array, again: Array) -> tuple[datetime, Array]:
    past = 60 * origin.minute + origin.second + origin.microsecond / 1e6
    hours, place = np.unique((wall + past + 1e-6) // HOUR, return_inverse=True)
    first, second = (
        np.array([_offset(origin, HOUR * hour - past + 1, fold) for hour in hours])[place]
        for fold in (0, 1)
    )
    offsets = np.where(again, second, first)
    true = np.where(first < second, np.nan, wall - offsets + offsets[0])
    return origin.replace(fold=int(again[0])), true
