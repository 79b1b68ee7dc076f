"""The plant's named wakes beside FAST.Farm, an LES and Horns Rev 1. It needs WAKEGEN_TEST_DATA."""

import argparse
import csv
import os
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
from closed_loops import built
from light_fast_farm import light_case
from wake_fit import fit
from wake_rows import DURATION, ROWS, SETTLE, Row, mean_powers

import wakegen
from harness.plant import Plant
from modelspec.arrays import Array
from modelspec.cases.loading import load_case
from modelspec.physics.wake_settings import WAKE_SETTINGS, WakeSetting

RECORDED = Path(__file__).parents[1] / "tests/recorded/fast_farm_rows.csv"
# SOWFA's DTU 10 MW stand 5 diameters apart. Each row has the span of the recording, s.
LES = {
    Row(False, 5, 8.2, 0.062, 1, yaw=(10.0, 0.0)): (400, 800),
    Row(True, 5, 8.2, 0.062, 1, yaw=(20.0, 0.0)): (1000, 1200),
}
HORNS_REV = np.array([0.986, 0.687, 0.684, 0.678, 0.678, 0.668, 0.662, 0.653, 0.632, 0.620])
_BIN, _DOUBT = 2.5, 5.0  # deg: half the width of the measurements' bin; their direction's doubt
_LONG = {"scenario.duration": 3300, "scenario.step": 0.125, "scenario.log_step": 2}


def data(name: str) -> Path:
    return Path(os.environ["WAKEGEN_TEST_DATA"], name)


def recorded() -> dict[str, list[str]]:
    with RECORDED.open(encoding="utf-8") as file:
        return {name: each for name, *each in csv.reader(file)}


def fast_farm() -> dict[Row, Array]:
    return {row: np.array(recorded()[row.name], float) for row in ROWS}


def les() -> dict[Row, Array]:
    table = np.loadtxt(data("wakes/sowfa_row3_yaw_steps.csv"), delimiter=",", skiprows=1)
    time, power = table[:, 0], table[:, 1:4]
    return {row: power[(time >= a) & (time <= b)].mean(axis=0) for row, (a, b) in LES.items()}


def horns_rev(name: str) -> Array:
    """The six inner rows' share of the front turbine's power, in steady wakes."""
    keys = {"farm.layout": data("layouts/horns_rev_1.csv"), "farm.scale": 126 / 80}
    keys |= {"scenario.wakes": name, "scenario.turbulence": 0, "scenario.wake_turbulence": 0.07}
    offsets = np.arange(-15.0, 16.0, 1.5)
    weights = np.exp(-0.5 * ((offsets[:, None] - np.linspace(-_BIN, _BIN, 11)) / _DOUBT) ** 2)
    powers = []
    for offset in offsets:
        case = load_case("boersma6", keys | {"scenario.wind_direction": 270 + offset})
        powers.append(Plant(case).truth()["power"].reshape(10, 8)[:, 1:-1].mean(axis=1))
    mean = weights.sum(axis=1) @ powers
    return np.asarray(mean[1:] / mean[0])


def on_plant(row: Row) -> dict[str, Array]:
    """One run's eddies favour one side, so a row with a side is also run in its mirror image."""
    mirrored = row._replace(direction=540 - row.direction, yaw=(-row.yaw[0], -row.yaw[1]))
    powers: dict[str, Array] = dict.fromkeys(WAKE_SETTINGS, np.zeros(3))
    for each in (sides := {row, mirrored}):
        with built("smits3_yaw", each.keys() | _LONG) as run:
            for name in powers:
                made = run({"scenario.wakes": name})
                mean = made.turbines["power"][made.time >= SETTLE].mean(axis=0)
                powers[name] = powers[name] + mean / len(sides)
    return powers


def table() -> None:
    """Each cell has the second and third turbine's share, and the farm's gain over greedy."""
    print(f"| Case | Evidence | {' | '.join(f'`{name}`' for name in WAKE_SETTINGS)} |")
    print("|---" * (2 + len(WAKE_SETTINGS)) + "|")
    for source, evidence in (("FAST.Farm", fast_farm()), ("LES", les())):
        powers = {row: {source: theirs} | on_plant(row) for row, theirs in evidence.items()}
        for row, each in powers.items():
            cells = [
                f"{power[1] / power[0]:.2f}, {power[2] / power[0]:.2f}" for power in each.values()
            ]
            if row != row.greedy and row.greedy in powers:
                gains = (each[name].sum() / powers[row.greedy][name].sum() - 1 for name in each)
                cells = [f"{cell}, {100 * x:+.1f} %" for cell, x in zip(cells, gains, strict=True)]
            print(
                f"| {source}: {row.name}{' (fitted)' * row.fitted} | {' | '.join(cells)} |",
                flush=True,
            )
    measured = HORNS_REV[1:] / HORNS_REV[0]
    rows = [horns_rev(name) for name in WAKE_SETTINGS]
    cells = [f"{each.mean():.2f}, off by {np.abs(each - measured).mean():.3f}" for each in rows]
    print(f"| Horns Rev 1, mean of nine | {measured.mean():.2f} | {' | '.join(cells)} |")


def fit_all() -> None:
    rows = {row: powers for row, powers in fast_farm().items() if row.fitted}
    eddies = {row: powers for row, powers in les().items() if row.fitted}
    own = fit(rows, WAKE_SETTINGS["floris"]._replace(secondary_steering=1.0), WakeSetting._fields)
    print("fast-farm", own, flush=True)
    print("blend", fit(rows | eddies, own, WakeSetting._fields), flush=True)
    # Two short spans can settle only two constants, and nothing of the yawed rotor's own loss.
    start = own._replace(more_yaw_loss=WAKE_SETTINGS["floris"].more_yaw_loss)
    print("les", fit(les(), start, ["growth_per_intensity", "lasting_skew"]))


def in_fast_farm(keys: dict[str, object], out: str) -> list[int]:
    run = wakegen.simulate("smits3_yaw", out, host="openfast", plots=False, overrides=keys)
    return [round(each) for each in mean_powers(run.timeseries)]


def record() -> None:
    """The rows that the file lacks."""
    with tempfile.TemporaryDirectory() as out, light_case(Path(out), DURATION - SETTLE) as keys:
        rows = [
            [row.name, *(recorded().get(row.name) or in_fast_farm(row.keys() | keys, f"{out}/run"))]
            for row in ROWS
        ]
    with RECORDED.open("w", encoding="utf-8", newline="") as file:
        header = ["case", "power_1_W", "power_2_W", "power_3_W"]
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def check_grid() -> None:
    """Beside a recording of the whole model on the advised grids, in a steady, uniform wind."""
    whole = np.genfromtxt(data("fastfarm/row3_8mps_yaw_step.csv"), delimiter=",", names=True)
    for yaw, span in ((0.0, slice(400, 450)), (25.0, slice(-50, None))):
        keys = Row(False, 5, 8, 0, 1, yaw=(yaw, 0.0)).keys() | {"scenario.duration": 400}
        with (
            tempfile.TemporaryDirectory() as out,
            light_case(Path(out)) as light,
            mock.patch("harness.hosts.openfast.wind.SHEAR", 0.0),
        ):
            ours = np.array(in_fast_farm(keys | light | {"scenario.settle": 0}, f"{out}/run"))
        theirs = np.array([whole[f"power_{k}_W"][span].mean() for k in (1, 2, 3)])
        print(f"Yaw {yaw:g}°: light {ours / ours[0]}, whole {theirs / theirs[0]}", flush=True)


if __name__ == "__main__":
    tasks = {"table": table, "fit": fit_all, "record": record, "check-grid": check_grid}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", nargs="?", choices=tasks, default="table")
    tasks[parser.parse_args().task]()
