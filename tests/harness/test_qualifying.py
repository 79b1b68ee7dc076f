"""The arithmetic of the operators' tests, on responses that are known in closed form."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.signal import lfilter

from harness.qualifying.programme import Programme
from harness.qualifying.swing import Swing
from harness.yardstick.response import asked_response
from modelspec.cases.support import find_support
from modelspec.spec.grid import SupportSpec, SwingSpec

STEP = 0.01


def figures(service, gain=1.0, lag=0.0, delay=0.0, change=lambda time, response: response):
    """Of a farm that gives what is asked through a lag and a delay, on top of a swaying wind."""
    support = find_support(SupportSpec(service=service, capacity=1e6), 20e6, 0)

    def farm(frequency, duration):
        time = np.arange(0, duration, STEP)
        asked = asked_response(support, time, frequency(time - delay))
        kept = np.exp(-STEP / lag) if lag else 0
        response = gain * lfilter([1 - kept], [1, -kept], asked)
        return time, 9e6 + 2e6 * np.sin(time / 7) + change(time - 5, response) * asked.any()

    found = {}
    for trial in Programme(support, farm, 5).trials():
        found |= {f"{trial.name}: {each.name}": each for each in trial.figures}
    return found


@pytest.mark.parametrize(
    ("gain", "passes"), [(0.94, False), (0.96, True), (1.19, True), (1.21, False)]
)
def test_a_steady_response_on_both_sides_of_each_limit(gain, passes):
    for figure in (
        figures("lfsm", gain)[f"Step, {way}: Steady response"] for way in ("up", "down")
    ):
        assert figure.value == pytest.approx(gain) and (figure.margin >= 0) == passes


@pytest.mark.parametrize(("lag", "delay"), [(0.1, 0.45), (0.1, 0.55), (0.25, 0.2), (0.25, 0.3)])
def test_the_times_of_a_lag_and_a_delay(lag, delay):
    found = figures("dynamic-containment", 1, lag, delay)
    for name, level, limit in (("Start", 0.05, 0.5), ("Full response", 0.95, 1)):
        figure, exact = found[f"Step, up: {name}"], delay - lag * np.log(1 - level)
        assert figure.value == pytest.approx(exact, abs=2 * STEP)
        assert (figure.margin >= 0) == (exact <= limit)


def ramp_through(lag, delay):
    """FCR-D's power and energy at 7.5 s. Its ramp asks for all within 0.4 / 0.24 s."""
    rise, time = 0.4 / 0.24, 7.5 - delay
    power = 1 - lag / rise * (np.exp(rise / lag) - 1) * np.exp(-time / lag)
    return power, time - rise / 2 - lag * power


@pytest.mark.parametrize(("lag", "delay"), [(3.3, 0), (3.5, 0), (0.2, 3.2), (0.2, 3.35)])
def test_the_power_and_energy_of_fcr_d(lag, delay):
    found = figures("fcr-d", 1, lag, delay)
    names = ("Ramps: Power at 7.5 s", "Ramps: Energy in 7.5 s")
    for name, exact, limit in zip(names, ramp_through(lag, delay), (0.86, 3.2), strict=True):
        assert found[name].value == pytest.approx(exact, abs=0.01)
        assert (found[name].margin >= 0) == (exact >= limit)


def distance(lag, delay):
    """From -1, of FCR-D's loop with straight lines between the tested periods."""
    s = 2j * np.pi / np.array([10, 15, 25, 40, 50, 60, 70])
    loop = np.exp(-delay * s) / (lag * s + 1) * 1450 / 0.4 * 50 / 23000 / (240 / 23 * s + 0.5)
    return np.abs(1 + np.interp(np.linspace(0, 7, 9000), range(8), np.append(0, loop))).min()


@pytest.mark.parametrize("beyond", [-0.05, 0.05])
def test_the_stability_margin_on_both_sides(beyond):
    delay = brentq(lambda x: distance(1, x) - 0.43, 0, 1.5) + beyond
    figure = figures("fcr-d", 1, 1, delay)["Sines: Stability"]
    assert figure.value == pytest.approx(distance(1, delay), abs=0.006)
    assert (figure.margin >= 0) == (beyond < 0)


def test_a_loop_that_goes_round_the_circle_is_not_stable():
    assert distance(0.1, 4) > 0.43
    assert figures("fcr-d", 1, 0.1, 4)["Sines: Stability"].value < 0


@pytest.mark.parametrize(("gain", "passes"), [(0.45, False), (0.5, True)])
def test_the_performance_of_fcr_n(gain, passes):
    s = 2j * np.pi / np.array([10, 15, 25, 40, 50, 60, 70, 90, 150, 300])
    grid = 600 / 0.1 * 50 / 42000 / (380 / 42 * s + 0.5)
    exact = np.abs(0.95 * grid / (1 + gain / (2 * s + 1) * grid) / (70 * s + 1)).max()
    figure = figures("fcr-n", gain, 2)["Sines: Performance"]
    assert figure.value == pytest.approx(exact, rel=0.01) and (figure.margin >= 0) == passes


@pytest.mark.parametrize(
    ("options", "missed"),
    [
        ({"gain": 1.3, "delay": 0.65}, []),
        ({"gain": 1.3, "delay": 0.75}, ["Activation", "Support for 5 s", "Ready again"]),
        ({"gain": 0.99}, ["Activation", "Support for 5 s", "Ready again"]),
        ({"gain": 1.34}, []),
        ({"gain": 1.36}, ["Overdelivery"]),
        ({"gain": 1.65}, ["Overdelivery"]),
        ({"gain": 1.68}, ["Overdelivery", "Release"]),
        (
            {
                "gain": 1.1,
                "change": lambda t, x: x - 0.24e6 * (abs(t - 60) < 30) * np.sin((t - 30) / 19.1),
            },
            [],
        ),
        (
            {
                "gain": 1.1,
                "change": lambda t, x: x - 0.26e6 * (abs(t - 60) < 30) * np.sin((t - 30) / 19.1),
            },
            ["Recovery"],
        ),
    ],
)
def test_each_limit_of_ffr(options, missed):
    assert [x.name for x in figures("ffr", **options).values() if x.margin < 0] == missed


def test_the_swing_falls_by_its_inertia_and_settles_by_its_droop():
    swing = Swing(SwingSpec(load=1e9, loss=5e7, inertia=5, damping=1.5), 50, STEP)
    hertz = [swing.advance(-5e7) for _ in range(30000)]
    assert (50 - hertz[4]) / (5 * STEP) == pytest.approx(50 * 0.05 / 10, rel=0.01)
    assert 50 - hertz[-1] == pytest.approx(50 * 0.05 / (1.5 + 1 / 0.08), rel=1e-3)
