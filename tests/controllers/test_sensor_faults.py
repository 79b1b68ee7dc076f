"""With a sensor gone wrong, the rotor stays under control and the farm on its reference."""

import numpy as np
import pytest
from mock_host import Farm

from harness.hosts.discon import DisconHost
from harness.loop.closed_loop import run_closed_loop
from harness.loop.driver import Status
from harness.plant import Plant

SPEEDS = ["generator_speed", "rotor_speed"]
SIGNALS = [*SPEEDS, "pitch", "generator_torque", "power", "hub_wind", "yaw_error", "nacelle_angle"]


@pytest.fixture
def run_with(install):
    def ran(kind, events, model="nrel5mw", *, watts, **scenario):
        keys = {"controller.kind": kind, "controller.period": 1.0, "turbine.model": model}
        keys |= {"reference.watts": watts, "scenario.events": events, "scenario.step": 0.125}
        controller, files = install(
            "smits3", keys | {f"scenario.{k}": x for k, x in scenario.items()}
        )
        with DisconHost(files, 3, 0.125) as host:
            return run_closed_loop(Plant(controller.case), host), host.warnings

    return ran


def sensor(signal, fault, **when):
    return {"kind": "sensor", "signal": signal, "fault": fault} | when


def speeds(run):
    return run.turbines["generator_speed"] / run.case.turbine.rated_generator_speed


@pytest.mark.parametrize("fault", ["frozen", "zero", "nan", "spike"])
@pytest.mark.parametrize("signal", SIGNALS)
def test_any_one_signal_of_one_turbine_and_then_of_all(run_with, signal, fault):
    events = [
        sensor(signal, fault, turbine=1, start=5, duration=30),
        {"kind": "reference_step", "start": 8, "watts": 4e6},
        sensor(signal, fault, start=40),
        {"kind": "reference_step", "start": 43, "watts": 3e6},
    ]
    run, _ = run_with("silva", events, watts=2e6, wind_speed=17, turbulence=0.14, duration=70)
    assert speeds(run).max() < 1.2
    late = ((run.time > 15) & (run.time < 40)) | (run.time > 50)
    assert run.power[late] == pytest.approx(run.reference[late], rel=0.1)


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("fault", ["frozen", "nan"])
def test_a_bad_power_reading_is_named_and_done_without(run_with, fault, noise):
    events = [
        sensor("power", fault, turbine=1, start=20),
        {"kind": "reference_step", "start": 30, "watts": 4e6},
    ]
    run, warnings = run_with(
        "silva", events, watts=1e6, wind_speed=12, duration=90, sensor_noise=noise
    )
    assert run.power[run.time > 50].mean() == pytest.approx(5e6, rel=0.02)
    assert (
        len(warnings) == 1 and "turbine 1" in warnings[0] and "measurement of power" in warnings[0]
    )
    assert run.steps_with(Status.MISMATCH | Status.BAD_INPUT) > 50


@pytest.mark.parametrize("turbulence", [0, 0.18])
def test_sound_sensors_raise_no_alarm_even_when_nothing_moves(run_with, turbulence):
    events = [
        {"kind": "reference_step", "start": 100, "watts": 4e6},
        {"kind": "trip", "turbine": 3, "start": 120},
    ]
    keys = {"watts": 3e6, "wind_speed": 15, "duration": 150, "sensor_noise": 0}
    assert not run_with("silva", events, turbulence=turbulence, **keys)[1]


@pytest.mark.parametrize(
    ("fault", "model"), [("nan", "nrel5mw"), ("frozen", "nrel5mw"), ("zero", "iea15mw")]
)
def test_without_any_speed_it_feathers_and_unloads_and_then_restarts(run_with, fault, model):
    events = [sensor(name, fault, start=5, duration=50) for name in SPEEDS]
    run, warnings = run_with(
        "greedy", events, model, watts=0, wind_speed=19, turbulence=0.12, duration=240
    )
    assert speeds(run).max() < 1.15 and any("feathering" in each for each in warnings)
    stopped = run.time == 54
    assert (run.turbines["pitch"][stopped] > 1.5).all() and run.power[stopped] < 1e3
    assert run.power[-20:] == pytest.approx(run.case.rated_power, rel=0.02)


@pytest.mark.parametrize("start", [1.25, 2.2])
def test_overspeed_feathers_and_unloads(build, start):
    with Farm(build("smits3")) as farm:
        turbine = farm.turbines[0]
        turbine.speed, turbine.wind = start * 122.9, 20.0
        demands = farm.run(6)[0]
    assert any("overspeed" in each for each in turbine.warnings)
    # At the actuator's full rate, and on beyond the point at which the speed is down.
    assert demands[30, 3] == pytest.approx(30 * 0.05 * 0.1745, abs=0.03)
    assert demands[:60, 4].min() == 0 and turbine.speed < 122.9


def test_a_frozen_vane_does_not_turn_the_nacelle_for_ever(run_with):
    events = [
        {"kind": "turn", "start": 0, "duration": 5, "degrees": 15},
        sensor("yaw_error", "frozen", start=8),
    ]
    run, _ = run_with("silva", events, watts=3e6, wind_speed=12, duration=120)
    assert np.degrees(np.abs(run.turbines["yaw"])).max() < 17
