"""Runs cases on this machine's cores, or on a Dask cluster, in processes that may crash."""

import json
import logging
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import uuid
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from modelspec.errors import InputError, ToolError
from wakegen.campaigns.planning import Planned

Outcome = dict[str, Any]  # {"report": as report.json} or {"error": why there is none}
Runner = Callable[[Sequence[Planned]], Iterator[tuple[Planned, Outcome]]]
_CONNECT_TIME, _LOOK_TIME, WORKER_TIME = 30, 2, 120  # s
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


class _Worker:
    """It serves one batch, so what it has imported or built is never from an earlier one."""

    def __init__(self, batch: str) -> None:
        self.batch, scratch = batch, tempfile.mkdtemp(prefix="wakegen")
        self._log = Path(scratch, "printed.txt")
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "wakegen.campaigns.worker", scratch],
                env=os.environ | _ONE_THREAD,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
            )
        self.close = weakref.finalize(self, _end, self.process, scratch)

    def run(self, case: Planned) -> Outcome:
        assert self.process.stdin and self.process.stdout
        order = {"spec": case.spec, "overrides": case.overrides, "validates": case.validates}
        printed_before, order["host"] = self._log.stat().st_size, case.about_host["name"]
        with suppress(OSError):  # its death shows in the answer
            self.process.stdin.write(json.dumps(order).encode() + b"\n")
            self.process.stdin.flush()
        if (answer := self.process.stdout.readline()).endswith(b"\n"):
            return dict(json.loads(answer))
        status, printed = self.process.wait(), self._log.read_bytes()[printed_before:]
        last = printed.decode(errors="replace").strip().rpartition("\n")[2]
        return {"error": last or f"its process ended with status {status}"}


def _end(process: subprocess.Popen[bytes], scratch: str) -> None:
    process.kill()
    with suppress(OSError), process:
        pass
    shutil.rmtree(scratch, ignore_errors=True)


_WORKERS: dict[int, _Worker] = {}  # of each thread


def run_case(case: Planned, batch: str) -> Outcome:
    worker = _WORKERS.get(threading.get_ident())
    if not worker or worker.batch != batch or worker.process.poll() is not None:
        worker = _WORKERS[threading.get_ident()] = _Worker(batch)
    return worker.run(case)


def _close_workers(batch: str) -> None:
    for thread, worker in list(_WORKERS.items()):
        if worker.batch == batch:
            _WORKERS.pop(thread).close()


def runner_for(workers: int | None, scheduler: str | None) -> AbstractContextManager[Runner]:
    if workers is not None and (workers < 1 or scheduler):
        raise InputError("--workers: must be at least 1, and does not go with --scheduler")
    batch = uuid.uuid4().hex
    return _on_cluster(scheduler, batch) if scheduler else _on_cores(workers, batch)


@contextmanager
def _on_cores(workers: int | None, batch: str) -> Iterator[Runner]:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool = ThreadPoolExecutor(workers or usable)

    def run(cases: Sequence[Planned]) -> Iterator[tuple[Planned, Outcome]]:
        futures = {pool.submit(run_case, case, batch): case for case in cases}
        for future in as_completed(futures):
            yield futures[future], future.result()

    try:
        yield run
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for worker in list(_WORKERS.values()):
            if worker.batch == batch:
                worker.process.kill()
        pool.shutdown()
        _close_workers(batch)


@contextmanager
def _on_cluster(address: str, batch: str) -> Iterator[Runner]:
    try:
        import distributed
    except ImportError:
        raise ToolError("--scheduler needs Dask; run `pip install 'wakegen[cluster]'`") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIME, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ToolError(f"--scheduler: no Dask scheduler answers at {address} ({error})") from None

    def run(cases: Sequence[Planned]) -> Iterator[tuple[Planned, Outcome]]:
        futures = {client.submit(run_case, case, batch, pure=False): case for case in cases}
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

    with client:
        yield run
        client.run(_close_workers, batch, on_error="ignore")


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
