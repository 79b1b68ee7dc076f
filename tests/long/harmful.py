"""`make harmful`: plants poor controllers, and sees whether the verdict fails them.

One is harmful by what it does beside the unchanged controller on the same seed, which is a measure
that the verdict does not have.
"""

import argparse
import math
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from careless import BLOCKS
from joblib import Parallel, delayed
from trials import controller_for, judged

from codegen.compiling.library import build_library
from harness.checks.metrics import settled
from modelspec.controllers import FARM_CONTROLLERS
from wakegen.building import installed

EXAMPLE, GOAL, DRAWS = "boersma6", 0.95, 12  # the last for each weather
FIXED = {"farm.grid.rows": 1, "scenario.duration": 400, "scenario.step": 0.1}
LOST, TOO_FAST, OVER_LIMIT, TRIPLED = 0.05, 1.25, 1.05, 3
# An actuator that stands still counts as travelling this far, in rad/s.
LEAST_TRAVEL = {"yaw_travel": math.radians(0.1), "pitch_travel": math.radians(0.1)}
# The checks whose failing line is about each harm.
NAMED_BY = {
    "energy": {"Tracking", "Energy"},
    "overspeed": {"Stability"},
    "limit": {"Operator's limits"},
    "trip": {"Safety stops"},
    "yaw_travel": {"Wear", "Yaw"},
    "pitch_travel": {"Wear", "Stability"},
}


def weather(chance):
    turn = {"kind": "turn", "start": chance.uniform(0, 200), "duration": chance.uniform(20, 150)}
    keys = {
        "scenario.wind_speed": chance.uniform(5.5, 20),
        "scenario.turbulence": chance.uniform(0.04, 0.16),
        "scenario.wind_direction": chance.choice([270, chance.uniform(0, 360)]),
        "scenario.seed": chance.randrange(10**6),
        "scenario.events": [turn | {"degrees": chance.uniform(-40, 40)}] * (chance.random() < 0.4),
        "reference.base": chance.uniform(0.5, 1),
        "reference.amplitude": 0.1,
    }
    return keys | ({"reference.limit": 3e6} if chance.random() < 0.2 else {})


def changed_parameter(controller, chance):
    """Any one, up to a hundred times larger or smaller, or of the other sign if it may be."""
    free = [each for each in controller.wiring.parameters.values() if each.low < each.high]
    each = chance.choice([each for each in free if each.name != "farm_period"])
    value = controller.values[each.name] or min(each.high, 100) / 10
    value = value * 100 ** chance.uniform(-1, 1) if chance.random() < 0.85 else -value
    return each.name, float(np.clip(value, each.low, each.high))


def harms(run, sound):
    case, kept = run.case, settled(sound)
    if run.failure:
        return []
    limit = case.spec.reference.limit or np.inf
    asked = np.minimum(case.signals["reference"](run.time) if case.has_reference else np.inf, limit)
    given, usual = (np.minimum(each.power, asked)[kept].sum() for each in (run, sound))
    fastest = run.turbines["generator_speed"][kept].max() / case.turbine.rated_generator_speed
    found = {
        "energy": usual - given > LOST * (asked[kept].sum() if case.has_reference else usual),
        "overspeed": fastest > TOO_FAST,
        "limit": run.power[kept].mean() > OVER_LIMIT * limit,
        "trip": bool(run.stops),
    }
    for name, least in LEAST_TRAVEL.items():
        now, before = (np.ptp(each.turbines[name][kept], axis=0).mean() for each in (run, sound))
        found[name] = now > TRIPLED * max(before, least * np.ptp(run.time[kept]))
    return [name for name, applies in found.items() if applies]


def try_library(kind, block, weathers, seed):
    """With a careless `block`, how careless it is; without one, a parameter."""
    chance, rows = random.Random(f"{seed} {kind} {block}"), []
    with tempfile.TemporaryDirectory() as scratch:
        keys = FIXED | {"controller.kind": kind}
        plain = build_library(controller_for(EXAMPLE, keys), Path(scratch, "plain"))
        own, mine = plain, {}
        if block:
            file = Path(scratch, "mine.py")
            file.write_text(
                f"import careless\n\ndef build(controller, case):\n"
                f"    careless.add('{block}', controller)\n"
            )
            mine = {"controller.file": file}
            own = build_library(controller_for(EXAMPLE, keys | mine), Path(scratch, "own"))
        with (
            installed(plain.path, plain.settings) as usual,
            installed(own.path, own.settings) as files,
        ):
            for _ in range(weathers):
                given = keys | weather(chance)
                controller = controller_for(EXAMPLE, given)
                sound = judged(usual, controller)
                rows.append(
                    {"what": f"{kind}, unchanged", "harms": None, "failed": failures(sound)}
                )
                for _ in range(1 if block else DRAWS):
                    name, value = (
                        ("slip", chance.random())
                        if block
                        else changed_parameter(controller, chance)
                    )
                    change = mine | {f"parameters.{name}": value}
                    findings = judged(files, controller_for(EXAMPLE, given | change))
                    wind = f"{given['scenario.wind_speed']:.1f} m/s"
                    rows.append(
                        {
                            "what": f"{kind} in {wind}, {block or name} = {value:.3g}",
                            "harms": harms(findings.run, sound.run) if sound.passed else [],
                            "failed": failures(findings),
                            "is_block": bool(block),
                        }
                    )
    return rows


def failures(findings):
    return {each.name: each.detail for each in findings.checks if not each.passed}


def is_named(row):
    return any(NAMED_BY[harm] & row["failed"].keys() for harm in row["harms"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(FARM_CONTROLLERS))
    parser.add_argument("--weathers", type=int, default=24, help="for each controller's parameters")
    parser.add_argument("--blocks", type=int, default=4, help="careless ones for each controller")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=-1)
    options = parser.parse_args()
    jobs, turn = [], 0
    for kind in options.kinds:
        jobs.append((kind, None, options.weathers))
        # To cap a farm that has no reference is the user's own choice.
        fitting = list(BLOCKS)[3 * (kind == "greedy") :]
        jobs += [(kind, fitting[(turn + k) % len(fitting)], 6) for k in range(options.blocks)]
        turn += options.blocks
    done = Parallel(options.workers)(delayed(try_library)(*job, options.seed) for job in jobs)
    sys.exit(summarise([row for rows in done for row in rows]) < GOAL)


def summarise(rows):
    """Returns the share of the harmful ones that fail with a line about their harm."""
    harmful = [row for row in rows if row["harms"]]
    for row in rows:
        if row["harms"] and not is_named(row):
            print(f"missed: {row['what']}: {', '.join(row['harms'])}; fails", list(row["failed"]))
        elif row["harms"] is None and row["failed"]:
            print(f"fails: {row['what']}:", *row["failed"].values())
    counts, caught = (
        Counter(harm for row in harmful if not named or is_named(row) for harm in row["harms"])
        for named in (False, True)
    )
    for harm, count in counts.items():
        print(f"{harm}: {caught[harm]} of {count}")
    unchanged = [row for row in rows if row["harms"] is None]
    named = sum(map(is_named, harmful))
    print(
        f"{len(rows) - len(unchanged)} changes, of which {len(harmful)} are harmful "
        f"({sum(row['is_block'] for row in harmful)} by a block); "
        f"{sum(bool(row['failed']) for row in harmful)} fail, and {named} with a line about their "
        f"harm: {named / len(harmful):.1%}. {sum(bool(row['failed']) for row in unchanged)} of "
        f"{len(unchanged)} unchanged controllers fail."
    )
    return named / len(harmful)


if __name__ == "__main__":
    main()
