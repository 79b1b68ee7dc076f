"""`wake_mpc` beside greedy control, the continuous table and `boersma`, on paired seeds."""

import argparse
import os
import tempfile
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from closed_loops import Keys, built
from light_fast_farm import light_case
from scipy import stats

import wakegen
from harness.checks import metrics
from harness.loop.closed_loop import Run
from harness.report import statistics
from harness.studies.kazda import horns_rev_layout
from modelspec.arrays import Array
from modelspec.physics.wake_settings import WAKE_SETTINGS

EXAMPLE = "wake_mpc4"
TUNING_SEEDS = range(101, 117)
QUICK = {"scenario.step": 0.125, "scenario.log_step": 2, "scenario.settle": 300}
# Twice a waked farm's power is still within reach when the wind turns off its rows.
FLAT_OUT = {"reference.basis": "rated", "reference.base": 1, "reference.amplitude": 0}
WANDERING = QUICK | FLAT_OUT | {"scenario.wandering": 10, "scenario.duration": 2400}
GREEDY = {"controller.kind": "greedy"}
TABLE = GREEDY | {"controller.wake_steering": "continuous"}
# Any table gains more if it yaws more. This one gains the most that we found within 250°/h.
TUNED = {"controller.design_spread": 10, "parameters.table_share": 1.25}
TUNED |= {"parameters.table_hysteresis": 0, "parameters.vane_filter_time": 50}
TUNED |= {"parameters.yaw_dead_band": 0.025, "parameters.yaw_patience": 0}
WEATHERS: dict[str, Keys] = {name: {"scenario.wakes": name} for name in WAKE_SETTINGS}
UPSETS: dict[str, Keys] = {
    "vanes biased by 4°": {"scenario.vane_bias": 4},
    "12 % turbulence": {"scenario.turbulence": 0.12},
}


def interval(values: Iterable[float], form: str = "+.1f") -> str:
    """The mean, and half the width of its 95 % interval."""
    found = statistics.interval(list(values))
    return f"{found['mean']:{form}} ± {found['margin']:{form.lstrip('+')}}"


def energy_and_travel(run: Callable[[Keys], Run], keys: Keys, seeds: Iterable[int]) -> Array:
    """(2, seed): mean power, W, and a nacelle's travel, degrees an hour."""
    rows = []
    for seed in seeds:
        made = run({**keys, "scenario.seed": seed})
        late = metrics.settled(made)
        travel = np.ptp(made.turbines["yaw_travel"][late], axis=0).mean() / np.ptp(made.time[late])
        rows.append([made.power[late].mean(), 3600 * np.degrees(travel)])
    return np.transpose(rows)


def energy(names: list[str], count: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        layout = Path(scratch, "horns_rev_1.csv")
        np.savetxt(layout, horns_rev_layout(), "%.2f", ",", header="x_m,y_m", comments="")
        farms: dict[str, Keys] = {
            "row": {},
            "grid": {"farm.grid.columns": 3, "farm.grid.rows": 3},
            "horns-rev": {"farm.layout": layout, "farm.scale": 126 / 80, "scenario.duration": 1500},
        }
        print("| Farm, weather | Table, % | MPC, % | MPC less table | Least of MPC | Travel, °/h |")
        for name in names:
            with ExitStack() as stack:
                keys = WANDERING | dict(farms[name])
                runs = [
                    stack.enter_context(built(EXAMPLE, keys | x))
                    for x in (GREEDY, TABLE | TUNED, {})
                ]
                for weather, more in (WEATHERS | (UPSETS if name == "row" else {})).items():
                    figures = np.array(
                        [energy_and_travel(x, more, range(1, count + 1)) for x in runs]
                    )
                    table, mpc = 100 * (figures[1:, 0] / figures[0, 0] - 1)
                    cells = " | ".join(map(interval, (table, mpc, mpc - table)))
                    travel = ", ".join(f"{each:.0f}" for each in figures[:, 1].mean(axis=1))
                    print(
                        f"| {name}, {weather} | {cells} | {mpc.min():+.1f} | {travel} |", flush=True
                    )


def tune_table(trials: int = 5) -> None:
    """A seeded random search on the row, for each of three tables."""
    ranges = {"table_share": (0.5, 1.5), "table_hysteresis": (0, 0.06), "vane_filter_time": (8, 60)}
    ranges |= {"yaw_dead_band": (0.02, 0.2)}
    low, high = np.transpose(list(ranges.values()))
    with built(EXAMPLE, WANDERING | GREEDY) as run:
        greedy = energy_and_travel(run, {}, TUNING_SEEDS)[0]
    for spread in (7, 10, 13):
        with built(
            EXAMPLE, WANDERING | TABLE | TUNED | {"controller.design_spread": spread}
        ) as run:
            for point in stats.qmc.LatinHypercube(len(ranges), rng=spread).random(trials):
                values = dict(
                    zip(ranges, (low + point * (high - low)).round(2).tolist(), strict=True)
                )
                keys = {f"parameters.{name}": value for name, value in values.items()}
                power, travel = energy_and_travel(run, keys, TUNING_SEEDS)
                gain = 100 * np.mean(power / greedy - 1)
                print(f"{gain:+.2f} % {travel.mean():.0f} °/h: {spread}°, {values}", flush=True)


def derated(count: int) -> None:
    """The estimate of greedy power, and the worst tower."""
    keys = QUICK | {"reference.base": 0.7, "scenario.duration": 1499.9, "scenario.log_step": 0.25}
    seeds = [{"scenario.seed": seed} for seed in range(1, count + 1)]

    def worst_and_error(run: Run) -> tuple[float, float]:
        towers = metrics.loads(run)["damage_equivalent"]["tower_moment"]
        return max(towers), 100 * metrics.tracking(run)["nrmse"]

    with built(EXAMPLE, keys | GREEDY) as run:
        twins = [run(seed).power for seed in seeds]
    with built(EXAMPLE, keys | {"controller.kind": "boersma"}) as run:
        rival = np.array([worst_and_error(run(seed)) for seed in seeds])
    with built(
        EXAMPLE, keys | {"controller.kind": "boersma", "controller.derating": "speed"}
    ) as run:
        slowed = np.array([worst_and_error(run(seed)) for seed in seeds])
        change = interval(100 * (slowed / rival - 1)[:, 0])
        print(f"boersma by speed: worst tower {change} %, error {slowed[:, 1].mean():.2f} %")
    with built(EXAMPLE, keys | {"scenario.record": ["greedy_power"]}) as run:
        for weight in (0, 1):
            runs = [run(seed | {"parameters.fatigue_weight": weight}) for seed in seeds]
            ours = np.array([worst_and_error(each) for each in runs])
            estimates = [each.turbines["record.greedy_power"][:, 0] for each in runs]
            spans = np.reshape([estimates, twins], (2, count, -1, 1200)).mean(axis=3)[..., 1:]
            print(
                f"weight {weight}: worst tower {interval(100 * (ours / rival - 1)[:, 0])} % "
                f"to boersma; error {ours[:, 1].mean():.2f} % against {rival[:, 1].mean():.2f} %; "
                f"greedy power within {np.sqrt(np.mean((spans[0] / spans[1] - 1) ** 2)):.1%} RMS",
                flush=True,
            )


def beyond_greedy(count: int) -> None:
    """Boersma's eq. 24 on PJM's RegD, and the error of a farm that is always steered."""
    signal = Path(os.environ["WAKEGEN_TEST_DATA"], "signals/pjm_regd_40min.csv")
    keys = {"reference.file": signal, "reference.amplitude": 0.5, "controller.wake_steering": False}
    seeds = [{"scenario.seed": seed} for seed in range(1, count + 1)]
    with built("boersma6_yaw", keys) as run:
        runs = {"boersma": [run(seed) for seed in seeds]}
    with built("boersma6_yaw", keys | {"controller.kind": "wake_mpc"}) as run:
        runs["wake_mpc"] = [run(seed) for seed in seeds]
        most = [run(seed | FLAT_OUT) for seed in seeds]
    runs["always steered"] = [
        replace(asked, power=np.minimum(asked.reference, given.power))
        for asked, given in zip(runs["wake_mpc"], most, strict=True)
    ]
    for name, each in runs.items():
        print(name, interval((100 * metrics.tracking(x)["nrmse"] for x in each), ".1f"), "%")
    within = (np.mean((x.power >= x.reference)[metrics.settled(x)]) for x in runs["always steered"])
    print(
        "within the steered power for", interval((100 * x for x in within), ".0f"), "% of the time"
    )


def fast_farm(names: list[str], count: int) -> None:
    """A row of three. The figures are the mean power, the RMS error and the worst tower's load."""
    row = {"farm.grid.columns": 3, "scenario.wandering": 0, "controller.period": 2}
    row |= {"scenario.duration": 600, "scenario.settle": 300, "scenario.wind_direction": 267}
    rival, spared = {"controller.kind": "boersma"}, {"parameters.fatigue_weight": 1}
    # Greedy control gives about 3.3 MW here, and steering 3.9. The rotors' momentum would
    # cover a short peak.
    peak = {"kind": "reference_step", "start": 280, "duration": 400, "watts": 0.6e6}
    peaks, low = {"reference.watts": 3.1e6, "scenario.events": [peak]}, {"reference.base": 0.7}
    rivals: dict[str, tuple[Any, ...]] = {
        "energy": (GREEDY, FLAT_OUT),
        "peaks": (rival | peaks, peaks),
        "fatigue": (rival | low, low, spared | low),
    }
    with tempfile.TemporaryDirectory() as out, light_case(Path(out), 300) as light:
        for name in names:
            for seed in range(1, count + 1):
                for keys in rivals[name]:
                    keys = row | light | keys | {"scenario.seed": seed}
                    report = wakegen.simulate(
                        EXAMPLE, f"{out}/run", host="openfast", plots=False, overrides=keys
                    ).report
                    tracking, towers = report["tracking"], report["loads"]["damage_equivalent"]
                    print(
                        f"{name}, seed {seed}, {report['scenario']['controller']}: "
                        f"{tracking['mean_power']:.0f} W, {tracking['nrmse'] or 0:.2%}, "
                        f"{max(towers['tower_moment']):.3g} N m",
                        flush=True,
                    )


def speed(turns: int = 3) -> None:
    """The worst whole farm step. The native sizes take turns, since a machine's speed drifts."""
    keys = {"scenario.step": 0.125, "scenario.duration": 100, "scenario.settle": 0}
    worst: dict[str, list[float]] = {}
    native = [("native", 10, 8), ("native", 40, 20)]
    for solver, columns, rows in (*native * turns, ("acados", 10, 8)):
        more = {"farm.grid.columns": columns, "farm.grid.rows": rows, "controller.solver": solver}
        with tempfile.TemporaryDirectory() as out:
            report = wakegen.simulate(EXAMPLE, out, plots=False, overrides=keys | more).report
        took = report["timing"]["farm_step"]["max"]
        worst.setdefault(f"{solver} at {columns * rows}", []).append(took)
    for name, each in worst.items():
        ratio = min(each) / min(worst["native at 80"])
        print(f"{name}: {np.round(1e3 * np.sort(each), 2)} ms; the least is {ratio:.1f} times")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "task", choices=["energy", "tune-table", "derated", "eq-24", "fast-farm", "speed"]
    )
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--seeds", type=int, default=5)
    given = parser.parse_args()
    if given.task == "energy":
        energy(given.parts or ["row", "grid", "horns-rev"], given.seeds)
    elif given.task == "fast-farm":
        fast_farm(given.parts or ["energy", "peaks", "fatigue"], given.seeds)
    elif given.task == "speed":
        speed()
    elif given.task == "derated":
        derated(given.seeds)
    elif given.task == "eq-24":
        beyond_greedy(given.seeds)
    else:
        tune_table()
