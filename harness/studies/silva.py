"""Silva et al. (2021), sections III and IV."""

import numpy as np

from harness.studies import plots
from harness.studies.identification import ThrustModel, identify_thrust
from harness.studies.study import Job, Lab, Row, Study, Trial, change

_STEP_TIME, _STEP = 100.0, 1e6  # s, W
_PERIOD = 0.1  # s


def thrust_model(lab: Lab) -> ThrustModel:
    keys = {
        "farm.grid.columns": 1,
        "farm.grid.rows": 1,
        "reference.watts": 2.5e6,
        "scenario.wind_speed": 12,
        "scenario.duration": _STEP_TIME + 40,
        "scenario.log_step": _PERIOD,
        "scenario.events": [{"kind": "reference_step", "start": _STEP_TIME, "watts": _STEP}],
    }
    run = lab.run_all([Job("silva9", keys)])[0].run
    kept = run.time >= _STEP_TIME - 20
    thrust = run.turbines["thrust"][kept, 0].astype(float)
    return identify_thrust(run.time[kept], thrust, _STEP_TIME, _STEP)


def _thrust_spread(trial: Trial) -> float:
    thrust = trial.settled("thrust")
    return float(100 * np.mean(np.ptp(thrust, axis=1) / thrust.mean(axis=1)))


def _saturated(trial: Trial) -> float:
    short = trial.settled("power_demand") - trial.settled("power") > 0.01 * trial.settled("power")
    return float(100 * short.mean())


def study(lab: Lab) -> Study:
    model = thrust_model(lab)
    keys = lab.regulation | {
        "scenario.duration": 1000,
        "scenario.settle": 300,
        "scenario.sensor_noise": 0,
    }
    trials = lab.once(
        {
            (wind, balanced): Job(
                "silva9",
                keys
                | {"scenario.wind_speed": wind}
                | ({} if balanced else {"parameters.thrust_gain": 0}),
            )
            for wind in (13, 12.25)
            for balanced in (True, False)
        }
    )
    rows = [
        Row("Fit of the first-order thrust model", "84 %", [100 * model.fit], "%"),
        Row("Its gain", "", [model.gain], "N/W"),
        Row("Its time constant", "", [model.time_constant], "s"),
        Row("Largest gain with real poles", "uses 0.5", [model.placed_gain(_PERIOD, 1)], "W/(N s)"),
    ]
    for wind, paper in ((13, "3.5 kW"), (12.25, "5 to 7 kW")):
        for balanced, name in ((False, "CCL"), (True, "CCL and TCL")):
            error = trials[wind, balanced].tracking("rms_error") / 1e3
            rows.append(Row(f"RMS error at {wind} m/s, {name}", paper, [error], "kW"))
    noisy = lab.run_all([Job("silva9", keys | {"scenario.sensor_noise": 1})])[0]
    reach = trials[12.25, True].run
    rows += [
        Row("RMS error at 13 m/s with sensor noise", "", [noisy.tracking("rms_error") / 1e3], "kW"),
        Row(
            "Peak reference over greedy power, 12.25 m/s",
            "",
            [100 * reach.reference.max() / reach.case.greedy_power],
            "%",
        ),
    ]
    spreads = [_thrust_spread(trials[13, balanced]) for balanced in (True, False)]
    saturated = [_saturated(trials[12.25, balanced]) for balanced in (True, False)]
    rows += [
        Row("Spread of the thrusts at 13 m/s, CCL and TCL", "none", spreads[:1], "%"),
        change("The same, against CCL alone", "falls", spreads[0], spreads[1], -1),
        Row("Time saturated at 12.25 m/s, CCL", "some", saturated[1:], "%"),
        Row("The same, CCL and TCL", "none", saturated[:1], "%", saturated[0] < saturated[1]),
    ]
    return Study(
        "Silva 2021: saturation and thrust balance",
        "silva9 in steady wind and without sensor noise for 1000 s, judged from 300 s, at rated "
        "power times 0.5 + 0.2 signal. The thrust model is from 2.5 to 3.5 MW at 12 m/s.",
        rows,
        [
            plots.farm_powers({"CCL and TCL at 12.25 m/s": trials[12.25, True]}),
            plots.thrusts({"CCL at 13 m/s": trials[13, False], "CCL and TCL": trials[13, True]}),
        ],
    )
