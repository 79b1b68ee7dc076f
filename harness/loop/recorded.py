"""A run from signals that another host has recorded."""

from collections.abc import Callable

import numpy as np

from harness.loop.closed_loop import Run
from harness.loop.driver import Signals
from modelspec.arrays import Array
from modelspec.cases.case import Case
from modelspec.physics.turbine import Turbine


def greedy_curve(turbine: Turbine) -> Callable[[Array | float], Array]:
    """Steady power in W, from the wind at the rotor in m/s."""
    winds = np.arange(1.0, 40.0, 0.05)
    power = turbine.steady(winds).power * (winds >= turbine.cut_in_wind)
    return lambda wind: np.asarray(np.interp(wind, winds, power))


def recorded_run(
    case: Case, time: Array, turbines: Signals, farm_steps: Signals, failure: str | None
) -> Run:
    """Hosts have no collection grid, so the spec's cable losses come off here."""
    power = case.at_coupling_point(turbines["power"])
    reference = case.signals["reference"](time)
    return Run(case, time, reference, power, turbines, farm_steps=farm_steps, failure=failure)
