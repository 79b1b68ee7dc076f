"""What the tools around the solver cost: building, simulating, and a call over the bridge."""

import multiprocessing
import tempfile
import time
import tracemalloc
from pathlib import Path

from problems import controller_for

import wakegen
from codegen.compiling.library import build_library
from harness.checks.verdict import seconds
from harness.hosts.discon import DisconHost
from harness.hosts.timed import TimedLibrary
from harness.loop.closed_loop import run_closed_loop
from harness.plant import Plant
from modelspec.cases.loading import load_case
from modelspec.controllers import make_controller
from wakegen.building import installed


def farm(count: int, duration: float, folder: Path) -> None:
    start = time.perf_counter()
    controller = controller_for("kazda", count)
    library = build_library(controller, folder)
    print(f"kazda, {count} turbines: generated and compiled in {time.perf_counter() - start:.1f} s")

    with installed(library.path, library.settings) as installation:

        def simulate(**scenario: float) -> None:
            case = controller.case.with_scenario(**scenario)
            with DisconHost(installation, count, case.spec.scenario.step) as host:
                run_closed_loop(Plant(case), host)

        start = time.perf_counter()
        simulate(duration=duration)
        print(f"  {duration / (time.perf_counter() - start):.1f} times real time")
        for length in (duration / 4, duration):
            tracemalloc.start()
            simulate(duration=length, log_step=length / 10)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(f"  peak of {peak / 1e6:.2f} MB over {length:g} s, with 11 samples logged")


def _answer_unchanged() -> None:
    with wakegen.BridgeClient() as bridge:
        while call := bridge.receive():
            bridge.send(call)


def bridge(mode: str | None, folder: Path) -> None:
    controller = make_controller(load_case("smits3", {"scenario.duration": 200}))
    library = build_library(controller, folder, bridge=mode)
    client = multiprocessing.Process(target=_answer_unchanged, daemon=True)
    if mode:
        client.start()
    with (
        installed(library.path, library.settings) as installation,
        TimedLibrary(installation, controller.case, twins=1) as timed,
    ):
        run_closed_loop(Plant(controller.case), timed)
    if mode:
        client.join()
    medians = [each.summary()["median"] for each in (timed.turbine_step, timed.farm_step)]
    print(f"smits3, bridge {mode}: turbine and farm step take", *map(seconds, medians))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for mode in (None, "setpoints", "swap"):
            bridge(mode, Path(scratch, str(mode)))
        for count, duration in ((80, 600), (800, 120)):
            farm(count, duration, Path(scratch, str(count)))


if __name__ == "__main__":
    main()
