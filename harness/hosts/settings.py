"""A build's DISCON.IN as the harness reads it, and copies with some entries changed."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from harness.hosts.discon import Installation
from modelspec.cases.case import Series
from modelspec.modelling.controller import Controller
from modelspec.modelling.recording import recorded
from modelspec.tables import read_text

Entries = Mapping[str, float | str | Series]
_ENTRY = re.compile(r"""\s*(\w+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^#!]*))""")


def read_entries(path: Path) -> dict[str, str]:
    """The library itself is the judge of whether the file is right."""
    found = filter(None, map(_ENTRY.match, read_text(path).splitlines()))
    return {each[1].lower(): each[each.lastindex or 0].strip() for each in found}


def copy_with(settings: Path, folder: Path, changes: Entries) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    entries = read_entries(settings) | {"log_file": "none"}
    for key, value in entries.items():
        if (
            key not in ("log_file", "record")
            and value
            and (table := settings.parent / value).is_file()
        ):
            entries[key] = f'"{table.absolute()}"'
    for key, change in changes.items():
        if isinstance(change, Series):
            rows = np.column_stack([change.time, change.values])
            np.savetxt(folder / f"{key}.csv", rows, delimiter=",")
            entries[key] = f"{key}.csv"
        else:
            entries[key] = change if isinstance(change, str) else repr(float(change))
    lines = [f"{key} = {value}\n" for key, value in entries.items()]
    (folder / "DISCON.IN").write_text("".join(lines) + "end\n", encoding="utf-8")
    return folder / "DISCON.IN"


def with_entries(installation: Installation, folder: Path, entries: Entries) -> Installation:
    return replace(installation, settings=copy_with(installation.settings, folder, entries))


def with_recording(settings: Path, folder: Path, controller: Controller | None) -> Path:
    """The same file, or else a copy that records what the spec asks for."""
    names = ", ".join(each.name for each in recorded(controller)) if controller else ""
    entries = read_entries(settings) if names else {}
    if entries.get("record", "") == names:
        return settings
    log = entries.get("log_file", "none")
    log = log if log.lower() == "none" else f'"{(settings.parent / log).absolute()}"'
    return copy_with(settings, folder, {"record": names, "log_file": log})
