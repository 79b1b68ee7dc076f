"""The linear check finds the faults that OpenFAST showed in the papers' turbine law."""

import re

import pytest
from support import dotted, failed

from harness.checks.turbine_loop import judge_turbine_loop
from harness.checks.verdict import Findings
from modelspec.controllers import make_controller
from modelspec.loading import load_case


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
