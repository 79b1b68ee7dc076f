"""serve: the compiled farm step as the ZeroMQ server of turbines that run ROSCO."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from harness.checks import verdict
from harness.checks.performance import judge_run
from harness.checks.verdict import Findings
from harness.hosts.farm_step import FarmStep
from harness.hosts.rosco.farm import RoscoFarm, check_servable
from harness.loop.driver import Progress, no_progress
from harness.report import write_report
from modelspec.errors import InputError, ToolError
from wakegen.building import Overrides, build_into, design, load
from wakegen.output import output_folder
from wakegen.results import Result, result_of

ADDRESS, PATIENCE = "tcp://127.0.0.1:5555", 600.0  # ROSCO's usual port; s
_LARGEST_MESSAGE = 4096  # bytes
_LINGER = 1000  # ms
_LONGEST_POLL = 0.2  # s; on Windows, Ctrl-C waits for a poll to end


def serve(
    spec: str | Path,
    out: str | Path,
    *,
    address: str = ADDRESS,
    timeout: float = PATIENCE,
    solver: str | None = None,
    overrides: Overrides = None,
    progress: Progress = no_progress,
) -> Result:
    """Until the turbines have ended their run, none has called for `timeout` s, or Ctrl-C."""
    if not timeout > 0:
        raise InputError(f"--timeout: must be above 0 s, but is {timeout:g}")
    case = load(spec, overrides, solver)
    controller = design(case, progress)
    check_servable(controller)
    findings = Findings(case.spec.name, "serve")
    with _listening(address) as socket, output_folder(Path(out)) as output:
        library = build_into(output.staging, controller, progress)
        with FarmStep(controller, library.path) as step:
            farm = RoscoFarm(controller, step)
            logging.getLogger("wakegen").info(
                "Serving ZMQ_ID 1 to %d at %s", case.count, socket.last_endpoint.decode()
            )
            failure = _answer(socket, farm, timeout)
        if run := farm.run(failure):
            judge_run(findings, run, controller, None)
            verdict.judge_farm_steps(findings, run)
        else:
            findings.check("Run", False, failure or "it ended before the second farm step")
        findings.skip_rest("the turbines run their own controller")
        findings.parts |= {"build": library.manifest, "warnings": farm.warnings}
        write_report(findings, output.staging)
    return result_of(findings, output, case.notes)


@contextmanager
def _listening(address: str) -> Iterator[Any]:
    try:
        import zmq
    except ImportError:
        raise ToolError("serve needs ZeroMQ; run `pip install 'wakegen[serve]'`") from None
    with zmq.Context() as context, context.socket(zmq.REP) as socket:
        socket.maxmsgsize, socket.linger = _LARGEST_MESSAGE, _LINGER
        try:
            # A server binds to a number or an interface, but ROSCO's files say localhost.
            socket.bind(address.replace("//localhost:", "//127.0.0.1:"))
        except zmq.ZMQError as error:
            raise InputError(
                f"--address: cannot listen at {address}: {zmq.strerror(error.errno or 0)}; give a "
                f"free one such as {ADDRESS}"
            ) from None
        yield socket


def _answer(socket: Any, farm: RoscoFarm, timeout: float) -> str | None:
    """Returns why it ended, if that is a failure."""
    try:
        while not farm.has_ended:
            if not _is_called(socket, timeout):
                after = f", after its time {farm.clock:g} s" if farm.has_begun else ""
                return f"no turbine of the farm has called for {timeout:g} s{after}"
            socket.send(farm.answer(socket.recv_multipart()[0]))
    except KeyboardInterrupt:  # the usual end of a server
        if not farm.has_begun:
            raise
    return None


def _is_called(socket: Any, timeout: float) -> bool:
    end = time.monotonic() + timeout
    while (left := end - time.monotonic()) > 0:
        if socket.poll(math.ceil(1000 * min(left, _LONGEST_POLL))):
            return True
    return False
