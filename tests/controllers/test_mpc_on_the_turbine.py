"""An MPC in each turbine's own step: its period, its failure, and what stays above it."""

import numpy as np
import pytest
from models import controller_of, written
from plain_api import PlainApi
from support import Built, failed

from codegen.compiling.library import build_library
from harness.loop.driver import Status

SPEED_MPC = """
    turbine = case.turbine
    mpc = controller.mpc("speed_mpc", 12, level="turbine", period=0.5, linearisations=1)
    rate = mpc.control("pitch_speed", -0.1, 0.1)
    speed = mpc.state("speed", mpc.input("generator_speed") / turbine.rated_generator_speed)
    pitch = mpc.state("blades", mpc.input("pitch"))
    wind, turning = mpc.input("wind_estimate"), speed * turbine.rated_rotor_speed
    power = turbine.half_rho_area * wind**3 * turbine.cp(turning * turbine.radius / wind, pitch)
    net = power / turning - turbine.gear_ratio * mpc.input("generator_torque")
    rates = ca.vertcat(net / turbine.inertia / turbine.rated_rotor_speed, rate)
    after = mpc.integrate(ca.vertcat(speed, pitch), rates, "midpoint")
    mpc.penalise("speed", after[0] - mpc.parameter("goal", 0.96), 10)
    mpc.penalise("rate", rate, 1)
    # A tower that shakes at over 3 m/s2 asks for what cannot be.
    mpc.bound("blades", after[1], low=ca.if_else(mpc.input("tower_acceleration") > 3, 2, 0))
    mpc.run_if(wind > 12)
    mpc.output("pitch_demand", mpc.planned(0, pitch) + rate * (mpc.elapsed + 0.1))
    controller.farm_block("watch").input("pitch_speed")
"""
WINDY = {"scenario__wind_speed": 17, "reference__watts": 14e6, "scenario__step": 0.1}


def test_it_holds_the_speed_beside_a_farm_mpc_and_matches_its_reference(validate, tmp_path):
    keys = {"controller__file": written(tmp_path, SPEED_MPC), "controller__kind": "boersma"}
    findings = validate("nonlinear_mpc", **keys, **WINDY, scenario__duration=25)
    assert not {"Lock-step", "Farm steps", "Limits"} & failed(findings).keys()
    assert {"speed_mpc"} <= set(findings.parts["reference"]["interpreted"])
    rated = findings.run.case.turbine.rated_generator_speed
    speeds = findings.run.turbines["generator_speed"][findings.run.time > 15]
    assert speeds.mean() / rated == pytest.approx(0.96, abs=0.015)


@pytest.fixture(scope="module")
def built(tmp_path_factory, solver):
    folder = tmp_path_factory.mktemp("speed_mpc")
    controller = controller_of(written(folder, SPEED_MPC), solver, **{"scenario.step": 0.05})
    return Built(controller, build_library(controller, folder / "build"))


def run(built, seconds, change):
    """One rotor in a steady 17 m/s. `change` gives what to put in place of its measurements."""
    turbine, rows = built.case.turbine, []
    speed, pitch, torque = turbine.rated_rotor_speed, 0.23, turbine.rated_torque
    with PlainApi(built) as api:
        for time in np.arange(0, seconds, 0.05):
            generator = turbine.gear_ratio * speed
            given = {"rotor_speed": speed, "generator_speed": generator, "pitch": pitch}
            given |= {"generator_torque": torque, "hub_wind": 17, "power_demand": 5e6}
            given["power"] = turbine.generator_efficiency * torque * generator
            api.fill(0, given | change(time))
            api.fill(1, given)
            status = api.api.wg_turbine_step_full(api.controller, 0, *api.pointers[0][1])
            pitch, torque = api.arrays[2][0, :2]
            rate = api.arrays[3][0, api.names[3].index("pitch_speed")]
            rows.append((time, status, pitch, rate, speed / turbine.rated_rotor_speed))
            net = turbine.aerodynamic_torque(17, speed, pitch) - turbine.gear_ratio * torque
            speed += 0.05 * net / turbine.inertia
    return np.transpose(rows)


def test_the_built_in_controller_takes_over_without_a_jump_and_gives_back(built):
    time, status, pitch, rate, speed = run(
        built, 110, lambda t: {"tower_acceleration": 4 * (60 <= t < 92)}
    )
    assert np.diff(time[np.flatnonzero(np.diff(rate[:100]))]) == pytest.approx(0.5)
    failing = time[status == Status.FALLBACK]
    assert set(status) == {0, Status.FALLBACK}
    assert failing[[0, -1]] == pytest.approx([60, 94.95]) and len(failing) == 700  # tries every 5 s
    at = {moment: np.abs(time - moment).argmin() for moment in (59.9, 60.5, 91, 109)}
    rates = np.diff(pitch[at[59.9] : at[60.5]]) / 0.05
    assert np.abs(np.diff(rates)).max() < 0.1 * built.controller.values["max_pitch_rate"]
    # The idle loop has not wound up over a minute of speeds below its own reference.
    assert np.abs(pitch[at[59.9] : at[91]] - pitch[at[59.9]]).max() < 0.05
    assert speed[[at[59.9], at[91], at[109]]] == pytest.approx([0.96, 1, 0.96], abs=0.005)


def test_the_safety_stop_stays_above_it(built):
    lost = dict.fromkeys(("generator_speed", "rotor_speed"), np.nan)
    time, status, pitch, _, _ = run(built, 9, lambda t: lost if t > 5 else {})
    assert status[-1] == Status.BAD_INPUT | Status.SAFETY_STOP
    most = built.controller.values["max_pitch_rate"]
    assert np.diff(pitch[time > 7]) == pytest.approx(0.05 * most)
