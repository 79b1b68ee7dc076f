"""Boersma et al. (2019), sections 5.3 and 5.4."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from harness.checks import metrics
from harness.studies import plots
from harness.studies.study import Job, Lab, Row, Study, Trial, change, percent

_PAPER = {"turbine.kind": "disk", "scenario.duration": 850}
_WITHIN_REACH = 0.27  # an amplitude whose peak lies between the aligned and the steered power
_STEADY = {"scenario.turbulence": 0, "scenario.wake_turbulence": 0.06}


def thrust_weight(lab: Lab) -> Study:
    keys = _PAPER | lab.regulation
    trials = lab.seeded(
        {s: Job("boersma6", keys | {"parameters.thrust_weight": s}) for s in (0, 25, 50)}
    )
    variation = {
        s: np.array([metrics.loads(trial.run)["thrust_variation"] for trial in each])
        for s, each in trials.items()
    }
    return Study(
        "Boersma 2019: the weight on thrust",
        "boersma6 on actuator disks for 850 s, following eq. 23.",
        [
            change("dF, s = 25 against 0", "falls", variation[25], variation[0], -1),
            change("dF, s = 50 against 0", "falls", variation[50], variation[0], -1),
            *(Row(f"RMS error, s = {s}", "unchanged", percent(trials[s]), "%") for s in (0, 50)),
        ],
        [
            plots.farm_powers({f"s = {s}": each[0] for s, each in trials.items()}),
            plots.spread({f"s = {s}": each for s, each in variation.items()}, "dF (N²)"),
        ],
    )


def _pair(keys: dict[str, Any]) -> dict[bool, Job]:
    return {
        steers: Job("boersma6_yaw", keys | {"controller.wake_steering": steers})
        for steers in (True, False)
    }


def _gain(what: str, trials: Mapping[bool, list[Trial]]) -> Row:
    steered, aligned = (percent(trials[steers], "mean_power") for steers in (True, False))
    return Row(f"Most power gained by yaw, {what}", "", 100 * (steered / aligned - 1), "%")


def wake_steering(lab: Lab) -> Study:
    flat_out = {"reference.base": 2, "reference.amplitude": 0, "scenario.settle": 300}
    within = lab.once(_pair(lab.regulation | _STEADY | {"reference.amplitude": _WITHIN_REACH}))
    full = lab.seeded(_pair(lab.regulation | {"reference.amplitude": 0.5}))
    steady = {steers: [trial] for steers, trial in lab.once(_pair(flat_out | _STEADY)).items()}
    errors = {steers: percent(trials) for steers, trials in full.items()}
    better = within[True].tracking() < within[False].tracking()
    rows = [
        Row("RMS error on eq. 24, without yaw", "not tracked", errors[False], "%"),
        Row(
            "With yaw",
            "tracked",
            errors[True],
            "%",
            bool(errors[True].mean() < errors[False].mean()),
        ),
        Row("RMS error within reach, without yaw", "", percent([within[False]]), "%"),
        Row("With yaw", "", percent([within[True]]), "%", better),
        _gain("steady wind", steady),
        _gain("turbulent wind", lab.seeded(_pair(flat_out))),
        _gain("turbulent wind, actuator disks", lab.seeded(_pair(flat_out | _PAPER))),
    ]
    yaws = np.degrees(np.abs(steady[True][0].settled("yaw").mean(axis=0))).reshape(2, 3).mean(0)
    pattern = bool(yaws[2] < min(yaws[:2]))
    for place, yaw, angle in zip(("first", "second", "last"), yaws, (24.3, 16.2, 0), strict=True):
        rows.append(Row(f"Size of the yaw, {place} in a row", f"{angle}°", [yaw], "°", pattern))
    return Study(
        "Boersma 2019: wake steering",
        "boersma6_yaw for 900 s. Eq. 24 is greedy power times 0.8 + 0.5 signal. Within reach, "
        f"the 0.5 is {_WITHIN_REACH} and the wind is steady.",
        rows,
        [
            plots.farm_powers({"Eq. 24, steered": full[True][0], "Aligned": full[False][0]}),
            plots.farm_powers({"Within reach, steered": within[True], "Aligned": within[False]}),
        ],
    )
