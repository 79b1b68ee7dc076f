"""Takes a column's heading apart into a name and a unit, and says which names mean what."""

import re
from dataclasses import dataclass, replace

from modelspec.tables.units import Quantity, Unit, find_unit

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_WORD = re.compile(r"[^\W_]+")
_GAP = re.compile(r"[\s_/,:-]+(?:in\s+)?|(?<=[a-z])(?=(?:kW|MW|GW|(?<!m)Hz|mHz)$)|(?=[%°])")
_SPEED = re.compile(r"wind|speed|velocity|^ws|^[uv]\b|^[uv]_", re.IGNORECASE)
_DIRECTION = re.compile(r"dir|^wd", re.IGNORECASE)
_DURATION = re.compile(r"time|zeit|temps|elapsed|duration|period|delay|^t$", re.IGNORECASE)
_UNMISTAKABLE = {"kw", "mw", "gw", "kwh", "mwh", "km", "kmh", "mph", "knots", "rpm", "deg", "rad"}
_MISTAKABLE = {"min", "h", "d", "day", "ms"}
_STATISTICS = {"std", "stdev", "sd", "dev", "min", "max", "gust", "error", "flag", "id"}


@dataclass(frozen=True)
class Label:
    text: str  # as written
    name: str  # lower-case words joined by underscores, without the unit
    unit: Unit | None = None
    remark: str = ""  # stands where a unit would, but is none that we know

    def with_unit(self, text: str) -> "Label":
        """With the unit from a row under the header, or from beside the numbers."""
        text = text.strip("()[]{} ")
        unit = _unit_among(text, bool(_SPEED.search(self.name)))
        return replace(self, unit=unit, remark="" if unit else text)


@dataclass(frozen=True)
class Role:
    """A column that a reader looks for. Names and words are separated by spaces."""

    title: str
    names: str  # the whole name, with nothing between its words
    words: str = ""  # failing that, any word of a name

    def is_name(self, label: Label) -> bool:
        return label.name.replace("_", "") in self.names.split()

    def is_in_name(self, label: Label) -> bool:
        words = set(label.name.split("_"))
        return not words.isdisjoint(self.words.split()) and words.isdisjoint(_STATISTICS)

    def fits(self, label: Label) -> bool:
        return self.is_name(label) or self.is_in_name(label)


def parse_label(text: str) -> Label:
    bare = _BRACKETS.sub(" ", text).strip()
    of_speed = bool(_SPEED.search(bare))
    stem, unit = _split_off_unit(bare, of_speed)
    remarks = [remark.strip() for remark in _BRACKETS.findall(text)]
    for remark in remarks:
        bracketed = _unit_among(remark, of_speed)
        if bracketed and (remark.lower() != "min" or _DURATION.search(stem)):
            return Label(text, _name(stem if unit == bracketed else bare), bracketed)
    return Label(text, _name(stem), unit, "" if unit else " ".join(remarks))


def _name(text: str) -> str:
    return "_".join(_WORD.findall(text.lower()))


def _unit_among(remark: str, of_speed: bool) -> Unit | None:
    """The unit in a remark such as "m", "in km" or "m, UTM 32N", but not in "100 m"."""
    parts = [remark, *re.split(r"[,;]", remark)]
    units = (find_unit(re.sub(r"^(in|en|i) ", "", part.strip()), of_speed) for part in parts)
    return next(filter(None, units), None)


def _only_looks_like_unit(stem: str, ending: str, unit: Unit) -> bool:
    """As in power_min, "wind speed 100 m" and "UTM N"."""
    if unit.quantity is Quantity.TIME:
        return ending.lower() in _MISTAKABLE and not _DURATION.search(stem)
    if unit.quantity is Quantity.LENGTH:
        return bool(_SPEED.search(stem) or _DIRECTION.search(stem)) and stem[-1].isdigit()
    return ending.lower() == "n" and stem.lower() == "utm"


def _split_off_unit(text: str, of_speed: bool) -> tuple[str, Unit | None]:
    for gap in _GAP.finditer(text):
        stem, ending = text[: gap.start()], text[gap.end() :]
        unit = find_unit(ending, of_speed)
        if unit and stem and not _only_looks_like_unit(stem, ending, unit):
            return stem, unit
    words = _WORD.findall(text.lower())
    for place, word in enumerate(words):
        if word in _UNMISTAKABLE:
            return " ".join(words[:place] + words[place + 1 :]) or text, find_unit(word)
    # "Seconds" or "Watts" is both a name and a unit; a lone N is a northing.
    return text, find_unit(text) if len(text) > 2 or text.lower() in ("s", "w") else None
