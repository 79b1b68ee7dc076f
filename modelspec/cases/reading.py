"""Collects what was taken from each file of a spec, and the warnings that came with it."""

from dataclasses import dataclass, field

from modelspec.errors import InputError
from modelspec.spec.section import Section
from modelspec.tables import Part, Signal, Wind

_PART_KEYS = ("start", "end", "max_gap")


@dataclass
class Reading:
    taken: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, key: str, series: Signal | Wind) -> None:
        self.taken.append(f"{key}: {series.account}")
        self.notes += [f"{key}: {note}" for note in series.notes]


def part_of(section: Section, name: str, prefix: str = "") -> Part:
    """From the keys that stand beside a section's `file`, and share its prefix."""
    values = {key: getattr(section, prefix + key) for key in _PART_KEYS}
    for key, value in values.items():
        if value is not None and getattr(section, f"{prefix}file") is None:
            raise InputError(f"{name}.{prefix}{key}: needs {name}.{prefix}file")
    return Part(f"{name}.{prefix}", **values)
