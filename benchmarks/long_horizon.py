"""One turbine's real-time iteration: the default native build beside acados's best settings.

Both get the same `AcadosOcp`, and replay the same closed loop. Ours is timed over the whole farm
step, and acados by its own clock, which leaves out the setting of its inputs. It needs your own
acados, 0.5 or later, in ACADOS_SOURCE_DIR and with its lib/ in LD_LIBRARY_PATH.
"""

import argparse
import ctypes
import json
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import chdir, redirect_stdout
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from measurement import Before, Step, Variant, best_of, measure
from scipy.signal import lfilter
from turbine_ocp import FIRST, GIVEN, STAGE, make_ocp, rates

from codegen.compiling.library import build_helper, build_library
from codegen.solvers.acados.importing import offer_acados_template
from harness.checks.verdict import seconds
from modelspec.arrays import Array
from modelspec.cases.loading import load_case
from modelspec.controllers import make_controller
from modelspec.modelling.runge_kutta import Method

_SOLVES, _LEAD_IN = 1200, 20  # the first start from a guess, and are not counted
_LONG = 150  # stages, of a problem that is only built
_FILE = "from turbine_ocp import add_ocp\nbuild = lambda controller, _: add_ocp(controller, *{})"
Solve = Callable[[Array], tuple[Array, float, float]]  # to controls, seconds and iterations


class Native:
    def __init__(self, folder: Path, problem: tuple[int, str]) -> None:
        (file := folder.with_suffix(".py")).write_text(_FILE.format(problem))
        keys = {"farm.grid.columns": 1, "controller.file": file}
        start, used = time.perf_counter(), sum(os.times()[:4])
        self._controller = make_controller(load_case("nonlinear_mpc", keys))
        self._api = ctypes.CDLL(str(build_library(self._controller, folder).path))
        self.built_in = time.perf_counter() - start, sum(os.times()[:4]) - used
        self._api.wg_size.restype, self._api.wg_init.restype = ctypes.c_size_t, ctypes.c_void_p
        timer = build_helper(Path(__file__).with_name("farm_step.c").absolute(), folder / "t.so")
        self._timed = ctypes.CDLL(str(timer)).timed_farm_step
        self._timed.restype = ctypes.c_double

    def __call__(self) -> Solve:
        wiring, size = self._controller.wiring, self._api.wg_size()
        memory, values = np.zeros(size, np.uint8), np.array([*self._controller.values.values()])
        pointers = [ctypes.c_void_p(each.ctypes.data) for each in (memory, values)]
        handle = self._api.wg_init(
            pointers[0], ctypes.c_size_t(size), pointers[1], ctypes.c_double(0.05)
        )
        sizes = 1 + self._controller.preview, len(wiring.samples), len(wiring.setpoints), 2
        _, samples, setpoints, report = arrays = [np.zeros(each) for each in sizes]
        arguments = (ctypes.c_void_p * 5)(handle, *(each.ctypes.data for each in arrays))
        places = [list(wiring.samples).index(f"given_{name}") for name in GIVEN]

        def solve(given: Array, _alive: Any = (memory, arrays)) -> tuple[Array, float, float]:
            samples[places], status = given, ctypes.c_int()
            taken = self._timed(self._api.wg_farm_step, arguments, ctypes.byref(status))
            return setpoints[-2:] + (np.inf if status.value else 0), taken, report[1]

        return solve


class Acados:
    def __init__(self, ocp: Any, folder: Path, options: dict[str, Any]) -> None:
        from acados_template import AcadosOcpSolver

        for name, value in options.items():
            setattr(ocp.solver_options, name, value)
        getattr(
            ocp, "code_gen_options", ocp.solver_options
        ).ext_fun_compile_flags = "-O3 -march=native -fno-math-errno"
        ocp.model.name = folder.name
        folder.mkdir()
        with chdir(folder), redirect_stdout(sys.stderr):
            self._solver = AcadosOcpSolver(ocp, verbose=False)

    def __call__(self, blocks: int | None = None, **options: Any) -> Solve:
        solver = self._solver
        if blocks:
            solver.update_qp_solver_cond_N(blocks)
        solver.reset()
        for name, value in options.items():
            solver.options_set(name, value)
        solver.set_flat("x", np.tile(FIRST, solver.N + 1))

        def solve(given: Array) -> tuple[Array, float, float]:
            solver.set(0, "lbx", given[:8])
            solver.set(0, "ubx", given[:8])
            solver.set_flat("p", np.tile(given[8:], solver.N + 1))
            start = time.thread_time()
            failed = solver.solve()
            taken = min(time.thread_time() - start, solver.get_stats("time_tot"))
            controls = solver.get(0, "u") + (np.inf if failed else 0)
            return controls, taken, solver.get_stats("qp_iter")[-1]

        return solve


def closed_loop(turbine: Any, solve: Solve) -> tuple[Array, Array]:
    """Gusts about 13 m/s, which cross rated wind, and a demand that steps every 20 s."""
    x, u, wind = (ca.SX.sym("s", size) for size in (8, 2, 1))
    after = Method("rk4", 4).advance(x, rates(turbine, x, u, wind), ca.SX(STAGE))
    advance, random = ca.Function("advance", [x, u, wind], [after]), np.random.default_rng(1)
    gusts = lfilter([1], np.poly([0.99, 0.8]), random.normal(size=_SOLVES))
    shares = np.repeat([1, 1, 0.7, 1, 0.85, 1], _SOLVES // 6)
    state, given, controls = FIRST, [], []
    for speed, share in zip(13 + 1.5 * gusts / gusts.std(), shares, strict=True):
        given.append(np.append(state, [speed, share]))
        controls.append(solve(given[-1])[0])
        state = advance(state, controls[-1], speed).full().ravel()
    return np.array(given), np.array(controls)


def replay(start: Callable[[], Solve], loop: tuple[Array, Array], before: Before) -> Iterator[Step]:
    solve = start()
    for step, (given, wanted) in enumerate(zip(*loop, strict=True)):
        before()
        controls, taken, iterations = solve(given)
        if step >= _LEAD_IN:
            yield Step(taken, iterations, float(np.abs(controls - wanted).max()) / 2)


def _warm(level: int) -> dict[str, Any]:
    return {"qp_warm_start": level, "warm_start_first_qp": level > 0}


def acados_settings(
    make: Callable[[str, dict[str, Any]], Acados], stages: int
) -> Iterator[tuple[str, str, Callable[[], Solve]]]:
    """Each with its family, of which the best is measured."""
    for mode, square_root in product(("SPEED", "SPEED_ABS"), (1, 0)):
        options = {"hpipm_mode": mode, "qp_solver_ric_alg": square_root}
        solver = make(f"{mode.lower()}{square_root}", options)
        for blocks, warm, digits in product((4, 8, 2, 1), (0, 1, 2, 3), (4, 6, 8)):
            tolerances = {f"qp_tol_{x}": 0.1**digits for x in ("stat", "eq", "ineq", "comp")}
            label = f"{options}, blocks of {blocks}, warm start {warm}, tolerance 1e-{digits}"
            start = partial(solver, stages // blocks, **_warm(warm), **tolerances)
            yield "HPIPM", label, start
    built = json.loads(Path(os.environ["ACADOS_SOURCE_DIR"], "lib/link_libs.json").read_text())
    for name in filter(built.get, ("daqp", "qpoases")):
        options = {"qp_solver": f"FULL_CONDENSING_{name.upper()}", "qp_solver_iter_max": 1000}
        solver = make(name, options)
        for warm in (1, 0):
            yield name.upper(), f"warm start {warm}", partial(solver, **_warm(warm))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stages", type=int, default=40)
    parser.add_argument("--integrator", choices=("ERK", "IRK"), default="ERK")
    options = parser.parse_args()
    offer_acados_template()
    problem = options.stages, options.integrator
    turbine = load_case("nonlinear_mpc", {}).turbine
    with tempfile.TemporaryDirectory() as scratch:

        def make(name: str, settings: dict[str, Any]) -> Acados:
            return Acados(make_ocp(turbine, *problem), Path(scratch, name), settings)

        native = Native(Path(scratch, "native"), problem)
        loop = closed_loop(turbine, make("truth", {"qp_tol": 1e-10, "qp_solver_iter_max": 200})())
        solvers: dict[str, Variant] = {"native": ("default", partial(replay, native, loop))}
        families: dict[str, list[Variant]] = {}
        for family, label, start in acados_settings(make, options.stages):
            families.setdefault(family, []).append((label, partial(replay, start, loop)))
        solvers |= {name: best for name, each in families.items() if (best := best_of(each))}
        figures = measure(solvers)
        longer = Native(Path(scratch, "longer"), (_LONG, options.integrator))
    for stages, (taken, used) in {options.stages: native.built_in, _LONG: longer.built_in}.items():
        print(f"{stages} stages: generated and compiled in {taken:.1f} s, with {used:.1f} s of CPU")
    print("| Solver | Mean | Worst | Iterations | Steps off by 1e-4 | Largest gap | Settings |")
    for name, x in figures.items():
        times = f"{seconds(x.mean)} | {seconds(x.worst)} | {x.iterations:.1f}"
        print(f"| {name} | {times} | {x.misses} | {x.error:.0e} | {x.settings} |")


if __name__ == "__main__":
    main()
