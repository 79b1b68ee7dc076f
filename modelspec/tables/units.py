"""The units that a header may give, each with its factor to SI."""

import math
import re
import unicodedata
from enum import Enum
from typing import NamedTuple


class Quantity(Enum):
    """The value lists the usual units, for messages."""

    TIME = "s, ms, min or h"
    LENGTH = "m, km or ft"
    SPEED = "m/s, km/h, mph or knots"
    ANGLE = "deg or rad"
    POWER = "W, kW, MW or GW"
    FREQUENCY = "Hz or mHz"
    RATIO = "- or %"
    OTHER = ""


class Unit(NamedTuple):
    quantity: Quantity
    factor: float


DEGREE = Unit(Quantity.ANGLE, math.pi / 180)
MILLIHERTZ = Unit(Quantity.FREQUENCY, 1e-3)

_SPELLINGS = {
    Quantity.TIME: {
        "s sec secs second seconds": 1.0,
        "ms msec millisecond milliseconds": 1e-3,
        "min mins minute minutes": 60.0,
        "h hr hrs hour hours": 3600.0,
        "d day days": 86400.0,
    },
    Quantity.LENGTH: {
        "m metre metres meter meters": 1.0,
        "km kilometre kilometres kilometer kilometers": 1e3,
        "cm": 1e-2,
        "mm": 1e-3,
        "ft foot feet": 0.3048,
        "mi mile miles": 1609.344,
    },
    Quantity.SPEED: {
        "m/s mps m/sec ms-1 meters/second metres/second meter/second meters/s": 1.0,
        "km/h kmh kph kmph km/hr kilometers/hour": 1 / 3.6,
        "mph miles/hour": 0.44704,
        "ft/s": 0.3048,
        "kt kts knot knots": 1852 / 3600,
    },
    Quantity.ANGLE: {
        "rad radian radians": 1.0,
        "deg degs degree degrees ° degt degn °n °e degrees/north degrees/east": DEGREE.factor,
    },
    Quantity.POWER: {
        "w watt watts": 1.0,
        "kw kilowatt kilowatts": 1e3,
        "mw megawatt megawatts": 1e6,
        "gw gigawatt gigawatts": 1e9,
    },
    Quantity.FREQUENCY: {"hz hertz": 1.0, "mhz millihertz": MILLIHERTZ.factor, "khz": 1e3},
    Quantity.RATIO: {"- pu fraction normalised normalized": 1.0, "% pct percent": 0.01},
    Quantity.OTHER: {
        "n nm rad/s radps rad/sec m/s2 mps2 v j kg kg/m3 pa": 1.0,
        "kn knm kv kj kvar kpa": 1e3,
        "mn mnm mj mvar": 1e6,
        "hpa": 100.0,
        "wh": 3600.0,
        "kwh": 3.6e6,
        "mwh": 3.6e9,
        "gwh": 3.6e12,
        "rpm": math.pi / 30,
        "deg/s degps deg/sec °/s": DEGREE.factor,
    },
}
_UNITS = {
    spelling: Unit(quantity, factor)
    for quantity, groups in _SPELLINGS.items()
    for spellings, factor in groups.items()
    for spelling in spellings.split()
}
_AS_PRINTED = {name.lower(): name for name in ("W", "kW", "MW", "GW", "Hz", "mHz", "kHz")}
_OF_A_SPEED = {"ms": "m/s", "kn": "knots"}  # not milliseconds and kilonewtons there


def unit_name(unit: Unit) -> str:
    if unit.quantity is Quantity.OTHER:  # many share a factor
        return "SI units" if unit.factor == 1 else f"its unit, times {unit.factor:.4g} for SI"
    name = next(spelling for spelling, known in _UNITS.items() if known == unit)
    return _AS_PRINTED.get(name, "fractions" if name == "-" else name)


def find_unit(text: str, of_speed: bool = False) -> Unit | None:
    """In any case, since headers are often all capitals or all small: mw is megawatts."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).lower().replace("\u2212", "-")
    text = re.sub(r"_per_| per |_", "/", text.strip())
    text = re.sub(r"[\s.·*^]|(?<=n)-(?=m)", "", text)
    return _UNITS.get(_OF_A_SPEED.get(text, text) if of_speed else text)
