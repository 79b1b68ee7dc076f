"""serve, on what real ROSCO turbines have sent, and with a real ROSCO where one is supplied."""

import os
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import zmq
from support import ROOT, details, free_port

import wakegen
from harness.hosts.farm_step import FarmStep
from harness.hosts.rosco.farm import RoscoFarm

KEYS = {"reference.watts": 4.5e6, "scenario.wind_speed": 10, "controller.period": 1}
RECORDED = (ROOT / "tests/recorded/rosco_requests.txt").read_text().split()


def request(number, time, power, status=1):
    values = [number, status, time, power, power, 120, 1.24, 2e4, 0, 0, 12, 4e6, 4e6, 4e6, 0, 0, 0]
    return ",".join(f"{each:.6e}" for each in values).encode().ljust(357, b"\0")


def watts(reply):
    assert reply.endswith(b"\0") and len(reply) < 357
    *offsets, speed, torque, pitch = map(float, reply[:-1].split(b","))
    assert (offsets, speed, pitch) == ([0] * 5, 1, 1)
    return torque * 5e6


@contextmanager
def serving(out, keys=KEYS, timeout=60):
    address = f"tcp://127.0.0.1:{free_port()}"
    with ThreadPoolExecutor(1) as pool:
        options = {"address": address, "timeout": timeout, "overrides": keys}
        yield address, pool.submit(wakegen.serve, "smits3", out, **options)


def exchange(address, message):
    """As ROSCO does it, on a new socket each time."""
    with zmq.Context.instance().socket(zmq.REQ) as socket:
        socket.rcvtimeo, socket.linger = 120_000, 0
        socket.connect(address)
        socket.send(message)
        return socket.recv()


def test_a_recorded_exchange_is_answered_and_reported(tmp_path):
    with serving(tmp_path) as (address, served):
        assert (
            watts(exchange(address, b"hello")) == watts(exchange(address, request(7, 0, 0))) == 5e6
        )
        limits = [watts(exchange(address, line.encode().ljust(357, b"\0"))) for line in RECORDED]
        for number in (1, 2, 3):
            exchange(address, request(number, 6, 1.5e6, status=-1))
        result = served.result(60)
    assert limits[:3] == [5e6] * 3
    assert sum(limits[-12::4]) == pytest.approx(4.5e6, rel=0.1)
    assert "Run" not in details(result) and result.timeseries["time_s"][-1] == 6
    garbled, stranger = result.report["warnings"]
    assert "not a list of numbers" in garbled and "ZMQ_ID 7" in stranger


@pytest.fixture
def farm(build):
    built = build("smits3", **{key.replace(".", "__"): value for key, value in KEYS.items()})
    with FarmStep(built.controller, built.library.path) as step:
        yield RoscoFarm(built.controller, step)


def follow(farm, times, calling, lateness=0):
    """Turbines that give just what they are allowed. Returns their last powers."""
    powers = dict.fromkeys(calling, 1.5e6)
    for time in times:
        for number in calling:
            sent = request(number, time - lateness * (number == 3), powers[number])
            powers[number] = watts(farm.answer(sent))
    return list(powers.values())


def test_the_others_make_up_for_a_silent_turbine_until_it_is_back(farm):
    assert follow(farm, np.arange(0, 10, 0.5), [1, 2, 3]) == pytest.approx([1.5e6] * 3, rel=0.02)
    assert sum(follow(farm, np.arange(10, 120, 0.5), [1, 2])) == pytest.approx(4.5e6, rel=0.02)
    assert farm.warnings[0].startswith("turbine 3 has been silent since 9.5 s")
    late = follow(farm, np.arange(120, 240, 0.5), [1, 2, 3], lateness=30)
    assert late == pytest.approx([1.5e6] * 3, rel=0.02)


def test_a_silent_turbine_does_not_keep_the_server_from_ending(farm):
    follow(farm, np.arange(0, 20, 0.5), [1, 2])
    farm.answer(request(1, 20, 0, status=-1))
    assert not farm.has_ended
    farm.answer(request(2, 20, 0, status=-1))
    assert farm.has_ended


def test_a_simulator_that_starts_again_is_served_again(farm):
    follow(farm, np.arange(0, 50, 0.5), [1, 2, 3])
    follow(farm, np.arange(0, 5, 0.5), [1, 2, 3])
    assert farm.run(None).farm_steps["time"].tolist() == [0, 1, 2, 3, 4]


def test_nobody_calling_and_a_bad_address_are_told(tmp_path):
    with serving(tmp_path, timeout=0.1) as (_, served):
        assert "has called for 0.1 s" in details(served.result(120))["Run"]
    with pytest.raises(wakegen.InputError, match="--address: cannot listen"):
        wakegen.serve("smits3", tmp_path, address="5555")


def test_it_waits_in_short_polls_since_windows_hears_no_ctrl_c_in_one(tmp_path, monkeypatch):
    waits, poll = [], zmq.Socket.poll
    monkeypatch.setattr(zmq.Socket, "poll", lambda self, ms: waits.append(ms) or poll(self, ms))
    with serving(tmp_path, timeout=0.7) as (_, served):
        assert "has called for 0.7 s" in details(served.result(120))["Run"]
    assert len(waits) > 1 and max(waits) <= 250


def test_a_real_rosco_follows_the_reference(tmp_path):
    library, wheel = map(os.environ.get, ("WAKEGEN_ROSCO_ZMQ", "WAKEGEN_ROSCO"))
    if not (library and wheel):
        pytest.skip("needs WAKEGEN_ROSCO, and a ROSCO with ZeroMQ in WAKEGEN_ROSCO_ZMQ")
    deck = Path(wheel, "Examples/Test_Cases/NREL-5MW")
    keys = {"farm.grid.columns": 1, "controller.period": 1, "scenario.duration": 200}
    with serving(tmp_path / "served", keys) as (address, served):
        entries = {"ZMQ_Mode": 1, "PRC_Mode": 2, "PRC_Comm": 2, "ZMQ_UpdatePeriod": 0.25}
        entries |= {"ZMQ_CommAddress": f'"{address}"', "LoggingLevel": 0}
        entries["PerfFileName"] = f'"{deck}/Cp_Ct_Cq.NREL5MW.txt"'
        text = (deck / "DISCON.IN").read_text()
        for key, value in entries.items():
            text = re.sub(rf"(?m)^\S+(\s+! {key}\b)", rf"{value}\1", text)
        (tmp_path / "DISCON.IN").write_text(text)
        options = {"library": library, "parameters": tmp_path / "DISCON.IN", "overrides": keys}
        plant = wakegen.simulate("smits3", tmp_path / "plant", **options).timeseries
        assert served.result(60).passed
    late = plant["time_s"] > 100
    assert plant["power_W"][late] == pytest.approx(plant["reference_W"][late], rel=0.03)
