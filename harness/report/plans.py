"""Plots of one solve of an MPC."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from harness.report.drawing import BLUE, ORANGE, legend_above, new_figure

_COLUMNS, _MOST_PANELS = 3, 18


def paths(solve: dict[str, Any]) -> Figure:
    plan, times = dict(list(solve["plan"].items())[:_MOST_PANELS]), solve["stage_times"]
    columns = min(len(plan), _COLUMNS)
    rows = math.ceil(len(plan) / columns)
    figure, panels = new_figure(0.7 + 1.7 * rows, rows, columns)
    for panel, (name, values) in zip(panels, plan.items(), strict=False):
        is_held = len(values) < len(times)  # a control
        style = "steps-post" if is_held else "default"
        panel.plot(times, values + values[-1:] * is_held, color=ORANGE, ds=style, label="Planned")
        happened = np.array(solve["happened"][name], float)
        panel.plot(
            solve["happened_times"], happened, ".-", color=BLUE, ms=3, ds=style, label="Happened"
        )
        panel.set_ylabel(name, fontsize=9)
    for panel in panels[len(plan) :]:
        panel.set_visible(False)
    for panel in panels[len(plan) - columns : len(plan)]:
        panel.set_xlabel("Time (s)")
    legend_above(panels[0])
    return figure


def costs_and_bounds(solve: dict[str, Any]) -> Figure:
    costs, bounds = solve["costs"], solve["bounds"]
    figure, (left, right) = new_figure(1.0 + 0.25 * max(len(costs), len(bounds), 3), 1, 2)
    bars = left.barh(list(costs), [100 * each["share"] for each in costs.values()], color=BLUE)
    left.bar_label(bars, [f"{each['cost']:.3g}" for each in costs.values()], padding=3, fontsize=8)
    left.set(xlabel="Share of the cost (%)", xlim=(0, 118))
    for each in bounds:
        label = f"{each['name']}, {each['side']}" + " (soft)" * each["soft"]
        right.plot(each["stages"], [label] * len(each["stages"]), "s", color=ORANGE)
    right.set(xlabel="Stages at which a bound held", xlim=(-0.5, len(solve["stage_times"]) - 1.5))
    right.locator_params("x", integer=True)
    if not bounds:
        right.set_yticks([])
    for panel in (left, right):
        panel.invert_yaxis()
    return figure
