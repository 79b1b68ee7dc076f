"""From keys and their values to cases, all checked before any is run."""

import itertools
import json
import math
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from harness.loop.driver import Progress
from modelspec.cases.loading import absolute_override, parse_override
from modelspec.errors import InputError
from wakegen.building import Overrides, load
from wakegen.hosts import PLANT, find_host

FORMAT = 1
MAX_CASES = 100_000


@dataclass(frozen=True)
class Planned:
    spec: str
    overrides: dict[str, Any]
    point: dict[str, Any]  # those of the overrides that the campaign varies
    identity: str  # changes with anything that could change the result
    about_host: dict[str, str]
    validates: bool  # or only simulates

    @property
    def command(self) -> str:
        sets = [f"{key}={_spelt(value)}" for key, value in self.overrides.items()]
        words = itertools.chain.from_iterable(("--set", each) for each in sets)
        host = [] if self.about_host["name"] == PLANT else ["--host", self.about_host["name"]]
        command = "validate" if self.validates else "simulate"
        return shlex.join(["wakegen", command, self.spec, *host, *words])


def parse_axis(text: str) -> tuple[str, list[Any]]:
    """`key=a,b,c`, or `key=1..5` for whole numbers."""
    key, _, values = (part.strip() for part in text.partition("="))
    if not key or not values:
        raise InputError(f"--over {text}: write it as key=values, such as scenario.wind_speed=8,10")
    if span := re.fullmatch(r"(-?\d+)\.\.(-?\d+)", values):
        return key, list(range(int(span[1]), int(span[2]) + 1)[: MAX_CASES + 1])
    as_array = parse_override(f"{key}=[{values}]")[1]
    if isinstance(as_array, list):
        return key, as_array
    return key, [parse_override(f"{key}={each}")[1] for each in values.split(",")]


def plan(
    spec: str | Path,
    over: Mapping[str, Sequence[Any]],
    overrides: Overrides,
    solver: str | None,
    host: str,
    progress: Progress,
    validates: bool = True,
) -> list[Planned]:
    count = math.prod(map(len, over.values()))
    if not over or not 0 < count <= MAX_CASES:
        raise InputError(f"--over: give keys and values that make from 1 to {MAX_CASES} cases")
    spec = str(Path(spec).absolute() if Path(spec).is_file() else spec)
    fixed = dict(overrides or {}) | ({"controller.solver": solver} if solver else {})
    cases = []
    for values in itertools.product(*over.values()):
        point = {key: _plain(value) for key, value in zip(over, values, strict=True)}
        keys = {key: _plain(absolute_override(key, x)) for key, x in (fixed | point).items()}
        case = load(spec, keys)
        chosen, identity = find_host(host, case), f"{version('wakegen')}-{case.spec_hash}"
        if host != PLANT:
            identity += f"-{host}-{chosen.identity}"
        identity += "" if validates else "-simulated"
        cases.append(Planned(spec, keys, point, identity, chosen.about, validates))
        progress("Checking the cases", len(cases) / count)
    return cases


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    return str(value) if isinstance(value, Path) else value


def _spelt(value: Any, nested: bool = False) -> str:
    """As --set reads it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_spelt(x, True)}" for key, x in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(_spelt(each, True) for each in value) + "]"
    return value if isinstance(value, str) and not nested else json.dumps(value)
