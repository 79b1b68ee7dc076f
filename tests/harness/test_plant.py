"""The wake plant against FLORIS, FAST.Farm, an LES, Horns Rev, and its own statistics."""

import csv

import numpy as np
import pytest
from floris_farm import floris_for
from support import ROOT, dotted

from harness.plant import Plant
from harness.plant.inflow import Inflow
from harness.plant.turbulence import on_circle
from modelspec.cases.loading import load_case

STEADY = {"scenario.turbulence": 0.0, "scenario.wake_turbulence": 0.06, "scenario.step": 0.25}
FLORIS = STEADY | {"scenario.wakes": "floris"}


def greedy_run(case, seconds, yaw_at=lambda time: 0.0, **options):
    """Under the recording's own torque law. Returns each signal once a second."""
    plant, zero, rows = Plant(case, Inflow(case, **options)), np.zeros(case.count), []
    turbine = case.turbine
    gain = turbine.half_rho_area * turbine.max_cp * (turbine.radius / turbine.best_tsr / 97) ** 3
    for step in range(round(seconds / case.spec.scenario.step)):
        truth = plant.truth()
        if step % round(1 / case.spec.scenario.step) == 0:
            rows.append(truth)
        commands = {
            "pitch_demand": zero + turbine.fine_pitch,
            "torque_demand": gain * truth["generator_speed"] ** 2,
            "yaw_rate": yaw_at(plant.time) - truth["yaw"],
            "disk_thrust_demand": zero + 2,
        }
        plant.step(commands)
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


@pytest.mark.parametrize(
    ("direction", "degrees"),
    [
        (270, [0] * 6),
        (270, [25, 15, 0, -20, -10, 0]),
        (264, [-20, 20, 0, 10, 0, 0]),
        (301, [0] * 6),
    ],
)
def test_steady_power_matches_floris(direction, degrees):
    case = load_case("boersma6", FLORIS | {"scenario.wind_direction": direction})
    power = greedy_run(case, 600, lambda time: np.radians(degrees))["power"][-1]
    floris = floris_for(case)
    floris.set(yaw_angles=[degrees])
    floris.run()
    assert power == pytest.approx(floris.get_turbine_powers()[0], rel=0.03)


@pytest.mark.parametrize("direction", [270, 222, 285])
def test_horns_rev_matches_floris(data, direction):
    layout = {"farm.layout": data / "layouts/horns_rev_1.csv", "farm.scale": 126 / 80}
    case = load_case("boersma6", FLORIS | layout | {"scenario.wind_direction": direction})
    floris = floris_for(case)
    floris.run()
    assert greedy_run(case, 60)["power"][-1] == pytest.approx(
        floris.get_turbine_powers()[0], rel=0.03
    )


def test_follows_the_fast_farm_recording(data):
    recording = np.genfromtxt(data / "fastfarm/row3_8mps_yaw_step.csv", delimiter=",", names=True)
    theirs = {
        name: np.column_stack([recording[f"{name}_{k}_{unit}"] for k in (1, 2, 3)])
        for name, unit in (("power", "W"), ("wind", "mps"))
    }
    case = load_case("smits3", STEADY | {"scenario.wind_speed": 8.0})
    step = np.radians([25, 0, 0])
    ours = greedy_run(
        case, len(recording), lambda time: step * (time >= 450), developed_wakes=False
    )

    def arrival(run):
        wind = run["wind"][:450, 1]
        return np.argmax(wind < (wind[20] + wind[-1]) / 2)

    def before_and_after(run):
        return np.array([run["power"][400:450].mean(axis=0), run["power"][-50:].mean(axis=0)])

    assert arrival(ours) == pytest.approx(arrival(theirs), rel=0.25)
    ours, theirs = before_and_after(ours), before_and_after(theirs)
    assert ours.sum(axis=1) == pytest.approx(theirs.sum(axis=1), rel=0.2)
    assert np.array_equal(np.sign(ours[1] - ours[0]), np.sign(theirs[1] - theirs[0]))


def row_powers(spacing, wind, turbulence, yaw):
    keys = {"farm.grid.spacing_x": 126 * spacing, "scenario.wind_speed": wind}
    keys |= {"scenario.turbulence": turbulence, "scenario.step": 0.25}
    run = greedy_run(load_case("smits3", keys), 2400, lambda time: np.radians([yaw, 0, 0]))
    return run["power"][300:].mean(axis=0)


def test_shares_and_the_gain_of_yaw_match_a_fast_farm_run_that_was_not_fitted():
    with (ROOT / "tests/recorded/fast_farm_rows.csv").open(encoding="utf-8") as file:
        recorded = {name: powers for name, *powers in csv.reader(file)}
    theirs = np.array([recorded["6 D, 9 m/s, 8 %" + x] for x in ("", ", yaw 20°")], float)
    aligned, left, right = (row_powers(6, 9, 0.08, yaw) for yaw in (0, 20, -20))
    ours = np.array([aligned, (left + right) / 2])  # one run's eddies favour one side
    assert ours / ours[:, :1] == pytest.approx(theirs / theirs[:, :1], rel=0.15)
    assert ours[1].sum() / ours[0].sum() == pytest.approx(
        theirs[1].sum() / theirs[0].sum(), abs=0.03
    )


def test_shares_match_a_span_of_the_les_that_was_not_fitted(data):
    table = np.loadtxt(data / "wakes/sowfa_row3_yaw_steps.csv", delimiter=",", skiprows=1)
    theirs = table[(table[:, 0] >= 400) & (table[:, 0] <= 800), 1:4].mean(axis=0)
    ours = row_powers(5, 8.2, 0.062, 10)
    assert ours / ours[0] == pytest.approx(theirs / theirs[0], rel=0.15)


def test_a_yaw_exponent_that_the_spec_gives_is_kept():
    def exponent(**keys):
        case = load_case("smits3", STEADY | {"scenario.wind_speed": 8} | dotted(keys))
        power = greedy_run(case, 200, lambda time: np.radians([20, 0, 0]))["power"][:, 0]
        return np.log(power[-1] / power[0]) / np.log(np.cos(np.radians(20)))

    assert exponent(turbine__yaw_power_exponent=2.0) == pytest.approx(2.0, abs=0.05)
    assert exponent() == pytest.approx(2.9, abs=0.15)  # as in FAST.Farm


def hub_winds(seed, seconds, **keys):
    keys = {"scenario.seed": seed, "scenario.step": 0.25, "scenario.sensor_noise": 0} | dotted(keys)
    plant, zero, rows = Plant(load_case("boersma6", keys)), np.zeros(6), []
    idle = {"pitch_demand": zero + 1.5, "torque_demand": zero, "yaw_rate": zero}
    for _ in range(4 * seconds):
        plant.step(idle)
        rows.append(plant.measure()["hub_wind"])
    return np.array(rows)


@pytest.mark.long
def test_turbulence_is_seeded_has_its_intensity_and_travels_downwind():
    assert np.array_equal(hub_winds(1, 10), hub_winds(1, 10))
    assert not np.allclose(hub_winds(1, 10), hub_winds(2, 10), atol=0.01)
    wind = np.array([hub_winds(seed, 1200)[1200:] for seed in range(4)]) - 8
    assert np.sqrt(np.mean(wind[..., 0] ** 2)) / 8 == pytest.approx(0.06, rel=0.2)
    first, second = wind[..., 0], wind[..., 1]
    lags = np.arange(4, 600, 4)
    shared = [np.mean(first[:, :-lag] * second[:, lag:]) / first.var() for lag in lags]
    assert lags[np.argmax(shared)] / 4 == pytest.approx(630 / 8, rel=0.1) and max(shared) > 0.3


def test_a_gust_travels_with_the_wind():
    gust = {"kind": "gust", "start": 10, "duration": 20, "change": 3}
    wind = hub_winds(1, 120, scenario__turbulence=0, scenario__events=[gust])
    assert wind[:, 0].max() == pytest.approx(11, rel=0.01)
    assert wind[:, 0].argmax() / 4 == pytest.approx(20, abs=1)
    assert wind[:400, 1].argmax() / 4 == pytest.approx(20 + 630 / 8, abs=2)


def test_a_turning_wind_takes_the_wakes_along():
    turn = {"kind": "turn", "start": 0, "duration": 100, "degrees": 90}
    turned = greedy_run(load_case("boersma6", STEADY | {"scenario.events": [turn]}), 700)
    steady = greedy_run(load_case("boersma6", STEADY | {"scenario.wind_direction": 0}), 100)
    assert turned["power"][-1] == pytest.approx(steady["power"][-1], rel=0.01)
    assert turned["power"][-1, 0] < 0.5 * turned["power"][0, 0]


def test_a_greedy_disk_gives_the_betz_limit():
    power = greedy_run(load_case("boersma6", STEADY | {"scenario.plant": "disk"}), 5)["power"]
    assert power[-1, 0] == pytest.approx(16 / 27 * 0.5 * 1.225 * np.pi * 63**2 * 8**3)


def test_the_waves_series_is_the_exponential():
    angles = np.linspace(0, 2 * np.pi, 101)
    assert [*map(on_circle, angles)] == pytest.approx(np.exp(1j * angles), abs=1e-14)
