"""Live controllers, against the compiled ones. Every socket is our own, on loopback."""

import functools
import re
import shutil
import socket
import struct
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from mock_host import Farm, Stopped
from support import ROOT, Built, free_port, need

import wakegen
from codegen.compiling.library import build_library
from harness.hosts.discon import DisconHost, Installation
from harness.loop.closed_loop import run_closed_loop
from harness.plant import Plant
from harness.reference import make_reference
from modelspec.cases.loading import load_case
from modelspec.controllers import make_controller
from modelspec.signals import COMMANDS, MEASUREMENTS, PITCH_OFFSETS

PUBLISHED = {"saturation_boost": 1, "excess_gain": 0, "shortfall_gain": 0}
KEYS = {
    "smits3": {"scenario.wind_speed": 10, "reference.watts": 5e6, "scenario.duration": 200},
    "smits3_yaw": {"scenario.duration": 380, "scenario.step": 0.1},
}


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    @functools.cache
    def built(example, mode=None, target="host"):
        controller = make_controller(load_case(example, KEYS[example]))
        folder = tmp_path_factory.mktemp("bridge")
        return Built(controller, build_library(controller, folder, target, bridge=mode))

    return built


def on_free_port(built, folder, **entries):
    """The settings file, and the port."""
    settings, entries = built.settings(folder), {"port": free_port(), "timeout": 30} | entries
    text = built.library.path.with_name("BRIDGE.IN").read_text()
    for key, value in entries.items():
        text = re.sub(rf"(?m)^{key} = \S+", f"{key} = {value}", text)
    (folder / "BRIDGE.IN").write_text(text)
    return settings, entries["port"]


def closed_loop(built, caller, settings=None):
    installation = Installation(built.library.path, settings or built.library.settings, caller)
    with DisconHost(installation, 3, built.case.spec.scenario.step) as host:
        run = run_closed_loop(Plant(built.case), host)
    assert not run.failure
    return run


@contextmanager
def program(*command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as client:
        try:
            yield client
            assert client.wait(30) == 0
        finally:
            client.kill()


@contextmanager
def serving(port, **loops):
    def serve():
        with wakegen.BridgeClient(port, timeout=30) as bridge:
            bridge.serve(**loops)

    with ThreadPoolExecutor(1) as pool:
        client = pool.submit(serve)
        yield
        client.result()


@pytest.mark.long
def test_the_power_controller_is_the_same_compiled_and_live(library, caller, tmp_path):
    built, bridge = library("smits3"), library("smits3", "setpoints")
    compiled = closed_loop(built, caller, built.settings(tmp_path / "published", **PUBLISHED))
    settings, port = on_free_port(bridge, tmp_path)
    with program(sys.executable, ROOT / "examples/live_power.py", port):
        live = closed_loop(bridge, caller, settings)
    assert np.ptp(compiled.turbines["power"][-1]) > 1e5, "no turbine is saturated"
    assert live.turbines["power"] == pytest.approx(compiled.turbines["power"], abs=1.0)


@pytest.mark.long
def test_the_yaw_controller_is_the_same_compiled_and_live(library, caller, tmp_path):
    built, bridge = library("smits3_yaw"), library("smits3_yaw", "swap")
    compiled = closed_loop(built, caller, built.settings(tmp_path / "published", yaw_patience=0))
    settings, port = on_free_port(bridge, tmp_path)
    with program(sys.executable, ROOT / "examples/live_yaw.py", port):
        live = closed_loop(bridge, caller, settings)
    assert abs(compiled.turbines["yaw"][-1, 0]) > 0.35
    # The example's torque law is simpler, which changes the wind behind the first turbine.
    assert live.turbines["yaw"][:, 0] == pytest.approx(compiled.turbines["yaw"][:, 0], abs=1e-6)


def test_a_whole_controller_gives_the_same_demands_in_swap_mode(library, tmp_path):
    alone = load_case("smits3_yaw", {"farm.grid.columns": 1})
    references = [make_reference(make_controller(alone)) for _ in range(3)]

    def turbine_loop(call):
        measured = {name: np.array([call[name]]) for name in MEASUREMENTS}
        demands = references[call.turbine - 1].step(call.time, measured)
        for name in COMMANDS.keys() - PITCH_OFFSETS:
            call[name] = demands[name][0]

    with Farm(library("smits3_yaw")) as farm:
        compiled = farm.run(10)
    settings, port = on_free_port(bridge := library("smits3_yaw", "swap"), tmp_path)
    with serving(port, turbine_loop=turbine_loop), Farm(bridge, settings) as farm:
        assert farm.run(10) == pytest.approx(compiled, rel=1e-6)


def test_turbines_may_arrive_in_any_order_and_on_threads(library, tmp_path):
    def farm_loop(call):
        call.setpoints["torque"] = call.samples["generator_speed"][::-1] * 150 + call.time

    def turbine_loop(call):
        call["torque_demand"] = call.setpoints.get("torque", 0)

    bridge, runs = library("smits3_yaw", "swap"), []
    with ThreadPoolExecutor(3) as pool:
        for options in ({}, {"order": reversed}, {"each": pool.map}):
            settings, port = on_free_port(bridge, tmp_path)
            loops = {"farm_loop": farm_loop, "turbine_loop": turbine_loop, "farm_period": 2}
            with serving(port, **loops), Farm(bridge, settings) as farm:
                runs.append(farm.run(8, **options))
    assert len(np.unique(runs[0][0, :, 4])) == 5
    assert np.array_equal(runs[0], runs[1]) and np.array_equal(runs[0], runs[2])


def header(version=1, kind=4, turbine=0, size=48):
    return struct.pack("<4s4I", b"WGBR", version, kind, turbine, size)


@pytest.mark.parametrize(
    "answer, told",
    [
        (None, "has gone"),
        (b"", "no answer in 0.5 s"),
        (header() + b"half", "no answer in 0.5 s"),
        (header(version=2), "speaks version 2"),
        (header(size=2**31), "expected a reply of 48 bytes"),
        (b"GET / HTTP/1.1\r\nHost: x\r\n", "not a client"),
        (header(kind=5, size=4) + b"oops", "stopped the run: oops"),
    ],
)
def test_a_bad_peer_fails_the_call_with_a_reason(library, answer, told, tmp_path):
    settings, port = on_free_port(bridge := library("smits3", "setpoints"), tmp_path, timeout=0.5)

    def peer():
        for _ in range(500):
            with socket.socket() as link:
                if link.connect_ex(("127.0.0.1", port)) == 0:
                    if answer is not None:
                        link.sendall(answer)
                        while link.recv(4096):
                            pass
                    return
            time.sleep(0.02)

    with ThreadPoolExecutor(1) as pool, Farm(bridge, settings) as farm:
        pool.submit(peer)
        with pytest.raises(Stopped, match=told):
            farm.run(4)


@pytest.mark.parametrize(
    "entries, told",
    [
        ({"connect_timeout": 0.2}, "no live controller connected to 127.0.0.1"),
        ({"port": 1.5}, r"BRIDGE.IN.*4.*port: must be a whole number"),
        ({"format": 2}, "format"),
        ({"address": "here"}, "address: 'here'"),
    ],
)
def test_without_a_peer_or_good_settings_the_first_call_fails(library, entries, told, tmp_path):
    settings, _ = on_free_port(bridge := library("smits3_yaw", "swap"), tmp_path, **entries)
    with Farm(bridge, settings) as farm, pytest.raises(Stopped, match=told):
        farm.run(1)


def test_an_exception_in_the_controller_reaches_the_host(library, tmp_path):
    settings, port = on_free_port(bridge := library("smits3", "setpoints"), tmp_path)
    with (
        pytest.raises(KeyError),
        serving(port, farm_loop=lambda call: call.samples["typo"]),
        Farm(bridge, settings) as farm,
        pytest.raises(Stopped, match="KeyError: 'typo'"),
    ):
        farm.run(4)


@pytest.mark.long
def test_a_windows_bridge_runs_from_the_command_line_through_wine(library, tmp_path):
    need("wine")
    settings, port = on_free_port(bridge := library("smits3", "setpoints", "windows-x86"), tmp_path)
    keys = KEYS["smits3"] | {"scenario.duration": 30}
    built = library("smits3")
    published = built.settings(tmp_path / "published", **PUBLISHED)
    compiled = wakegen.simulate(
        "smits3", tmp_path / "a", library=built.library.path, parameters=published, overrides=keys
    )
    with program(sys.executable, ROOT / "examples/live_power.py", port):
        live = wakegen.simulate(
            "smits3",
            tmp_path / "b",
            library=bridge.library.path,
            parameters=settings,
            overrides=keys,
        )
    assert live.timeseries["power_W"] == pytest.approx(compiled.timeseries["power_W"], rel=1e-5)


OCTAVE_LOOPS = {
    "setpoints": "@(call) setfield(call.setpoints, 'power_demand', "
    "call.inputs.reference(1) * call.samples.available_power / sum(call.samples.available_power))",
    "swap": "@(time, swaps) 150 * swaps(end:-1:1, 20) + time, "
    "@(call, orders) [call.swap(1:46), sum(orders(call.turbine:min(end, call.turbine))), "
    "call.swap(48:end)], 2",
}


@pytest.mark.parametrize("mode", OCTAVE_LOOPS)
def test_the_matlab_client_under_octave_matches_the_python_one(library, mode, tmp_path):
    def farm_loop(call):
        if mode == "swap":
            call.setpoints["torque"] = 150 * call.samples["generator_speed"][::-1] + call.time
        else:
            share = call.samples["available_power"] / call.samples["available_power"].sum()
            call.setpoints["power_demand"] = call.inputs["reference"][0] * share

    def turbine_loop(call):
        call[47] = call.setpoints.get("torque", 0)

    octave, bridge = (
        need("octave-cli"),
        library("smits3" if mode == "setpoints" else "smits3_yaw", mode),
    )
    settings, port = on_free_port(bridge, tmp_path)
    loops = {"farm_loop": farm_loop, "turbine_loop": turbine_loop, "farm_period": 2}
    with serving(port, **loops), Farm(bridge, settings) as farm:
        python = farm.run(6, order=reversed)
    shutil.copy(bridge.library.path.with_name("WakegenBridge.m"), tmp_path)
    script = f"b = WakegenBridge({port}); b.initialise(); b.serve({OCTAVE_LOOPS[mode]});"
    with program(octave, "--eval", script, cwd=tmp_path), Farm(bridge, settings) as farm:
        assert farm.run(6, order=reversed) == pytest.approx(python, rel=1e-6)
    assert np.ptp(python[..., 4]) > 1e3
