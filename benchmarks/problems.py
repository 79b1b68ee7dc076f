"""The problems that every solver gets: farm steps recorded from a closed loop with saturation."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from codegen.compiling.library import build_library
from harness.checks.lock_step import stacked
from harness.hosts.discon import DisconHost
from harness.loop.closed_loop import run_closed_loop
from harness.reference.farm import BuiltInFarm
from harness.reference.qp import Qp
from modelspec.arrays import Array
from modelspec.case import Series
from modelspec.controller import Controller
from modelspec.controllers import make_controller
from modelspec.loading import load_case
from wakegen.building import installed

EXAMPLES = {"boersma": "boersma6", "kazda": "kazda80", "siniscalchi": "siniscalchi12"}
GRIDS = {6: (3, 2), 12: (4, 3), 80: (10, 8), 800: (40, 20)}
SOLVES = {"boersma": 100, "kazda": 30, "siniscalchi": 200}
# Of the recording's length, and of greedy power: a sixth of it asks more than the wind has.
_SHAPE = ([0, 0.3, 0.45, 0.6, 0.7, 1], [0.75, 0.65, 1.2, 1.2, 0.7, 0.85])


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
    saturated: float  # share of solves in which some turbine is asked for all that it has

    @property
    def count(self) -> int:
        return self.controller.case.count


def controller_for(kind: str, count: int, solver: str = "native") -> Controller:
    columns, rows = GRIDS[count]
    overrides = {"farm.grid.columns": columns, "farm.grid.rows": rows, "controller.solver": solver}
    return make_controller(load_case(EXAMPLES[kind], overrides | {"scenario.turbulence": 0.06}))


def record(kind: str, count: int, solves: int | None = None) -> Recording:
    controller = controller_for(kind, count)
    assert controller.problem
    case, every = controller.case, controller.problem.every
    period = case.spec.controller.period
    duration = (solves or SOLVES[kind]) * every * period
    if kind != "kazda":  # whose reserve of 4 % saturates it anyway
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
            DisconHost(installation, count, case.spec.scenario.step) as host,
        ):
            run_closed_loop(case, host, observer=keep)
    samples, times = np.array(rows[:-1], order="C"), period * np.arange(len(rows) - 1)
    ahead = times[:, None] + period * np.arange(controller.preview)
    inputs = np.column_stack([times, case.signals["reference"](ahead)])

    farm = BuiltInFarm(case, controller.values, controller.wiring.tables)
    problems, controls, demands, setpoints = [], [], [], {}
    for step, time in enumerate(times):
        sampled = dict(zip(names, samples[step].T, strict=True))
        setpoints = farm(time, sampled, setpoints, step).setpoints
        setpoints["power_demand"] = setpoints["power_demand"].clip(0, case.turbine.rated_power)
        if step % every == 0:
            problems.append(farm.law.last_qp)
            controls.append(farm.law.last_qp.solve()[:count])
            demands.append(setpoints["power_demand"])
    steps = np.arange(0, len(times), every)
    available = samples[steps, :, names.index("available_power")]
    saturated = float(np.mean((np.array(demands) > 0.99 * available).any(axis=1)))
    return Recording(
        kind,
        controller,
        inputs,
        samples,
        steps,
        problems,
        np.array(controls),
        np.array(demands),
        saturated,
    )
