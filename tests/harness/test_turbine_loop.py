"""The linear check finds the faults that OpenFAST showed in the papers' turbine law."""

import re
from dataclasses import replace

import pytest
from support import dotted, failed

from harness.checks.turbine_loop import judge_turbine_loop
from harness.checks.verdict import Findings
from modelspec.cases.loading import load_case
from modelspec.controllers import make_controller
from modelspec.controllers.rotor import pitch
from modelspec.tuning import search


def judged(**keys):
    findings = Findings("", "validate")
    judge_turbine_loop(findings, make_controller(load_case("smits3", dotted(keys))))
    return findings


def test_the_plain_law_fails_afloat_and_the_point_and_mode_are_named():
    findings = judged(turbine__model="iea15mw-semi", controller__turbine_law="plain")
    assert re.search(r"at [\d.]+ m/s.* platform pitch mode grows", failed(findings)["Turbine loop"])


def test_the_plain_law_is_warned_of_3p_on_the_tower():
    note = judged(controller__turbine_law="plain").notes[0]
    assert "also when derated, where 3P meets the tower's mode" in note


@pytest.mark.parametrize("model", ["nrel5mw", "iea15mw-semi"])
def test_the_tuned_law_has_neither_fault(model):
    findings = judged(turbine__model=model)
    assert findings.checks and not failed(findings) and not findings.notes


def test_the_margins_of_a_direct_drive_are_not_lost_to_rounding():
    """Its torque is 2e7 N m, beside angles of 0.1 rad."""
    points = judged(turbine__model="iea15mw", controller__kind="boersma").parts["turbine_loop"]
    assert min(each["modulus_margin"] or 1 for each in points) > 0.35


@pytest.mark.parametrize("derating", ["speed", "torque"])
def test_a_floating_turbine_has_the_margin_at_every_checked_point(derating):
    findings = judged(turbine__model="iea15mw-semi", controller__derating=derating)
    points = [each for each in findings.parts["turbine_loop"] if each["modulus_margin"]]
    low = [each for each in points if each["modulus_margin"] < 0.395]
    assert len(points) > 25 and not findings.notes
    assert all(x["share"] == 1 and x["wind"] < 12 and x["modulus_margin"] > 0.2 for x in low)


def test_a_margin_that_the_users_gains_lack_is_named():
    findings = judged(parameters__pitch_gain=0.033)
    assert not failed(findings)
    assert re.search(r"modulus margin of only 0.[123]\d at .* the aim is 0.4", findings.notes[0])


@pytest.fixture
def retuned():
    """What is tuned under a patch must not be kept."""
    turbine = replace(load_case("smits3").turbine)
    return lambda: search.tune_afresh(turbine, False)


def test_the_tuner_sees_a_change_in_the_blocks(retuned, monkeypatch):
    usual, error = search.tune(load_case("smits3").turbine, False).gains, pitch.without_3p

    def twice_the_error(law, name, speed):
        return 2 * error(law, name, speed) - law.s.speed_reference

    monkeypatch.setattr(pitch, "without_3p", twice_the_error)
    assert retuned().gains.pitch_gain == pytest.approx(usual.pitch_gain / 2, rel=0.15)


@pytest.mark.long
def test_a_margin_out_of_reach_and_a_failed_search_are_told(retuned, monkeypatch):
    monkeypatch.setattr("modelspec.tuning.gains.MARGIN", 1.5)
    monkeypatch.setitem(search._OPTIONS, "maxiter", 2)
    tuning = retuned()
    assert re.search(r"m/s .* where 1.5 is wanted; the optimiser ended with '\w", tuning.shortfall)
    monkeypatch.undo()
    monkeypatch.setattr("harness.checks.turbine_loop.tune", lambda *_: tuning)
    assert judged().notes == [f"the pitch loop was not tuned to the end: {tuning.shortfall}"]


@pytest.mark.parametrize("holding", [0, 1])
def test_a_rotor_short_of_full_power_is_judged_where_its_torque_has_eased(holding):
    """At rated speed its law would ask for full torque, which is no steady point."""
    keys = {"turbine__rated_generator_speed": 100, "turbine__peak_thrust_share": 0.7}
    assert not failed(judged(controller__kind="boersma", turbine__torque_holding=holding, **keys))


def test_a_tuning_is_kept_for_its_own_turbine_and_made_again_if_spoilt(tmp_path, monkeypatch):
    turbine, asked = load_case("smits3").turbine, []
    found = search.tune(turbine, False)
    monkeypatch.setenv("WAKEGEN_CACHE", str(tmp_path))
    monkeypatch.setattr(search, "tune_afresh", lambda *given: asked.append(given) or found)
    kept = search.tune.__wrapped__
    assert kept(turbine, False) == kept(load_case("boersma6").turbine, False) == found
    assert len(asked) == 1
    next(tmp_path.rglob("*.json")).write_text('[{"pitch_gain": 1')
    assert kept(turbine, False) == found
    kept(turbine, True), kept(replace(turbine, inertia=1.01 * turbine.inertia), False)
    assert len(asked) == 4


@pytest.mark.parametrize("output", ["ripple", "pitch_demand"])
def test_the_root_of_a_zero_hides_the_loop_only_if_a_demand_depends_on_it(tmp_path, output):
    (tmp_path / "root.py").write_text(
        "import casadi as ca\n"
        "def build(controller, case):\n"
        "    block = controller.turbine_block('root')\n"
        "    speed = block.input('generator_speed')\n"
        "    swing = ca.sqrt((speed - block.state('last', speed)) ** 2 + block.state('sum', 0))\n"
        "    block.update('last', speed)\n"
        "    block.update('sum', swing / 2)\n"
        f"    block.output('{output}', block.input('pitch_demand') + swing)\n"
    )
    findings = judged(controller__file=tmp_path / "root.py")
    assert ("no slope" in findings.not_judged.get("Turbine loop", "")) == (output != "ripple")
    assert [each.passed for each in findings.checks] == [True] * (output == "ripple")
