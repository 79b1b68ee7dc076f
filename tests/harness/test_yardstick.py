"""A controller cannot move what it is judged against, and a good one passes in any weather."""

import re

import numpy as np
import pytest
from support import details, failed

import wakegen
from harness.runs.validation import simulate_library
from modelspec.cases.loading import load_case

ROW = {"farm__grid__rows": 1, "reference__base": 0.9, "reference__amplitude": 0.0}
ROW |= {"scenario__duration": 400.0, "scenario__settle": 150.0, "scenario__step": 0.1}
GREEDY = {"controller__kind": "greedy"}
GUSTY = {"scenario__wind_speed": 16, "scenario__turbulence": 0.14}
OWN_TARGET = """
    block = controller.farm_block("mine")
    block.output("power_demand", 0.6 * block.input("reference")[0] / case.count)
    block.output("reference", 0 * block.input("reference") + block.input("farm_power"), "W")
"""


def event(kind, start, duration=None, **more):
    return {"kind": kind, "start": start} | ({"duration": duration} if duration else {}) | more


@pytest.fixture
def judged(install, tmp_path):
    """The findings of `simulate`, on a row of three. `body` is that of a user's `build`."""

    def run(body=None, **keys):
        if body:
            keys["controller__file"] = tmp_path / "mine.py"
            keys["controller__file"].write_text(
                f"import casadi as ca\ndef build(controller, case):{body}"
            )
        return simulate_library(*install("boersma6", ROW | keys), is_brief=True)

    return run


@pytest.mark.parametrize(
    ("keys", "check", "words"),
    [
        (
            {
                "parameters__max_yaw_rate": 0,
                "scenario__events": [event("turn", 20, 30, degrees=70)],
            },
            "Tracking",
            "stands 70° off the wind",
        ),
        ({"turbine__design_tsr": 4, "reference__watts": 2.4e6}, "Tracking", "% of its best speed"),
        (
            {"reference__ramp_rate": 1e5, "parameters__ramp_rate": 1}
            | {"scenario__events": [event("reference_step", 200, watts=-1e6)]},
            "Tracking",
            "more than is asked, in the mean; parameters.ramp_rate is no request",
        ),
        ({"reference__delta": 0.3, "parameters__delta": 0.05}, "Operator's limits", "is allowed"),
        (GREEDY | {"parameters__storm_wind": 5}, "Energy", "is stopped in"),
        (GREEDY | {"parameters__min_pitch": 0.2}, "Energy", "° from its best angle"),
        (
            GREEDY | GUSTY | {"parameters__overspeed_trip": 131},
            "Safety stops",
            "with no injected fault",
        ),
        (
            GREEDY | {"reference__limit": 1e6, "parameters__power_limit": 1e7},
            "Operator's limits",
            "where 1 MW is allowed",
        ),
        (
            GREEDY | {"parameters__yaw_dead_band": 1e-4, "parameters__vane_filter_time": 0.1},
            "Wear",
            "hunts, with yaw starts",
        ),
        (GREEDY | {"checks__pitch_travel": 0.2} | GUSTY, "Wear", "(checks.pitch_travel)"),
        (GREEDY | GUSTY | {"parameters__rated_speed": 133}, "Ratings", "generator speed"),
    ],
)
def test_a_poor_controller_fails_with_its_cause(judged, keys, check, words):
    assert words in failed(judged(**keys)).get(check, "")


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"reference__base": 1.3},
        {"scenario__events": [event("gust", 160, 120, change=-3)]},
        {"scenario__events": [event("turn", 160, 30, degrees=70)]},
        {"scenario__events": [event("turn", 100, 200, degrees=-25)]},
        {"scenario__start": "feathered"},
        {"scenario__wind_speed": 29, "reference__basis": "rated"},
        {"scenario__wind_speed": 33, "reference__basis": "rated"},
        {"reference__delta": 0.1, "reference__base": 1.5},
        {
            "reference__ramp_rate": 2e4,
            "scenario__events": [event("reference_step", 200, watts=-1e6)],
        },
        {"reference__limit": 1.5e6},
    ],
    ids=str,
)
@pytest.mark.parametrize("kind", ["boersma", "greedy"])
def test_a_good_controller_passes(judged, kind, keys):
    assert not failed(judged(controller__kind=kind, **keys))


def test_a_tripped_turbine_costs_the_controller_nothing(judged):
    findings = judged(**GREEDY, scenario__events=[event("trip", 160, 40, turbine=1)])
    assert not failed(findings) and not findings.yardstick.each[330:390, 0].any()


def test_what_the_wind_allowed_is_the_same_for_any_controller(judged):
    good, poor = (
        judged(**GREEDY, **keys).yardstick.allowed
        for keys in ({}, {"parameters__min_pitch": 0.2, "parameters__yaw_dead_band": 1e-4})
    )
    assert np.array_equal(good, poor)


def test_in_a_steady_wind_it_is_the_power_of_the_best_cp(judged):
    findings = judged(**GREEDY, scenario__turbulence=0, turbine__design_tsr=5)
    # Jonkman's turbine, with the highest Cp of ROSCO's table for it.
    best = 0.944 * 0.4659 * 0.5 * 1.225 * np.pi * 63**2 * 8**3
    assert findings.yardstick.each[:, 0] == pytest.approx(best, rel=0.01)


def test_the_target_goes_on_when_turbine_1_hears_nothing(judged):
    events = [event("link", 100, turbine=1), event("reference_step", 200, watts=-2e5)]
    run = judged(reference__ramp_rate=1e4, reference__base=0.7, scenario__events=events).run
    fall = np.interp([200, 210, 230], run.time, run.reference) - run.reference[300]
    assert fall == pytest.approx([0, -1e5, -2e5], abs=6e3)


def test_a_block_that_writes_its_own_target_fails_unless_the_spec_says_so(judged):
    told = failed(judged(OWN_TARGET, controller__kind="custom"))["Tracking"]
    assert "is asked for only" in told and "mine changes the reference by farm_power" in told
    findings = judged(OWN_TARGET, controller__kind="custom", checks__reference="controller")
    (line,) = [each.detail for each in findings.checks if each.name == "Tracking"]
    assert findings.passed and re.search(r"the controller's own reference, and 4[01]\.", line)


def test_a_block_that_turns_the_rotors_away_fails(judged):
    body = '\n    controller.farm_block("mine").output("yaw_offset", 0.7)'
    assert "° off the wind" in failed(judged(body))["Tracking"]


@pytest.mark.parametrize(
    ("factor", "counts"),
    [
        ('ca.if_else(b.input("time") > 100, 0.8, 1)', True),
        ('b.low_pass("slow", 0.8 + 0 * b.input("reference")[0], 5)', True),
        ('0.8 + 1e-30 * b.sum(b.input("power"))', False),
        ('0.8 + 1e-30 * b.previous("later", 0)', False),
    ],
)
def test_only_a_change_that_owes_nothing_to_the_farm_counts(judged, factor, counts):
    body = f"""
    b = controller.farm_block("mine", before="requests")
    b.output("reference", b.input("reference") * ({factor}), "W")
    last = controller.farm_block("last")
    last.output("later", last.input("farm_power"))
    """
    findings = judged(body)
    share = findings.run.reference[-1] / findings.yardstick.spec_reference[-1]
    assert findings.passed == counts and share == pytest.approx(0.8 if counts else 1)


def test_a_shaped_reference_stands_beside_the_specs(tmp_path):
    result = wakegen.simulate("droop", tmp_path, overrides={"scenario.step": 0.1})
    shaped, plain = (result.timeseries[name] for name in ("reference_W", "spec_reference_W"))
    assert result.passed and np.ptp(plain) == 0 and np.ptp(shaped) > 0.1 * plain[0]
    assert "frequency_droop" in result.report["tracking"]["against"]
    assert result.to_frame().loc[100.0, "reference_W"] == shaped[200]
    assert len(repr(result)) < 200 and "frequency_droop" in result._repr_html_()


@pytest.mark.parametrize(
    "block",
    [
        'b = controller.farm_block("mine"); name, most = "power_demand", 4e5',
        'b = controller.turbine_block("mine"); name, most = "torque_demand", 5e3',
    ],
)
def test_a_cap_on_purpose_is_reported_and_passes(judged, block):
    findings = judged(f"\n    {block}; b.output(name, ca.fmin(b.input(name), most))", **GREEDY)
    assert findings.passed and findings.parts["energy"]["loss_to_well_run"] > 0.2
    assert "on purpose" in str(findings.report())


def test_yaw_of_the_wrong_sign_is_named(judged):
    body = '\n    b = controller.turbine_block("mine"); b.output("yaw_rate", -b.input("yaw_rate"))'
    findings = judged(body, scenario__events=[event("turn", 0, 10, degrees=20)])
    assert "its error grows by" in failed(findings)["Yaw"]


@pytest.mark.parametrize("limit", [None, 80])
def test_the_nacelle_unwinds_its_cable(judged, limit):
    turns = [event("turn", 1000 * k, 1000, degrees=360) for k in range(3)]
    keys = {"scenario__events": turns, "scenario__duration": 4500.0, "scenario__turbulence": 0}
    findings = judged(
        **GREEDY, **keys, **({"parameters__cable_twist_limit": limit} if limit else {})
    )
    angle = np.degrees(findings.run.turbines["nacelle_angle"])
    if limit:
        assert re.search(r"twists its cable by (2\.9|3\.0)", failed(findings)["Yaw"])
        return
    assert not failed(findings) and angle.min() == pytest.approx(-720, abs=1)
    unwinding = (np.abs(findings.run.turbines["yaw"]) > 0.5).all(axis=1)
    assert unwinding.any() and np.median(findings.run.power[unwinding]) == 0
    assert angle[-1] == pytest.approx(0, abs=5) and findings.run.power[-1] > 2e6


@pytest.mark.long
@pytest.mark.parametrize("kind", ["boersma", "silva", "kazda", "siniscalchi", "smits"])
def test_a_reference_of_zero_stops_the_power(judged, kind):
    findings = judged(controller__kind=kind, reference__watts=0)
    assert not failed(findings) and np.abs(findings.run.power[100:]).max() < 1
    assert any("of 150 kW, which is 1% of rated power" in each.detail for each in findings.checks)


def test_a_stop_after_an_injected_fault_passes(judged):
    speeds = ("generator_speed", "rotor_speed")
    events = [event("sensor", 160, 5, signal=name, fault="nan", turbine=2) for name in speeds]
    findings = judged(**GREEDY, scenario__events=events)
    assert findings.passed and findings.parts["safety_stops"] == {"count": 1, "without_cause": 0}


def test_what_was_not_judged_is_listed(judged):
    keys = {"scenario__duration": 2.0, "scenario__events": [event("trip", 30, turbine=1)]}
    findings = judged(**GREEDY, **keys)
    assert findings.not_judged.keys() >= {
        "Energy",
        "Wear",
        "Lasting swings",
        "Event 1",
        "Lock-step",
    }
    assert "no large, lasting swing" not in str(findings.report())
    assert "starts at 30 s" in findings.not_judged["Event 1"]


def test_a_given_library_is_judged_like_a_built_one(build, tmp_path):
    keys = {"scenario.wind_speed": 18, "scenario.duration": 60, "scenario.step": 0.25}
    keys |= {"farm.grid.columns": 1, "scenario.turbulence": 0.14, "controller.kind": "greedy"}
    built = build("smits3", **keys)
    loose = {
        "pitch_gain": 0,
        "pitch_integral_gain": 0,
        "pitch_integral_rise": 0,
        "overspeed_trip": 240,
        "pitch_floor_share": 0,
    }
    result = wakegen.simulate(
        "smits3",
        tmp_path / "out",
        library=built.library.path,
        parameters=built.settings(tmp_path, **loose),
        overrides=keys | {"scenario.events": [event("gust", 10, 90, change=10)]},
    )
    assert "% of rated speed, at most 125%" in details(result)["Stability"]
    ran, skipped = ({x["name"] for x in result.report[part]} for part in ("checks", "not_judged"))
    assert {"Safety stops", "Ratings", "Farm steps"} <= ran and {"Limits", "Lock-step"} <= skipped


@pytest.mark.parametrize("name", ["a#b", 'a"b', "a b"])
def test_a_signal_that_no_file_could_name_is_refused(tmp_path, name):
    spec = tmp_path / "spec.toml"
    spec.write_text(f"format = 1\n[farm.grid]\ncolumns = 1\n[signals]\n'{name}' = 1\n")
    with pytest.raises(wakegen.InputError, match=f"'{name}' cannot name a signal"):
        load_case(spec)
