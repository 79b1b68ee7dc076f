"""The stability check, on signals whose answer is known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from harness.checks.stability import judge_stability
from harness.checks.verdict import Findings
from harness.loop.closed_loop import Run
from modelspec.cases.loading import load_case

TIME = np.arange(0, 600, 0.1)


@pytest.fixture(scope="module")
def case():
    return load_case("smits3", {"farm.grid.columns": 1})


def verdict(case, reference=3e6, **signals):
    turbines = {"generator_speed": 120.0} | signals
    turbines = {name: (x + 0 * TIME)[:, None] for name, x in turbines.items()}
    findings = Findings("x", "validate")
    judge_stability(findings, Run(case, TIME, reference + 0 * TIME, 0 * TIME, turbines))
    return findings.checks[0]


def gusty(seed):
    """With a standard deviation of 1, and a time scale of 10 s."""
    return lfilter([0.141], [1, -0.99], np.random.default_rng(seed).standard_normal(len(TIME)))


def test_turbulence_passes_however_large(case):
    assert all(verdict(case, pitch=0.1 * gusty(seed)).passed for seed in range(40))


@pytest.mark.parametrize("period", [0.6, 5, 30])
def test_a_limit_cycle_in_turbulence_is_named(case, period):
    check = verdict(case, pitch=0.1 * np.sin(2 * np.pi * TIME / period) + 0.03 * gusty(1))
    assert not check.passed
    told = float(
        check.detail.partition("pitch of turbine 1 swings with a period of ")[2][:4].strip(" s,")
    )
    assert told == pytest.approx(period, rel=0.05)


def test_a_small_swing_passes_but_not_one_that_grows(case):
    swing = np.sin(TIME)
    assert verdict(case, platform_pitch=0.03 * swing).passed
    assert not verdict(case, platform_pitch=0.15 * np.exp((TIME - 600) / 80) * swing).passed


def test_a_swing_that_the_reference_asks_for_passes(case):
    swing = np.sin(TIME / 4)
    assert verdict(case, 3e6 + 1e6 * swing, pitch=0.1 * swing).passed
    assert not verdict(case, 3e6 + 1e6 * np.sin(TIME / 8), pitch=0.1 * swing).passed


def test_overspeed_fails(case):
    assert "130% of rated" in (check := verdict(case, generator_speed=160.0)).detail
    assert not check.passed


def test_a_swing_that_sets_in_late_fails(case):
    assert not verdict(case, pitch=0.1 * np.sin(TIME) * (TIME > 400) + 0.04 * gusty(2)).passed
