"""Our turbine controller beside ROSCO in OpenFAST, and in the cases that are hardest for it.

Each run's figures are kept in the output folder, and a run that has them is not made again.
"""

import argparse
import json
import shutil
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from itertools import product, repeat
from pathlib import Path
from typing import Any

import numpy as np
from turbine_decks import DECKS, deck_files, mend_decks

import wakegen
from modelspec.cases.loading import EXAMPLES
from modelspec.spec.turbine import TurbineSpec
from modelspec.turbines import make_turbine

Figures = dict[str, float]
COMPARED = ("nrel5mw", "monopile", "semi")
WINDS, SEEDS = (6, 9, 14), (207, 208)  # m/s; seeds that no tuning has seen
OTHER_SEED = 203  # for all but the comparison with ROSCO
DURATION, SETTLE, STEP = 360.0, 60.0, 0.05  # s
SHORT = {"scenario.duration": 200}  # s, for all but the comparison with ROSCO
MPC_WINDS, MPC_FILE = (9, 12, 14, 18), EXAMPLES / "turbine_mpc.py"
ABOVE_RATED = 14  # m/s
# Against ROSCO: the label, and what every case must reach.
BARS = {
    "energy": ("Energy", 0.99),
    "speed": ("Highest rotor speed", 1.02),
    "tower": ("Tower base fore-aft DEL", 1.05),
    "blade": ("Blade root flap DEL", 1.05),
    "platform": ("Platform pitch, standard deviation", 1.1),
    "power": ("Power above rated, standard deviation", 1.5),
    "travel": ("Pitch travel", 1.5),
}


@dataclass(frozen=True)
class Job:
    turbine: str
    wind: float  # m/s
    seed: int
    kind: str = "ours"  # rosco, or a name for what `keys` make of ours
    keys: dict[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return f"{self.turbine}-{self.wind:g}-{self.seed}-{self.kind}"


def run(job: Job, out: Path) -> Figures:
    kept = out / f"{job.name}.json"
    if kept.exists():
        return dict(json.loads(kept.read_text()))
    deck, library, settings = deck_files(out, job.turbine)
    keys = {
        "turbine.file": deck,
        "farm.grid.columns": 1,
        "controller.kind": "greedy",
        "scenario.wind_speed": job.wind,
        "scenario.turbulence": 0.14 * (0.75 + 5.6 / job.wind),  # class B of IEC 61400-1
        "scenario.seed": job.seed,
        "scenario.duration": DURATION,
        "scenario.settle": SETTLE,
        "scenario.log_step": STEP,
    } | job.keys
    other: Any = {"library": library, "parameters": settings} if job.kind == "rosco" else {}
    result = wakegen.simulate("smits3", out / job.name, host="openfast", overrides=keys, **other)
    if result.timeseries.get("time_s", [0])[-1] < keys["scenario.duration"] - STEP:
        raise SystemExit(f"{job.name}: {result.report['checks'][0]['detail']}")
    shutil.rmtree(result.folder / "openfast/wind")
    kept.write_text(json.dumps(figures := _figures(result)))
    return figures


def _figures(result: wakegen.Result) -> Figures:
    report, series = result.report, result.timeseries
    settled, loads = series["time_s"] >= report["scenario"]["settle"], report["loads"]
    fatigue = loads["damage_equivalent"]
    return {
        "energy": report["tracking"]["mean_power"],
        "speed": report["stability"]["highest_speed"],
        "tower": fatigue["tower_moment"][0],
        "side": fatigue["tower_side_moment"][0],
        "blade": fatigue["blade_root_moment"][0],
        "platform": loads["platform_pitch"]["std"][0] if "platform_pitch" in loads else 0.0,
        "power": float(series["power_W"][settled].std()),
        "travel": float(np.abs(np.diff(series["pitch_1_rad"][settled])).sum()),
        "error": report["tracking"]["control_nrmse"] or 0.0,
        "stable": next(each["passed"] for each in report["checks"] if each["name"] == "Stability"),
    }


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        self.out, self.seeds, self._options = options.out, options.seeds, options
        self.turbines = options.turbines

    def results(self, jobs: Iterable[Job]) -> list[tuple[Job, Figures]]:
        jobs = list(jobs)
        with ProcessPoolExecutor(self._options.jobs) as pool:
            return list(zip(jobs, pool.map(run, jobs, repeat(self.out)), strict=True))

    def grid(self, kind: str) -> list[tuple[Job, Figures]]:
        cases = product(self.seeds, self.turbines, self._options.winds)
        return self.results(Job(turbine, wind, seed, kind) for seed, turbine, wind in cases)

    def rosco(self) -> Iterator[str]:
        pairs = list(zip(self.grid("rosco"), self.grid("ours"), strict=True))
        yield f"| Against ROSCO | Bar | {' | '.join(self.turbines)} | All | Cases over the bar |"
        for key, (label, bar) in BARS.items():
            ratios = [
                (job, ours[key] / theirs[key])
                for (job, theirs), (_, ours) in pairs
                if theirs[key] and (key != "power" or job.wind >= ABOVE_RATED)
            ]
            sign = -1 if key == "energy" else 1
            cells = [
                _mean_and_worst([x for job, x in ratios if turbine in (job.turbine, None)], sign)
                for turbine in [*self.turbines, None]
            ]
            missed = [f"{job.name[:-6]}: {x:.1%}" for job, x in ratios if sign * (x - bar) > 0]
            yield f"| {label} | {bar:.0%} | {' | '.join(cells)} | {', '.join(missed) or 'none'} |"

    def mpc(self) -> Iterator[str]:
        """The example `turbine_mpc`, over ROSCO and over our own controller."""
        kinds = {"mpc": {"controller.file": MPC_FILE}, "rosco": {}, "ours": {}}
        labels = {key: label for key, (label, _) in BARS.items() if key != "platform"}
        yield f"| Wind, m/s | Seed | Over | {' | '.join(labels.values())} |"
        for seed, wind in product(self.seeds, MPC_WINDS):
            jobs = (Job("nrel5mw", wind, seed, *kind) for kind in kinds.items())
            (_, mpc), *others = self.results(jobs)
            for job, other in others:
                cells = (f"{mpc[key] / other[key]:.1%}" if other[key] else "" for key in labels)
                yield f"| {wind} | {seed} | {job.kind} | {' | '.join(cells)} |"

    def derated(self) -> Iterator[str]:
        points = product(self.turbines, (8, 14))
        greedy = self.results(Job(*point, OTHER_SEED, "greedy", SHORT) for point in points)
        yield "| Run | Stable | RMS error | Fore-aft DEL, of greedy | Side-side DEL, of greedy |"
        for job, own in greedy:
            cases = product((0.5, 0.2), ("torque", "speed"))
            for each, got in self.results(_derated(job, share, way) for share, way in cases):
                loads = " | ".join(f"{got[key] / own[key]:.2f}" for key in ("tower", "side"))
                yield f"| {each.name} | {got['stable']} | {got['error']:.2%} | {loads} |"

    def events(self) -> Iterator[str]:
        jobs = []
        start: dict[str, Any] = SHORT | {"scenario.start": "feathered", "scenario.settle": 0}
        for name in self.turbines:
            jobs += [Job(name, wind, OTHER_SEED, "start", start) for wind in (8, 14, 22)]
            jobs.append(_operating_gust(name, deck_files(self.out, name)[0]))
        yield "| Run | Highest speed, of rated |"
        yield from (f"| {job.name} | {got['speed']:.3f} |" for job, got in self.results(jobs))


def _mean_and_worst(ratios: list[float], sign: int) -> str:
    if not ratios:
        return ""
    mean = np.exp(np.log([x for x in ratios if x]).mean())
    return f"{mean:.1%} ({sign * max(sign * x for x in ratios):.1%})"


def _derated(greedy: Job, share: float, way: str) -> Job:
    keys = greedy.keys | {"controller.kind": "smits", "controller.derating": way}
    keys |= {"reference.base": share, "reference.amplitude": 0}
    return Job(greedy.turbine, greedy.wind, greedy.seed, f"{way}{100 * share:.0f}", keys)


def _operating_gust(name: str, deck: Path) -> Job:
    """IEC 61400-1, edition 3, equation 17, for class B, in a steady rated wind."""
    turbine = make_turbine(TurbineSpec.model_construct(file=deck))
    wind = round(turbine.rated_wind, 1)
    size = 3.3 * 0.14 * (0.75 * wind + 5.6) / (1 + 0.1 * turbine.diameter / 42)
    gust = {"kind": "gust", "shape": "operating", "start": 60, "duration": 10.5, "change": size}
    keys = {"scenario.turbulence": 0, "scenario.events": [gust], "scenario.duration": 100}
    return Job(name, wind, 0, "gust", keys | {"scenario.settle": 40})


def main() -> None:
    parts = ("rosco", "mpc", "derated", "events")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wheel", type=Path, help="the folder that holds the unpacked rosco wheel")
    parser.add_argument("--iea", type=Path, help="the folder of the IEA 3.4 MW's deck")
    parser.add_argument("--out", type=Path, default=Path("out/turbines"))
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--turbines", nargs="+", choices=DECKS, default=COMPARED)
    parser.add_argument("--winds", nargs="+", type=float, default=WINDS, help="m/s")
    parser.add_argument("--seeds", nargs="+", type=int, default=SEEDS)
    parser.add_argument("--jobs", type=int, default=2, help="runs at a time")
    options = parser.parse_args()
    mend_decks(options.wheel, options.out, options.iea)
    for part in options.parts:
        print(*getattr(Bench(options), part)(), "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
