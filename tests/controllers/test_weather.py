"""Hard corners of `make envelope`, and how a run starts."""

import numpy as np
import pytest

from codegen.sources import generate
from harness.checks import metrics
from harness.hosts.discon import DisconHost
from harness.loop.closed_loop import run_closed_loop
from harness.plant import Plant
from harness.reference import make_reference
from harness.runs.validation import simulate_library
from modelspec.cases.loading import load_case
from modelspec.controllers import make_controller

KINDS = ["boersma", "silva", "kazda", "siniscalchi", "smits"]


@pytest.mark.parametrize(
    ("kind", "wind", "turbulence", "base"),
    [
        ("silva", 6, 0.16, 0.7),
        ("kazda", 9, 0.12, 0.85),
        ("siniscalchi", 24, 0.18, 0.7),
        ("boersma", 5, 0.18, 0.95),
        ("smits", 9, 0.12, 0.85),
        ("smits", 5, 0.04, 0.2),
    ],
)
@pytest.mark.long
def test_hard_weather(install, data, kind, wind, turbulence, base):
    keys = {"controller__kind": kind, "reference__file": data / "signals/pjm_regd_40min.csv"}
    keys |= {"reference__amplitude": 0.1, "reference__base": base, "scenario__seed": 5}
    keys |= {"scenario__wind_speed": wind, "scenario__turbulence": turbulence}
    keys |= {"scenario__duration": 400, "scenario__step": 0.125}
    findings = simulate_library(*install("boersma6", keys), is_brief=True)
    run, figures, kept = findings.run, findings.parts["tracking"], metrics.settled(findings.run)
    assert figures["control_nrmse"] < 0.02 and figures["lasting_excess"] < 0.05
    assert (run.power / run.reference)[kept].max() < 1.07


def test_siniscalchi_does_not_swing_in_a_storm_at_a_low_reference(closed_loop, data):
    keys = {"reference__file": data / "signals/pjm_regd_40min.csv", "reference__base": 0.2}
    keys |= {"reference__amplitude": 0.1, "scenario__wind_speed": 20, "scenario__turbulence": 0.16}
    keys |= {"scenario__duration": 600, "scenario__step": 0.125}
    run = closed_loop("boersma6", controller__kind="siniscalchi", **keys)
    kept = metrics.settled(run)
    assert run.power[kept] == pytest.approx(run.reference[kept], rel=0.02)


@pytest.mark.parametrize("kind", KINDS)
def test_a_start_goes_straight_to_the_reference_though_power_is_not_yet_measured(install, kind):
    keys = {"controller__kind": kind, "reference__base": 0.75, "reference__amplitude": 0}
    keys |= {"scenario__wind_speed": 10, "scenario__duration": 30, "scenario__step": 0.125}
    controller, files = install("boersma6", keys)

    def as_openfast(time, measured):
        return measured | (
            {} if time else dict.fromkeys(("power", "generator_torque"), np.zeros(6))
        )

    asked = []

    def note(time, measured, demands):
        asked.append(0.944 * demands["torque_demand"] @ measured["generator_speed"])

    with DisconHost(files, 6, 0.125) as host:
        run = run_closed_loop(Plant(controller.case), host, distort=as_openfast, observer=note)
    # Not knowing the torque, the first call asks for the greedy curve's. No later one adds to it.
    assert run.power.min() > 0.95 * run.reference[0] and run.power.max() < 1.02 * asked[0]
    assert run.power[run.time > 10] == pytest.approx(run.reference[0], rel=0.03)


def test_the_scenario_does_not_change_the_generated_controller():
    def code(**scenario):
        keys = {"controller.kind": "kazda"} | {f"scenario.{k}": x for k, x in scenario.items()}
        controller = make_controller(load_case("boersma6", keys))
        return {
            name: text.replace(controller.case.spec_hash, "")
            for name, text in generate(controller).files.items()
        }

    assert code() == code(wind_direction=33, wind_speed=17, turbulence=0.15)


@pytest.mark.parametrize("direction", [270, 90])
def test_kazda_foresees_a_change_upwind_from_any_direction(direction):
    keys = {"controller.kind": "kazda", "farm.grid.columns": 2, "farm.grid.rows": 1}
    farm = make_reference(make_controller(load_case("boersma6", keys)))._farm
    upwind, downwind = (0, 1) if direction == 270 else (1, 0)
    samples = {
        "wind_estimate": 8,
        "thrust_estimate": 3.5e5,
        "power": 1.5e6,
        "available_power": 1.7e6,
    }
    samples = {name: np.full(2, float(x)) for name, x in samples.items()}
    samples["wind_angle"] = np.full(2, np.radians(270 - direction))
    for step in range(121):
        samples["thrust_estimate"][upwind] = 3.5e5 if step < 81 else 1e5
        farm(step, samples, {"power_demand": np.full(2, 1.5e6)}, step)
    coming = farm.law.forecast.wind
    assert coming[:, downwind].max() > 8.5 and coming[:, upwind] == pytest.approx(8)


def test_the_iea_15_mw_holds_its_least_speed(closed_loop):
    keys = {"turbine__model": "iea15mw", "farm__grid__columns": 1, "controller__kind": "greedy"}
    keys |= {"scenario__wind_speed": 5, "scenario__turbulence": 0, "scenario__duration": 300}
    run = closed_loop("smits3", scenario__step=0.2, **keys)
    late = run.time > 200
    assert run.turbines["generator_speed"][late] == pytest.approx(0.5236, rel=0.02)
    assert run.power[late].min() > 1e6
