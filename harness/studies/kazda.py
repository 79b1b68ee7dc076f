"""Kazda and Cutululis (2020), section 3, and the same on a real layout in an oblique wind."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from harness.checks.outputs import stacked
from harness.loop.driver import Signals
from harness.reference.controllers.flow_predictor import steps_per_plan
from harness.reference.farm import BuiltInFarm
from harness.studies import plots
from harness.studies.study import Job, Lab, Row, Study, Trial, change, percent
from modelspec.arrays import Array
from modelspec.modelling.controller import Controller

_RUN = {"scenario.duration": 1200, "scenario.settle": 400, "scenario.step": 0.1}
_DISPATCHES = ("static", "proportional", "mpo")
_HORNS_REV_ROTOR = 80.0  # m
_OBLIQUE = 222  # deg; along the farm's diagonal


class Forecasts:
    """The flow predictor's winds. The NumPy twin gives them, since the library keeps its own."""

    def __init__(self, controller: Controller) -> None:
        self._case, self._names = controller.case, controller.wiring.samples
        self._farm = BuiltInFarm(self._case, controller.values, controller.wiring.tables)
        self._calls, self._times, self._winds = 0, list[float](), list[Array]()

    def __call__(
        self, time: float, measured: Mapping[str, Array], demands: Mapping[str, Array]
    ) -> None:
        step, within = divmod(self._calls, self._case.calls_per_period)
        self._calls += 1
        if not within:
            samples = dict(zip(self._names, stacked(demands, self._names), strict=True))
            self._farm(time, samples, {"power_demand": demands["power_demand"]}, step)
            if step % steps_per_plan(self._case) == 0:
                self._times.append(time)
                self._winds.append(self._farm.law.forecast.wind)  # type: ignore[attr-defined]

    def seen(self) -> Signals:
        return {"time": np.array(self._times), "wind": np.array(self._winds)}


def _prediction_errors(trial: Trial) -> Array:
    """(way, step ahead), in percent of the plant's true wind averaged over each step.

    The ways are the predictor, holding the last true wind, and each rotor's true mean wind.
    """
    run, times, winds = trial.run, trial.seen["time"], trial.seen["wind"]
    true = np.array(
        [
            run.turbines["wind"][(run.time > start) & (run.time <= end)].mean(axis=0)
            for start, end in zip(times[:-1], times[1:], strict=True)
        ]
    )
    horizon = winds.shape[1]
    plans = np.flatnonzero(times[: len(true) - horizon] >= run.case.settle)
    coming = np.array([true[k : k + horizon] for k in plans])
    ways = winds[plans], true[plans - 1, None], true[plans[0] :].mean(axis=0)
    return 100 * np.sqrt([np.mean((way / coming - 1) ** 2, axis=(0, 2)) for way in ways])


def _jobs(keys: dict[str, Any]) -> dict[str, Job]:
    return {
        name: Job("kazda80", _RUN | keys | {"controller.dispatch": name}) for name in _DISPATCHES
    }


def _mean_error(trials: list[Trial]) -> Array:
    return 100 * percent(trials, "mean_error") / percent(trials, "mean_reference")


def regular_farm(lab: Lab) -> Study:
    jobs = _jobs({})
    jobs["mpo"] = Job("kazda80", jobs["mpo"].keys, Forecasts)
    for name, job in _jobs({"reference.averaging": 300}).items():
        jobs[f"{name}, 5 min"] = job
    for name in _DISPATCHES[1:]:
        jobs[f"{name}, following"] = _jobs({"parameters.share_following": 1})[name]
    trials = lab.seeded(jobs)
    rms = {name: percent(each) for name, each in trials.items()}
    mean = {name: _mean_error(each) for name, each in trials.items()}
    prediction = np.array([_prediction_errors(trial) for trial in trials["mpo"]])
    following = rms["mpo, following"], rms["proportional, following"]
    return Study(
        "Kazda 2020: dispatch in a farm of 80",
        "kazda80 for 1200 s, judged from 400 s, keeping a reserve of 4 % of the available power "
        "averaged over 1 minute. Both mpo and proportional plan every 20 s.",
        [
            Row("RMS error, mpo", "1.5 %", rms["mpo"], "%"),
            change(
                "RMS error, mpo against proportional", "-36 %", rms["mpo"], rms["proportional"], -1
            ),
            change("RMS error, mpo against static", "-71 %", rms["mpo"], rms["static"], -1),
            change(
                "RMS error, proportional against static",
                "falls",
                rms["proportional"],
                rms["static"],
                -1,
            ),
            # The PI loop leaves only noise in these, so the paper's ratios of them are not judged.
            *(
                Row(f"Mean error, {name}", paper, mean[name], "%")
                for name, paper in zip(_DISPATCHES, ("", "", "43 to 77 % less"), strict=True)
            ),
            change(
                "RMS error, mpo against proportional, 5 minute average",
                "falls",
                rms["mpo, 5 min"],
                rms["proportional, 5 min"],
                -1,
            ),
            Row(
                "The same at 1 minute, both with share_following = 1",
                "",
                100 * (following[0] / following[1] - 1),
                "%",
            ),
            Row("RMS error, mpo with share_following = 1", "", following[0], "%"),
            *(
                Row(f"RMS error of the wind, {what}", paper, prediction[:, way, ahead], "%")
                for what, paper, way, ahead in (
                    ("predicted one step ahead", "5.4 %", 0, 0),
                    ("held for one step", "", 1, 0),
                    ("predicted to the horizon", "", 0, -1),
                    ("held to the horizon", "", 1, -1),
                    ("taken as its own true mean", "", 2, -1),
                )
            ),
        ],
        [
            plots.spread(
                {name.replace(", ", ",\n"): each for name, each in rms.items()}, "RMS error (%)"
            )
        ],
    )


def horns_rev_layout() -> Array:
    """Horns Rev 1, to a metre: ten lines of eight, 560 m apart and leaning by 7 degrees."""
    line, place = np.divmod(np.arange(80), 8)
    return np.column_stack([560.0 * line + 68.25 * place, -555.86 * place])


def horns_rev(lab: Lab) -> Study:
    layout = lab.scratch / "horns_rev_1.csv"
    np.savetxt(layout, horns_rev_layout(), "%.2f", ",", header="x_m,y_m", comments="")
    keys = {"farm.layout": layout, "farm.scale": 126 / _HORNS_REV_ROTOR}
    keys |= dict.fromkeys(("scenario.wind_direction", "controller.design_direction"), _OBLIQUE)
    trials = lab.seeded(_jobs(keys))
    rms = {name: percent(each) for name, each in trials.items()}
    return Study(
        "Kazda's controller on Horns Rev 1",
        f"As above, with the layout scaled from its 80 m rotors, and the wind from {_OBLIQUE}°.",
        [
            Row("RMS error, mpo", "", rms["mpo"], "%"),
            change("RMS error, mpo against proportional", "", rms["mpo"], rms["proportional"], -1),
            change(
                "RMS error, proportional against static", "", rms["proportional"], rms["static"], -1
            ),
        ],
        [plots.spread(rms, "RMS error (%)")],
    )
