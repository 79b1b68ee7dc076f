"""Siniscalchi-Minna et al. (2018), section IV."""

import numpy as np
from matplotlib.figure import Figure

from harness.report.drawing import BLUE, ORANGE, legend_above, new_figure
from harness.studies import plots
from harness.studies.study import Job, Lab, Row, Study, Trial, change

_DIRECTIONS = range(180, 361, 30)  # deg
_WEIGHTS = {
    "all": {},
    "tracking": {"parameters.reserve_weight": 0, "parameters.loss_weight": 0},
    "reserve": {"parameters.loss_weight": 0},
    "losses": {"parameters.reserve_weight": 0},
}
_RUN = {"scenario.duration": 700, "scenario.settle": 350, "parameters.move_weight": 300}


def _reserve(trial: Trial) -> float:
    return float((trial.settled("available_power") - trial.settled("power")).sum(axis=1).mean())


def _losses(trial: Trial) -> float:
    return float(trial.settled("power").sum(axis=1).mean() - trial.tracking("mean_power"))


def study(lab: Lab) -> Study:
    trials = lab.once({name: Job("siniscalchi12", _RUN | keys) for name, keys in _WEIGHTS.items()})
    steady = _RUN | {"reference.watts": trials["all"].tracking("mean_reference")}
    swept = lab.once(
        {
            (name, angle): Job(
                "siniscalchi12", steady | _WEIGHTS[name] | {"scenario.wind_direction": angle}
            )
            for name in ("all", "tracking")
            for angle in _DIRECTIONS
        }
    )
    sweeps = {
        label: [
            100 * (pick(swept["all", at]) / pick(swept["tracking", at]) - 1) for at in _DIRECTIONS
        ]
        for label, pick in (("Reserve", _reserve), ("Cable losses", _losses))
    }
    plain, error = trials["tracking"], trials["all"].tracking("max_error")
    return Study(
        "Siniscalchi-Minna 2018: reserve and cable losses",
        "siniscalchi12 in steady wind for 700 s, judged from 350 s, against the same MPC with no "
        "weight on reserve or losses. The sweep holds the mean reference, from 180 to 360°.",
        [
            Row("RMS error", "under 0.12 %", [100 * trials["all"].tracking()], "%"),
            Row("Largest error", "", [100 * error / trials["all"].tracking("mean_reference")], "%"),
            change("Reserve", "+6 %", _reserve(trials["all"]), _reserve(plain), 1),
            change("Cable losses", "-30 %", _losses(trials["all"]), _losses(plain), -1),
            change(
                "Reserve, with only its weight", "", _reserve(trials["reserve"]), _reserve(plain), 1
            ),
            change(
                "Cable losses, with only their weight",
                "",
                _losses(trials["losses"]),
                _losses(plain),
                -1,
            ),
            *(
                Row(f"{label}, over the directions", "", each, "%")
                for label, each in sweeps.items()
            ),
        ],
        [plots.farm_powers({"All four objectives": trials["all"]}), _sweep_plot(sweeps)],
    )


def _sweep_plot(sweeps: dict[str, list[float]]) -> Figure:
    figure, (panel,) = new_figure(2.8)
    for (label, values), colour in zip(sweeps.items(), (BLUE, ORANGE), strict=True):
        panel.plot(np.array(_DIRECTIONS), values, "o-", color=colour, label=label)
    panel.set(xlabel="Wind direction (deg)", ylabel="Change (%)")
    legend_above(panel)
    return figure
