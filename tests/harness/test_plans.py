"""What `validate` tells of an MPC's solves: the plan, its costs and bounds, and why one failed."""

import re

import numpy as np
import pytest
from models import written
from support import failed

import wakegen

# The level follows its plan exactly, and climbs as fast as it may until it is near the goal.
CLIMB = """
    before = controller.{level}_block("tank")
    before.output("level", before.previous("next_level", 0, per_turbine=True))
    before.output("clock", before.previous("clock", 0) + before.period)
    mpc = controller.mpc("climb", 6, level="{level}", {more})
    late = mpc.input("clock") > 7.5
    push, x = mpc.control("push", -1, 1), mpc.state("x", mpc.input("level"))
    after = mpc.advance(x, x + push)
    mpc.penalise("goal", after - 20, 2)
    mpc.charge("effort", 3 * push**2)
    mpc.bound("roof", after, high=4, weight=0.5)
    mpc.output("next_level", mpc.planned(1, x))
    {fault}
    controller.farm_block("share").output("power_demand", 1e6)
"""
ON_FARM, ON_TURBINE = ("farm", ""), ("turbine", "period=1, linearisations=1")


def findings_of(validate, folder, where, fault="", **keys):
    file = written(folder, CLIMB.format(level=where[0], more=where[1], fault=fault))
    keys |= {"controller__file": file, "controller__solver": "native", "scenario__duration": 10}
    return validate("nonlinear_mpc", scenario__step=0.25, **keys)


@pytest.mark.parametrize("where", [ON_FARM, pytest.param(ON_TURBINE, marks=pytest.mark.long)])
def test_the_plan_what_happened_the_costs_and_the_bounds(validate, tmp_path, where):
    findings = findings_of(
        validate, tmp_path, where, scenario__plans=[1.5, 99], scenario__plan_turbine=2
    )
    (solve,) = findings.parts["plans"]
    assert (solve["mpc"], solve["time"], solve["turbine"]) == ("climb", 2, 2)
    assert solve["stage_times"] == solve["happened_times"] == [*range(2, 9)]
    levels = np.arange(2, 9)
    assert solve["plan"]["state x"] == pytest.approx(levels, abs=1e-6)
    assert solve["happened"]["state x"] == pytest.approx(levels, abs=1e-6)
    costs = {"goal": 2 * sum((levels[1:] - 20) ** 2), "effort": 18, "roof": 0.5 * (1 + 4 + 9 + 16)}
    for name, cost in costs.items():
        assert solve["costs"][name] == pytest.approx(
            {"cost": cost, "share": cost / sum(costs.values())}, rel=1e-5
        )
    held = {(x["name"], x["side"], x["soft"]): x["stages"] for x in solve["bounds"]}
    assert held == {("push", "high", False): [*range(6)], ("roof", "high", True): [*range(1, 6)]}
    assert not findings.parts["failed_solves"] and "Turbine solves" not in failed(findings)
    assert "at some of these times no MPC was solved" in findings.notes[-1]


CONFLICT = "mpc.bound('floor', after, low=99 * late - 9, stages=2)"


@pytest.mark.parametrize(
    ("where", "fault", "cause"),
    [
        pytest.param(
            ON_FARM,
            CONFLICT,
            "no plan keeps the .*'floor' at stage 2 of turbine 1",
            marks=pytest.mark.long,
        ),
        (ON_TURBINE, CONFLICT, "upper limit of 'push' at stages 0 to 2 of turbine 1"),
        pytest.param(
            ON_FARM,
            "mpc.charge('prize', (7.5 - mpc.input('clock')) * mpc.control('free') ** 2)",
            "'prize' is not convex",
            marks=pytest.mark.long,
        ),
        pytest.param(
            ON_FARM,
            "mpc.penalise('prize', mpc.control('free'), 1 - 2 * late)",
            "'prize' has a negative",
            marks=pytest.mark.long,
        ),
        pytest.param(
            ON_FARM,
            "mpc.penalise('root', push - ca.sqrt(1 - 2 * late), 1)",
            "'root' or its",
            marks=pytest.mark.long,
        ),
    ],
)
def test_a_failed_solve_names_its_term_or_bound(validate, tmp_path, where, fault, cause):
    findings = findings_of(validate, tmp_path, where, fault)
    first = findings.parts["failed_solves"][0]
    assert first["time"] == (7 if where is ON_FARM else 8)
    assert "mine.py, line 17: climb: " in first["cause"] and re.search(cause, first["cause"])
    assert ("Farm steps" if where is ON_FARM else "Turbine solves") in failed(findings)


@pytest.mark.long
def test_a_built_in_mpc_shows_its_plan_in_the_report(tmp_path):
    keys = {"scenario.duration": 20, "scenario.plans": [5], "farm.grid.rows": 1}
    result = wakegen.validate("boersma6", tmp_path, overrides=keys)
    (solve,) = result.report["plans"]
    name = next(iter(solve["plan"]))
    assert solve["plan"][name][0] == pytest.approx(solve["happened"][name][0], abs=1e-5)
    assert f"{solve['mpc']} at 5 s: the plan" in (tmp_path / "report.html").read_text()
