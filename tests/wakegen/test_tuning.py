"""Comparisons over seeds, and the search for parameters."""

import csv
import re
import tomllib

import pytest
from scipy import stats
from support import ROOT

import wakegen
from harness.report.statistics import over_seeds
from wakegen import tune
from wakegen.cli import app

SHORT = {"farm.grid.rows": 1, "scenario.duration": 120, "scenario.step": 0.1}
SHORT |= {"scenario.wind_speed": 18, "scenario.turbulence": 0.1}
TRAVEL, SPEED = "wear.pitch_travel", "stability.highest_speed"


def test_differences_are_paired_by_seed_within_each_weather():
    first, second = [10.0, 20.0, 31.0, 12.0], [11.0, 22.0, 31.5, 13.5]
    rows = [
        {
            "keys": {"scenario.wind_speed": wind, "controller.kind": kind, "scenario.seed": seed},
            "figures": {TRAVEL: wind * value},
        }
        for wind in (1, 2)
        for kind, values in (("a", first), ("b", second))
        for seed, value in enumerate(values)
    ]
    means, differences = over_seeds(rows)
    assert [each["figures"][TRAVEL]["mean"] for each in means] == [18.25, 19.5, 36.5, 39]
    assert [each["against"] for each in differences] == [{"controller.kind": "a"}] * 2
    ours = differences[0]["figures"][TRAVEL]
    theirs = stats.ttest_rel(second, first).confidence_interval()
    assert (ours["mean"] - ours["margin"], ours["mean"] + ours["margin"]) == pytest.approx(theirs)


@pytest.mark.long
def test_campaigns_simulate_and_compare(tmp_path):
    seeds, gain = {"scenario.seed": [1, 2, 3]}, "parameters.pitch_gain"
    options = {"simulate": True, "workers": 1}
    both = wakegen.campaign(
        "boersma6", {gain: [0.03, 0.015]} | seeds, tmp_path, overrides=SHORT, **options
    )
    (difference,) = both.report["differences"]
    change = difference["figures"][TRAVEL]
    assert both.passed and change["mean"] < 0 and "wear.yaw_travel" in difference["figures"]
    table = list(csv.DictReader((tmp_path / "differences.csv").read_text("utf-8").splitlines()))
    assert {row["figure"]: float(row["margin"]) for row in table}[TRAVEL] == change["margin"]

    alone = wakegen.simulate(
        "boersma6",
        tmp_path / "one",
        plots=False,
        overrides=SHORT | {gain: 0.015, "scenario.seed": 3},
    )
    assert both.report["cases"][-1]["nrmse"] == alone.report["tracking"]["nrmse"]
    assert "<img" not in (tmp_path / "one/report.html").read_text("utf-8")

    for name, value in (("a", 0.03), ("b", 0.015)):
        wakegen.campaign(
            "boersma6", seeds, tmp_path / name, overrides=SHORT | {gain: value}, **options
        )
    compared = wakegen.compare(tmp_path / "a", tmp_path / "b", tmp_path / "c").report
    assert compared["figures"][TRAVEL].items() >= change.items()
    with pytest.raises(wakegen.InputError, match="no finished case in common"):
        wakegen.compare(tmp_path / "a", tmp_path, tmp_path / "d")
    with pytest.raises(wakegen.InputError, match="is no campaign"):
        wakegen.compare(tmp_path / "a", tmp_path / "one", tmp_path / "d")


@pytest.mark.long
def test_a_search_gains_on_fresh_seeds_keeps_its_limit_and_resumes(tmp_path):
    def search(most):
        return tune(
            "boersma6",
            {"pitch_gain": (0.005, 0.04)},
            tmp_path,
            minimise=TRAVEL,
            keep={SPEED: (None, most)},
            overrides=SHORT | {"parameters.pitch_gain": 0.03, "parameters.move_weight": 0.2},
            **{"trials": 10, "seeds": 1, "fresh_seeds": 3, "workers": 1},
        )

    report = search(1.15).report
    assert report["passed"] and not set(report["seeds"]) & set(report["fresh_seeds"])
    assert report["fresh"][TRAVEL]["mean"] < 0 and report["fresh"][SPEED]["second"] < 1.15
    table = tomllib.loads((tmp_path / "parameters.toml").read_text("utf-8"))["parameters"]
    assert table == report["parameters"] | {"move_weight": 0.2}
    again = search(1.15).report
    assert again["trials"] == report["trials"] and again["resumed"] == len(report["trials"]) + 6
    hopeless = search(1.0)
    assert not hopeless.passed and SPEED in hopeless.report["faults"][0]


@pytest.mark.parametrize(
    ("vary", "options", "told"),
    [
        ({"thrust_wieght": (1, 2)}, {"minimise": SPEED}, "did you mean 'thrust_weight'"),
        ({"min_thrust": (0.1, 5)}, {"minimise": SPEED}, "within 0.01 to 0.9"),
        ({"thrust_weight": (2, 1)}, {"minimise": SPEED}, "rising"),
        ({"thrust_weight": (1, 2)}, {}, "--minimise or --maximise"),
        pytest.param(
            {"thrust_weight": (1, 2)},
            {"minimise": "loads.thrust_variaton", "seeds": 1},
            "did you mean 'loads.thrust_variation'",
            marks=pytest.mark.long,
        ),
    ],
)
def test_a_search_that_cannot_work_is_refused(tmp_path, vary, options, told):
    with pytest.raises(wakegen.InputError, match=told):
        tune("boersma6", vary, tmp_path / "out", overrides=SHORT, **options)


def test_every_command_of_the_manual_is_offered():
    named = set(re.findall(r"(?m)^\| `([a-z]+)[ `]", (ROOT / "docs/commands.md").read_text()))
    assert "tune" in named
    assert named <= {command.callback.__name__ for command in app.registered_commands}
