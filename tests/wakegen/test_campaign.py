"""Campaigns on local cores, and on a Dask cluster on loopback."""

import csv
import json
import os
import shlex
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from xml.etree import ElementTree

import pytest
from support import free_port, wakegen_command

import wakegen
from wakegen.campaigns import running
from wakegen.campaigns.planning import parse_axis

SHORT = {"scenario.duration": 40, "scenario.step": 0.1, "controller.kind": "silva"}
SETS = [f"--set={key}={value}" for key, value in SHORT.items()]


def wait_for(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


@pytest.mark.parametrize(
    "text, values",
    [
        ("k=8,10.5", [8, 10.5]),
        ("k=1..3", [1, 2, 3]),
        ("k=static, mpo", ["static", "mpo"]),
        ("k=[],[{a=1,b=2}]", [[], [{"a": 1, "b": 2}]]),
    ],
)
def test_values_are_read_as_a_user_would_type_them(text, values):
    assert parse_axis(text) == ("k", values)


def test_a_bad_value_is_found_before_anything_runs(tmp_path):
    with pytest.raises(wakegen.InputError, match="wind_speed"):
        wakegen.campaign("smits3", {"scenario.wind_speed": [8, 99]}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.long
def test_an_interrupted_campaign_resumes_and_a_failed_case_loses_no_other(tmp_path):
    (tmp_path / "good.py").write_text("def build(controller, case):\n    pass\n")
    (tmp_path / "dies.py").write_text("import os\nos.abort()\n")
    grid = ["--over=controller.file=good.py,dies.py", "--over=checks.nrmse=0.02,1e-6"]
    arguments = ["campaign", "smits3", *grid, *SETS, "--set=reference.watts=2.5e6", "--out=out"]
    command = [sys.executable, "-P", "-m", "wakegen", *arguments, "--workers=1"]
    with subprocess.Popen(command, cwd=tmp_path) as first:
        wait_for(lambda: list(tmp_path.glob("out/cases/*.json")))
        first.send_signal(signal.SIGTERM)
    assert first.returncode not in (0, 1)

    done = wakegen_command(*arguments, cwd=tmp_path)
    assert done.returncode == 1 and "1 of 4 cases passed (1 kept from before)" in done.stdout
    rows = list(csv.DictReader((tmp_path / "out/cases.csv").read_text().splitlines()))
    assert [row["passed"] for row in rows] == ["True", "False", "False", "False"]
    assert rows[1]["why"].startswith("Tracking") and "status -6" in rows[2]["why"]
    suite = ElementTree.parse(tmp_path / "out/junit.xml").find("testsuite")
    assert [[each.tag for each in case] for case in suite] == [
        [],
        ["failure"],
        ["error"],
        ["error"],
    ]
    assert "Heat map" in (tmp_path / "out/report.html").read_text()

    again = wakegen_command(*shlex.split(rows[1]["repeat"])[1:], "--out", tmp_path / "again")
    report = json.loads((tmp_path / "again/report.json").read_text())
    assert again.returncode == 1 and report["tracking"]["nrmse"] == float(rows[1]["nrmse"])


def test_a_cluster_with_no_workers_is_not_waited_for_in_silence(tmp_path, monkeypatch, caplog):
    from distributed import LocalCluster

    monkeypatch.setattr(running, "WORKER_TIME", 0.2)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        caplog.at_level("INFO", "wakegen"),
        pytest.raises(wakegen.ToolError, match="has had no workers"),
    ):
        address = cluster.scheduler_address
        wakegen.campaign("smits3", {"scenario.seed": [1]}, tmp_path, scheduler=address)
    assert "waiting up to" in caplog.text


@pytest.mark.long
def test_a_cluster_finishes_although_a_worker_is_killed(tmp_path):
    from distributed import Client

    address = f"tcp://127.0.0.1:{free_port()}"
    with ExitStack() as stack:

        def start(kind, *options):
            command = [sys.executable, "-m", "dask", kind, "--no-dashboard", *options]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        local = ["--dashboard-address", "127.0.0.1:0", "--host"]
        start("scheduler", *local, address)
        options = [address, "--nthreads=1", "--no-nanny", *local, "127.0.0.1"]
        workers = [start("worker", *options) for _ in range(2)]
        with Client(address, timeout=60) as watcher, ThreadPoolExecutor(1) as pool:
            watcher.wait_for_workers(2, 60)
            grid, out = {"scenario.seed": [1, 2, 3]}, tmp_path / "out"
            keys = SHORT | {"reference.watts": 2.5e6, "parameters.thrust_gain": 0}
            pending = pool.submit(
                wakegen.campaign, "smits3", grid, out, scheduler=address, overrides=keys
            )
            wait_for(lambda: all(watcher.processing().values()))
            workers[0].kill()
            result = pending.result(180)
            assert len(watcher.processing()) == 1
    assert result.passed
    assert len({case["nrmse"] for case in result.report["cases"]}) == 3


def test_a_worker_leaves_no_read_pending_on_its_standard_input(tmp_path):
    """On Windows, loading a Fortran library would wait for it."""
    (tmp_path / "reads.py").write_text(
        "import os\n"
        "def build(controller, case):\n"
        f"    if os.getpid() != {os.getpid()}:\n"
        "        assert os.path.samestat(os.fstat(0), os.stat(os.devnull))\n"
    )
    keys, over = SHORT | {"controller.file": str(tmp_path / "reads.py")}, {"scenario.seed": [1]}
    result = wakegen.campaign("smits3", over, tmp_path / "out", simulate=True, overrides=keys)
    assert [case["error"] for case in result.report["cases"]] == [None]
