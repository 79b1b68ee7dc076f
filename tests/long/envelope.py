"""`make envelope`: every farm controller, one library each, in all weather."""

import argparse
import itertools
import json
import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from trials import controller_for, judged

from codegen.compiling.library import build_library
from harness.checks import metrics
from modelspec.cases.loading import load_case, parse_override
from modelspec.controllers import FARM_CONTROLLERS, make_controller
from wakegen.building import installed

WINDS = [5, 7, 9, 12, 16, 20, 24]  # m/s
TURBULENCES = [0.04, 0.11, 0.18]
BASES = [0.2, 0.7, 0.95]
DIRECTIONS = [270, 0, 121, 200]  # deg: along the rows, across them, a diagonal, and none
EXAMPLE, MOST_EXCESS = "boersma6", 0.05


def weathers(quick, seed):
    """`quick` gives each wind, turbulence and base one of the directions in turn."""
    grid = itertools.product(WINDS, TURBULENCES, BASES)
    for place, (wind, turbulence, base) in enumerate(grid):
        for turn, direction in enumerate(DIRECTIONS):
            if not quick or turn == place % len(DIRECTIONS):
                yield {
                    "scenario.wind_speed": wind,
                    "scenario.turbulence": turbulence,
                    "reference.base": base,
                    "scenario.wind_direction": direction,
                    "scenario.seed": seed + len(DIRECTIONS) * place + turn,
                }


def run_one(files, keys):
    findings = judged(files, controller_for(EXAMPLE, keys))
    run, figures = findings.run, findings.parts["tracking"]
    each_instant = replace(findings.yardstick, assured=findings.yardstick.allowed)
    wear = findings.parts["wear"].values()
    return {
        "failed": [f"{each.name}: {each.detail}" for each in findings.checks if not each.passed],
        "error": figures["control_nrmse"],
        "excess": figures["lasting_excess"],
        "each_instant": metrics.tracking(run, each_instant)["control_nrmse"],
        "energy_loss": findings.parts["energy"]["loss"],
        "wear": max(np.max(np.divide(each["each"], each["allowed"])) for each in wear),
        "speed": float(
            run.turbines["generator_speed"].max() / run.case.turbine.rated_generator_speed
        ),
        "warnings": [each for each in findings.parts["warnings"] if "too weak" not in each],
    }


def is_miss(row):
    return bool(row["failed"] or row["excess"] > MOST_EXCESS or row["warnings"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=sorted(FARM_CONTROLLERS.keys() - {"greedy"}))
    parser.add_argument("--quick", action="store_true", help="a quarter of the cases")
    parser.add_argument("--seed", type=int, default=1000, help="of the first case")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--workers", type=int, default=-1)
    parser.add_argument("--out", type=Path, default=Path("out/envelope.json"))
    options = parser.parse_args()
    fixed = {"reference.amplitude": 0.1, "scenario.duration": 400, "scenario.step": 0.1}
    if data := os.environ.get("WAKEGEN_TEST_DATA"):
        fixed["reference.file"] = Path(data, "signals/pjm_regd_40min.csv")
    else:
        print("WAKEGEN_TEST_DATA is not set, so the regulation signal is synthetic")
    rows = []
    for kind in options.kinds:
        keys = fixed | {"controller.kind": kind} | dict(map(parse_override, options.set))
        cases = list(weathers(options.quick, options.seed))
        with tempfile.TemporaryDirectory() as scratch:
            library = build_library(make_controller(load_case(EXAMPLE, keys)), Path(scratch))
            with installed(library.path, library.settings) as files:
                done = Parallel(options.workers)(delayed(run_one)(files, keys | x) for x in cases)
        own = [{"kind": kind} | case | row for case, row in zip(cases, done, strict=True)]
        summarise(kind, own)
        rows += own
    options.out.parent.mkdir(parents=True, exist_ok=True)
    options.out.write_text(json.dumps({"format": 1, "cases": rows}, indent=1))
    sys.exit(any(map(is_miss, rows)))


def summarise(kind, rows):
    def column(name):
        return [row[name] for row in rows]

    print(
        f"{kind}: {sum(map(is_miss, rows))} of {len(rows)} missed; control error median "
        f"{np.median(column('error')):.2%}, worst {max(column('error')):.2%} "
        f"({max(column('each_instant')):.2%} against each instant); lasting excess "
        f"{max(column('excess')):.1%}; energy lost {max(column('energy_loss')):.1%}; wear "
        f"{max(column('wear')):.0%} of its limit; speed {max(column('speed')):.3f} of rated",
        flush=True,
    )
    for row in filter(is_miss, rows):
        weather = "{:g} m/s, turbulence {:g}, base {:g}, {:g} deg, seed {}".format(
            *list(row.values())[1:6]
        )
        print(f"  {weather}: excess {row['excess']:.1%};", *row["failed"], *row["warnings"][:1])


if __name__ == "__main__":
    main()
