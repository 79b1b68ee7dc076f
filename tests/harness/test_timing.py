"""`timing` measures the worst case and can fail. No test here holds a time to a figure."""

import json

import pytest
from support import wakegen_command

import wakegen

BRIEF = {"scenario.duration": 10, "scenario.step": 0.25}


def test_report_has_every_case_and_the_footprint(tmp_path):
    generous = {"budget.farm_step": 1e3, "budget.turbine_step": 1e3}
    result = wakegen.timing("boersma6", tmp_path, overrides=BRIEF | generous)
    timing = result.report["timing"]
    assert result.passed and timing["first_call"]
    stress = timing["stress"]
    assert stress.keys() == {"steps", "saturation", "cold_start", "cold_cache", "iteration_cap"}
    assert stress["iteration_cap"]["max_iterations"] == 60 > stress["steps"]["max_iterations"]
    for name in ("farm_step", "turbine_step"):
        step = timing[name]
        assert 0 < step["median"] <= step["p99"] <= step["max"] <= step["worst_case"]["max"]
        assert step["worst_case"]["max"] >= stress["iteration_cap"][name]["max"]
    assert all(timing["footprint"][f"{part}_bytes"] > 0 for part in ("code", "static", "stack"))


@pytest.mark.long
def test_a_missed_budget_names_the_step(tmp_path):
    keys = BRIEF | {"budget.farm_step": 1e-12, "budget.turbine_step": 1e3}
    settings = [f"--set={key}={value}" for key, value in keys.items()]
    done = wakegen_command("timing", "smits3", "--out", tmp_path, *settings)
    assert done.returncode == 1 and "budget.farm_step" in done.stdout
    checks = json.loads((tmp_path / "report.json").read_text())["checks"]
    assert [check["name"] for check in checks if not check["passed"]] == ["Farm step time"]
