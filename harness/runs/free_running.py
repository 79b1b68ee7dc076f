"""The reference on a plant of its own. A long run gets a process, beside the library's."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from harness.loop.closed_loop import Run, run_closed_loop
from harness.loop.driver import Progress
from harness.plant import Plant
from harness.reference import make_reference
from modelspec.controllers import make_controller
from modelspec.modelling.controller import Controller

_WORTH_A_PROCESS = 5000  # steps
_TASK = "Reference in closed loop"


@contextmanager
def free_running(controller: Controller, progress: Progress) -> Iterator[Callable[[], Run]]:
    """Gives a function that returns the run."""
    case, scenario = controller.case, controller.case.spec.scenario

    def here() -> Run:
        return run_closed_loop(
            Plant(case), make_reference(controller), progress=progress, task=_TASK
        )

    # A user's file is not run a second time, since it might then build something else.
    is_short = scenario.duration / scenario.step < _WORTH_A_PROCESS
    if is_short or case.spec.controller.file or (os.cpu_count() or 1) < 2:
        yield here
        return
    with tempfile.TemporaryDirectory(prefix="wakegen", ignore_cleanup_errors=True) as scratch:
        file = Path(scratch, "run")
        file.write_bytes(pickle.dumps((case, controller.values, os.getpid())))
        command = [sys.executable, "-P", "-m", __name__, str(file)]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as child:

            def result() -> Run:
                progress(_TASK, 0.0)
                # If the child has failed, so will this, and say why.
                run: Run = here() if child.wait() else pickle.loads(file.read_bytes())
                progress(_TASK, 1.0)
                return run

            try:
                yield result
            finally:
                child.kill()


def _main(file: Path) -> None:
    case, values, parent = pickle.loads(file.read_bytes())
    controller = make_controller(case)
    controller.values = values

    def end_with_parent(task: str, done: float) -> None:
        if os.name == "posix" and os.getppid() != parent:
            sys.exit(1)

    run = run_closed_loop(Plant(case), make_reference(controller), progress=end_with_parent)
    file.write_bytes(pickle.dumps(run))


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
