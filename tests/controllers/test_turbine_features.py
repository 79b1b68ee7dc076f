"""The compiled turbine controller's starts, stops, dampers and limits, on the plant."""

import numpy as np
import pytest
from given_wind import Turbines
from plain_api import PlainApi
from scipy.signal import lfilter

from harness.checks.metrics import damage_equivalent_load
from modelspec.constants import POWER_ROOM
from modelspec.signals import PITCH_OFFSETS
from modelspec.signals import TurbineState as State

STEP = 0.1
MODELS = ["nrel5mw", "iea15mw", "iea15mw-semi"]


def built_for(build, model):
    return build("smits3", controller__kind="greedy", turbine__model=model, scenario__step=STEP)


def drive(built, seconds, wind, demand=None, start="running", once=0.0, parameters=None, nod=1):
    """Three turbines, each in its own `wind(time)`. `once` is the wind's harmonic at 1P, m/s."""
    case = built.case.with_scenario(start=start)
    zero, rows = np.zeros(3), []
    rotors = Turbines(case, wind(0) + zero, once)
    with PlainApi(built, parameters=parameters) as api:
        for time in np.arange(0, seconds, STEP):
            asked = demand(time) if demand else case.turbine.rated_power
            readings = rotors.measure() | {"power_demand": asked}
            results = api.turbine_steps(
                readings | {"nod_acceleration": nod * readings["nod_acceleration"]}
            )
            rotors.step_into(wind(time) + zero, results)
            rows.append(rotors.truth() | results | {"state": api.states()})
    run = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return run | {"speed": run["generator_speed"] / case.turbine.rated_generator_speed}


def in_turn(states):
    return [State(each) for each in states[np.append(True, np.diff(states) != 0)]]


@pytest.mark.parametrize("model", MODELS)
def test_a_start_from_feather_reaches_production_without_overspeed(build, model):
    built, winds = built_for(build, model), np.array([8.0, 14, 22])
    run = drive(built, 300, lambda time: winds, start="feathered")
    assert run["speed"].max() < 1.15
    assert run["power"][-1] == pytest.approx(built.case.turbine.steady(winds).power, rel=0.03)
    for states in run["state"].T:
        assert in_turn(states) == [State.IDLE, State.START_UP, State.PRODUCTION]


@pytest.mark.parametrize("model", MODELS)
def test_the_extreme_operating_gust_stays_under_115_per_cent(build, model):
    built = built_for(build, model)
    mean = built.case.turbine.rated_wind + np.array([-1, 0, 2])
    size = 3.3 * 0.14 * (0.75 * mean + 5.6) / (1 + built.case.turbine.diameter / 420)

    def gust(time):
        angle = np.pi * np.clip((time - 20) / 10.5, 0, 1)
        return mean - 0.37 * size * np.sin(3 * angle) * (1 - np.cos(2 * angle))

    run = drive(built, 60, gust)
    assert 1 < run["speed"].max() < 1.15 and not run["state"].any()


def test_a_storm_ramps_the_power_down_stops_the_turbine_and_lets_it_start_again(build):
    built, peaks = built_for(build, "nrel5mw"), np.array([24.0, 27.5, 35])
    run = drive(
        built,
        400,
        lambda time: 20 + (peaks - 20) * np.interp(time, [0, 30, 200, 230], [0, 1, 1, 0]),
        parameters={"storm_filter_time": 20},
    )
    assert run["power"][1990] == pytest.approx([5e6, 2.5e6, 0], abs=5e4)
    assert run["available_power"][1990] == pytest.approx([5e6, 2.5e6, 0], abs=5e4)
    assert run["power"][-1] == pytest.approx(5e6, rel=0.01) and run["speed"].max() < 1.15
    assert [in_turn(each)[1:-1] for each in run["state"].T] == [
        [],
        [State.STORM],
        [State.STORM, State.STOPPING, State.IDLE, State.START_UP],
    ]


def test_no_demand_stops_the_turbine_only_after_the_delay(build):
    pauses = np.array([0, 8, 100])
    run = drive(
        built_for(build, "nrel5mw"),
        200,
        lambda time: 10.0,
        lambda time: 2e6 * (time >= pauses),
        parameters={"stop_delay": 10},
    )
    assert (run["state"] == State.IDLE).any(axis=0).tolist() == [False, False, True]
    assert run["power"][-1] == pytest.approx(2e6, rel=0.01)


def test_the_least_that_a_dispatch_asks_is_no_stop_however_it_is_rounded(build):
    least = POWER_ROOM * 5e6 * np.array([0.999, 1, 1.001])
    built, delay = built_for(build, "nrel5mw"), {"stop_delay": 2}
    run = drive(built, 10, lambda time: 10.0, lambda time: least, parameters=delay)
    assert (run["state"] == State.PRODUCTION).all()


def test_a_deep_cut_in_torque_below_rated_wind_does_not_trip_slow_blades(build):
    built, winds = built_for(build, "iea15mw"), np.array([8.0, 9, 9.5])

    def highest(**parameters):
        cut = lambda time: 15e6 if time < 20 else 1e6  # noqa: E731
        run = drive(built, 80, lambda time: winds, cut, parameters=parameters)
        return run["speed"].max(axis=0)

    assert highest().max() < 1.15 < highest(braking_pitch=0).max()


def test_torque_brakes_a_derated_rotor_short_of_the_safety_stop(build):
    built, winds = built_for(build, "iea15mw-semi"), np.array([9.0, 10, 11])

    def run(**parameters):
        cut = lambda time: 15e6 if time < 20 else 7e5  # noqa: E731
        return drive(built, 60, lambda time: winds, cut, parameters=parameters)

    braked = run()
    assert not braked["state"].any() and braked["power"][-1] == pytest.approx(7e5, rel=0.02)
    assert (run(braking_span=0)["state"] == State.EMERGENCY).any()


def test_the_boost_lowers_the_peak_in_a_lasting_gust(build):
    gust = lambda time: np.array([10.0, 14, 18]) + np.interp(time, [15, 25], [0, 9])  # noqa: E731
    boosted, plain = (
        drive(built_for(build, "nrel5mw"), 50, gust, parameters=each)["speed"].max(axis=0)
        for each in ({}, {"overspeed_boost": 0})
    )
    assert (boosted < plain - 0.02).all()


def test_blades_that_set_off_before_the_trip_lower_the_peak(build):
    noise = lfilter([1], [1, -0.99], np.random.default_rng(1).normal(size=(2100, 3)), axis=0)
    winds = 21 * (
        1 + 0.14 * noise / noise.std(axis=0) * np.linspace(0, 21, 2100).clip(0, 1)[:, None]
    )

    def highest(span):  # so small a span leaves torque no room to brake
        parameters = {"torque_holding": 1, "braking_span": span}
        built, wind = built_for(build, "iea15mw"), lambda time: winds[round(time / STEP)]
        return drive(built, 200, wind, parameters=parameters)["speed"][:, 2].max()

    assert highest(1e-6) < highest(0) - 0.03


def test_the_rotor_hurries_through_the_speed_band(build):
    built = built_for(build, "nrel5mw")
    resonant = 2 * np.pi * built.case.turbine.tower_frequency / 3 * 97

    def seconds_near(**parameters):
        wind = lambda time: np.interp(time, [0, 300, 600], [4.2, 6.8, 4.2])  # noqa: E731
        speed = drive(built, 600, wind, parameters=parameters)["generator_speed"][:, 0]
        assert speed.max() > 1.12 * resonant and speed[-1] < 0.9 * resonant
        return STEP * (abs(speed / resonant - 1) < 0.05).sum()

    assert seconds_near() < 0.2 * seconds_near(speed_band_high=0)


def test_thrust_stays_within_its_limit_and_a_new_demand_is_a_ramp(build):
    built = built_for(build, "nrel5mw")
    turbine, winds = built.case.turbine, np.array([10.9, 11.4, 14])
    run = drive(built, 120, lambda time: winds, lambda time: 5e6 - 1e6 * (time > 100))
    assert run["thrust"][990, :2] == pytest.approx(turbine.thrust_limit, rel=0.01)
    falls = -np.diff(run["power"][1000:1030, 2])
    assert falls.sum() == pytest.approx(1e6, rel=0.02) and falls.max() < 0.08e6


def test_torque_is_held_only_when_asked_and_only_at_full_power(build):
    built, demands = built_for(build, "iea15mw"), np.array([15e6, 13e6, 8e6])

    def spreads(holding):
        given = {"torque_holding": holding}
        run = drive(built, 90, lambda t: 18 + np.sin(t / 4), lambda t: demands, parameters=given)
        kept = (run[name][300:] for name in ("generator_torque", "power"))
        return [np.ptp(each, axis=0) / each.mean(axis=0) for each in kept]

    torque, power = spreads(0)
    assert (power < 0.2 * torque).all()
    torque, power = spreads(1)
    lag = 30 / 4  # by which the mean speed, which torque follows, damps this swing
    assert torque[0] < power[0] / lag and (power[1:] < 0.2 * torque[1:]).all()


def test_held_torque_makes_up_the_power_that_lulls_in_speed_would_lose(build):
    built = built_for(build, "iea15mw-semi")
    gusty = lambda time: np.array([16.0, 19, 22]) + 4 * np.sin(time / 9)  # noqa: E731
    run = drive(built, 400, gusty, parameters={"torque_holding": 1, "held_easing": 0})
    speed, power = (run[name][1170:].mean(axis=0) for name in ("speed", "power"))
    assert (speed < 0.99).all() and (power / 15e6 > speed + 0.005).all()


def test_held_torque_spares_the_pitch_drive_in_strong_wind_only(build):
    built = built_for(build, "iea15mw")
    gusty = lambda time: np.array([9.0, 20, 23]) + np.sin(time / 2)  # noqa: E731

    def travel(easing):
        run = drive(built, 80, gusty, parameters={"torque_holding": 1, "held_easing": easing})
        return np.abs(np.diff(run["pitch_demand"], axis=0)).sum(axis=0)

    eased, full = travel(1), travel(0)
    assert eased[0] == full[0] and (eased[1:] < 0.8 * full[1:]).all()


def test_an_eased_loop_still_meets_a_lasting_gust_short_of_the_safety_stop(build):
    gust = lambda time: np.array([16.0, 19, 21]) + np.interp(time, [20, 30], [0, 7])  # noqa: E731
    run = drive(built_for(build, "iea15mw"), 60, gust, parameters={"torque_holding": 1})
    assert run["speed"].max() > 1.1 and not run["state"].any()


def test_individual_pitch_is_off_by_default_and_evens_out_the_blades_loads(build):
    built = built_for(build, "nrel5mw")
    off, on = (
        drive(built, 100, lambda time: 18.0, once=1.2, parameters=given)
        for given in ({}, {"ipc_gain": 0.13})
    )
    assert not np.any([off[name] for name in PITCH_OFFSETS])
    loads = [damage_equivalent_load(run["blade_root_moment"][600:, 0], 40, 10) for run in (off, on)]
    assert loads[1] < 0.2 * loads[0]
    assert on["power"][600:] == pytest.approx(5e6, rel=0.005)


@pytest.mark.parametrize(("nod", "left"), [(1, 0.1), (np.nan, 0.5)])
def test_a_floating_turbine_settles_and_more_slowly_without_its_nod_sensor(build, nod, left):
    winds = np.array([12.0, 14, 20])
    run = drive(
        built_for(build, "iea15mw-semi"), 500, lambda time: winds + 0.5 * (time > 5), nod=nod
    )
    rate = np.diff(run["platform_pitch"], axis=0)
    assert (np.ptp(rate[-1000:], axis=0) < left * np.ptp(rate[:1000], axis=0)).all()


def test_it_does_not_yaw_after_gusts_and_still_follows_a_turn(closed_loop):
    keys = {"farm__grid__columns": 1, "controller__kind": "greedy", "scenario__turbulence": 0.2}
    keys |= {"scenario__wind_speed": 7, "scenario__duration": 900, "scenario__step": 0.1}
    patient = closed_loop("smits3", **keys)
    hasty = closed_loop("smits3", parameters__yaw_patience=0, **keys)
    assert patient.turbines["yaw_travel"][-1, 0] < hasty.turbines["yaw_travel"][-1, 0] / 4
    assert patient.power.mean() > 1.003 * hasty.power.mean()
    turn = {"kind": "turn", "start": 200, "duration": 60, "degrees": 40}
    run = closed_loop("smits3", scenario__events=[turn], **keys)
    error = np.degrees(np.abs(run.turbines["yaw"][:, 0]))
    assert error[run.time > 380].max() < 20 and error[-1] < 7


@pytest.mark.parametrize("start", [0, 200])
def test_a_sudden_turn_of_a_steady_wind_is_no_gust(closed_loop, start):
    keys = {"farm__grid__columns": 1, "controller__kind": "greedy", "scenario__turbulence": 0}
    turn = {"kind": "turn", "start": start, "duration": 2, "degrees": 25}
    run = closed_loop("smits3", scenario__events=[turn], scenario__duration=start + 120, **keys)
    assert np.degrees(abs(run.turbines["yaw"][-1, 0])) < 7
