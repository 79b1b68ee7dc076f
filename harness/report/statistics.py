"""Figures of many runs: their means over seeds, and paired differences, with 95 % intervals."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

Row = dict[str, Any]
SEED = "scenario.seed"
_WEATHER = ("scenario.", "reference.", "signals.")  # keys that do not belong to the controller

# Where report.json has it: its label, and its unit.
FIGURES = {
    "tracking.mean_power": ("Mean power", "W"),
    "tracking.nrmse": ("RMS error over the mean reference", "-"),
    "tracking.control_nrmse": ("Control error over the mean reference", "-"),
    "energy.loss_to_well_run": ("Energy short of a well-run farm's", "-"),
    "loads.thrust_variation": ("Thrust variation dF", "N2"),
    "loads.damage_equivalent.tower_moment": ("Tower DEL", "N m"),
    "loads.damage_equivalent.tower_side_moment": ("Side-side DEL", "N m"),
    "loads.damage_equivalent.blade_root_moment": ("Blade DEL", "N m"),
    "loads.damage_equivalent.shaft_torque": ("Shaft DEL", "N m"),
    "wear.pitch_travel": ("Pitch travel", "°/s"),
    "wear.yaw_travel": ("Yaw travel", "°/h"),
    "wear.yaw_starts": ("Yaw starts", "1/h"),
}


def figures_in(report: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    """Every number by its dotted path. One that each turbine has is their mean."""
    for key, value in report.items():
        value = value.get("each", value) if isinstance(value, dict) else value
        if isinstance(value, dict):
            yield from figures_in(value, f"{prefix}{key}.")
            continue
        values = value if isinstance(value, list) else [value]
        if values and all(type(each) in (int, float) for each in values):
            yield prefix + key, float(np.mean(values))


def interval(values: Sequence[float]) -> Row:
    """Student's. One value has no `margin`."""
    count, margin = len(values), None
    if count > 1:
        margin = float(stdtrit(count - 1, 0.975) * np.std(values, ddof=1) / math.sqrt(count))
    return {"mean": float(np.mean(values)), "margin": margin, "count": count}


def paired(pairs: Sequence[tuple[Mapping[str, float], Mapping[str, float]]]) -> dict[str, Row]:
    """For each figure: the second less the first, and the mean of each."""
    found = {}
    for name in dict.fromkeys(name for first, _ in pairs for name in first):
        both = np.array([(a[name], b[name]) for a, b in pairs if name in a and name in b])
        if len(both):
            first, second = both.mean(axis=0).tolist()
            found[name] = interval(np.diff(both)[:, 0].tolist()) | {
                "first": first,
                "second": second,
            }
    return found


def relative(difference: Row) -> str:
    if not difference["first"]:
        scale, unit = 1.0, ""
    else:
        scale, unit = 100 / abs(difference["first"]), " %"
    margin = "" if difference["margin"] is None else f" ± {scale * difference['margin']:.2g}"
    return f"{scale * difference['mean']:+.3g}{margin}{unit}"


def over_seeds(rows: Sequence[Row]) -> tuple[list[Row], list[Row]]:
    """The means, and in each weather each controller's difference from the first."""
    groups: dict[str, tuple[Row, dict[Any, Row]]] = {}
    for row in rows:
        keys = {key: value for key, value in row["keys"].items() if key != SEED}
        groups.setdefault(repr(keys), (keys, {}))[1][row["keys"].get(SEED)] = row["figures"]
    means, differences, firsts = [], [], dict[str, tuple[Row, dict[Any, Row]]]()
    for keys, seeds in groups.values():
        every = {name: [x[name] for x in seeds.values() if name in x] for name in FIGURES}
        means.append({"keys": keys, "figures": {k: interval(x) for k, x in every.items() if x}})
        weather = {key: value for key, value in keys.items() if key.startswith(_WEATHER)}
        first_keys, first = firsts.setdefault(repr(weather), (keys, seeds))
        if first is not seeds:
            against = {key: value for key, value in first_keys.items() if key not in weather}
            figures = paired([(first[seed], seeds[seed]) for seed in seeds])
            differences.append({"keys": keys, "against": against, "figures": figures})
    return means, differences
