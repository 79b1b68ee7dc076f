"""The problems that every solver gets: a recorded closed loop, with steps and saturation."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from codegen.compiling.library import build_library
from harness.checks.outputs import stacked
from harness.hosts.discon import DisconHost
from harness.loop.closed_loop import run_closed_loop
from harness.plant import Plant
from harness.reference.farm import BuiltInFarm
from harness.reference.qp import Qp
from modelspec.arrays import Array
from modelspec.cases.case import Series
from modelspec.cases.loading import load_case
from modelspec.controllers import make_controller
from modelspec.modelling.controller import Controller
from wakegen.building import installed

EXAMPLES = {"boersma": "boersma6", "kazda": "kazda80", "siniscalchi": "siniscalchi12"}
GRIDS = {6: (3, 2), 12: (4, 3), 80: (10, 8), 800: (40, 20)}
SOLVES = {"boersma": 100, "kazda": 30, "siniscalchi": 200}
# Of the recording's length, and of greedy power: a step down, a step up, a step into saturation,
# a step out of it, and then a ramp into saturation and back.
_SHAPE = (
    [0, 0.15, 0.1501, 0.3, 0.3001, 0.45, 0.4501, 0.6, 0.6001, 0.75, 0.88, 1],
    [0.75, 0.7, 0.5, 0.55, 0.8, 0.75, 1.2, 1.2, 0.7, 0.65, 1.1, 0.8],
)


@dataclass(frozen=True)
class Recording:
    kind: str
    controller: Controller
    inputs: Array  # (farm steps, inputs), as wg_farm_inputs
    samples: Array  # (farm steps, turbines, signals), as wg_sample
    solves: Array  # the farm steps that solve
    problems: list[Qp]  # of those, from the NumPy reference
    controls: Array  # their first controls, from PIQP at its tightest
    demands: Array  # the power demands that follow from them, W

    @property
    def count(self) -> int:
        return self.controller.case.count


def controller_for(kind: str, count: int, solver: str = "native") -> Controller:
    columns, rows = GRIDS[count]
    example = EXAMPLES.get(kind, kind)
    overrides = {"farm.grid.columns": columns, "farm.grid.rows": rows, "controller.solver": solver}
    return make_controller(load_case(example, overrides | {"scenario.turbulence": 0.06}))


def closed_loop(controller: Controller, solves: int) -> tuple[Array, Array]:
    """The inputs and samples of each farm step."""
    assert controller.problem
    case, every = controller.case, controller.problem.every
    period = case.spec.controller.period
    duration = solves * every * period
    shape = Series(np.multiply(_SHAPE[0], duration), np.multiply(_SHAPE[1], case.greedy_power))
    case = replace(case, signals={"reference": shape})
    case = controller.case = case.with_scenario(duration=duration)
    names, rows = controller.wiring.samples, []

    def keep(time: float, measured: Mapping[str, Array], demands: Mapping[str, Array]) -> None:
        if round(time / case.spec.scenario.step) % case.calls_per_period == 0:
            rows.append(stacked(demands, names).T)

    with tempfile.TemporaryDirectory() as scratch:
        library = build_library(controller, Path(scratch))
        with (
            installed(library.path, library.settings) as installation,
            DisconHost(installation, case.count, case.spec.scenario.step) as host,
        ):
            run_closed_loop(Plant(case), host, observer=keep)
    samples, times = np.array(rows[:-1], order="C"), period * np.arange(len(rows) - 1)
    ahead = times[:, None] + period * np.arange(controller.preview)
    return np.column_stack([times, case.signals["reference"](ahead)]), samples


def record(kind: str, count: int) -> Recording:
    controller = controller_for(kind, count)
    assert controller.problem
    inputs, samples = closed_loop(controller, SOLVES[kind])
    case, every, times = controller.case, controller.problem.every, inputs[:, 0]
    names = controller.wiring.samples
    farm = BuiltInFarm(case, controller.values, controller.wiring.tables)
    problems, controls, demands, setpoints = [], [], [], {}
    strictly = Qp.solve

    def solve(qp: Qp) -> Array:
        solution = strictly(qp)
        assert solution is not None, f"the reference failed on problem {len(problems)}"
        problems.append(qp)
        controls.append(solution[:count])
        return solution

    for step, time in enumerate(times):
        sampled = dict(zip(names, samples[step].T, strict=True))
        with patch.object(Qp, "solve", solve):
            setpoints = farm(time, sampled, setpoints, step).setpoints
        setpoints["power_demand"] = setpoints["power_demand"].clip(0, case.turbine.rated_power)
        if step % every == 0:
            demands.append(setpoints["power_demand"])
    steps = np.arange(0, len(times), every)
    return Recording(
        kind,
        controller,
        inputs,
        samples,
        steps,
        problems,
        np.array(controls),
        np.array(demands),
    )
