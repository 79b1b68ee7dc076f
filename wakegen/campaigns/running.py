"""Runs cases on this machine's cores, or on a Dask cluster. Each gets a process of its own."""

import json
import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from modelspec.errors import InputError, ToolError
from wakegen.campaigns.planning import Planned

Outcome = dict[str, Any]  # {"report": as report.json} or {"error": why there is none}
_CONNECT_TIME, _LOOK_TIME, WORKER_TIME = 30, 2, 120  # s
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
_RUNNING: set[subprocess.Popen[bytes]] = set()


def run_case(case: Planned) -> Outcome:
    with tempfile.TemporaryDirectory(prefix="wakegen", ignore_cleanup_errors=True) as scratch:
        # The child ends when this pipe closes, so none outlives a campaign that is killed.
        with subprocess.Popen(
            [sys.executable, "-P", "-m", "wakegen.campaigns.one_case", scratch],
            env=os.environ | _ONE_THREAD,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        ) as child:
            assert child.stdin and child.stdout
            _RUNNING.add(child)
            order = [case.spec, case.overrides, case.about_host["name"]]
            child.stdin.write(json.dumps(order).encode() + b"\n")
            child.stdin.flush()
            printed = child.stdout.read().decode(errors="replace").strip()
            child.wait()
            _RUNNING.discard(child)
        report = Path(scratch, "report.json")
        if child.returncode == 0 and report.is_file():
            return {"report": json.loads(report.read_text(encoding="utf-8"))}
    last = printed.rpartition("\n")[2]
    return {"error": last or f"its process ended with status {child.returncode}"}


def run_all(
    cases: Sequence[Planned], workers: int | None, scheduler: str | None
) -> Iterator[tuple[Planned, Outcome]]:
    if workers is not None and (workers < 1 or scheduler):
        raise InputError("--workers: must be at least 1, and does not go with --scheduler")
    return _on_cluster(cases, scheduler) if scheduler else _on_cores(cases, workers)


def _on_cores(cases: Sequence[Planned], workers: int | None) -> Iterator[tuple[Planned, Outcome]]:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool = ThreadPoolExecutor(workers or usable)
    try:
        futures = {pool.submit(run_case, case): case for case in cases}
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BaseException:
        pool.shutdown(wait=False, cancel_futures=True)
        for child in list(_RUNNING):
            child.kill()
        raise
    finally:
        pool.shutdown()


def _on_cluster(cases: Sequence[Planned], address: str) -> Iterator[tuple[Planned, Outcome]]:
    try:
        import distributed
    except ImportError:
        raise ToolError("--scheduler needs Dask; run `pip install 'wakegen[cluster]'`") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIME, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ToolError(f"--scheduler: no Dask scheduler answers at {address} ({error})") from None
    with client:
        futures = {client.submit(run_case, case, pure=False): case for case in cases}
        finished: SimpleQueue[Any] = SimpleQueue()
        for future in futures:
            future.add_done_callback(finished.put)
        while futures:
            try:
                future = finished.get(timeout=_LOOK_TIME)
            except Empty:
                _wait_for_workers(client, address)
                continue
            try:
                outcome = future.result()
            except Exception as error:
                outcome = {"error": f"the cluster lost it: {error!r}"}
            yield futures.pop(future), outcome


def _wait_for_workers(client: Any, address: str) -> None:
    """A cluster may start its workers only once it has work, so they get some time."""
    if client.nthreads():
        return
    logging.getLogger("wakegen").info(
        "The Dask scheduler at %s has no workers; waiting up to %g s for one", address, WORKER_TIME
    )
    try:
        client.wait_for_workers(1, WORKER_TIME)
    except TimeoutError:
        raise ToolError(
            f"--scheduler: the Dask scheduler at {address} has had no workers for "
            f"{WORKER_TIME:g} s; start one with `dask worker {address}`, and run this again"
        ) from None
