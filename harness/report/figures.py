"""The report's plots."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from harness.hosts.swap import BLADES
from harness.hosts.timed import StepTimes
from harness.loop.closed_loop import Run
from harness.loop.driver import Signals
from harness.report.drawing import BLUE, GREY, INK, ORANGE, RED, WIDTH, legend_above, new_figure
from harness.yardstick import Yardstick
from modelspec.arrays import Array
from modelspec.modelling.recording import PREFIX
from modelspec.services import FREQUENCY

_MOST_LINES = 12  # turbines; beyond that, a map is easier to read
_PANELS = (
    ("power", "Power (MW)", 1e-6),
    ("thrust", "Thrust (kN)", 1e-3),
    ("wind", "Wind (m/s)", 1.0),
    ("pitch", "Pitch (deg)", 180 / np.pi),
    ("generator_speed", "Generator (rad/s)", 1.0),
    ("yaw", "Yaw from wind (deg)", 180 / np.pi),
)
_FLOOR = 1e-10


def farm_power(
    run: Run, stick: Yardstick | None, reference_run: Run | None, follows: bool
) -> Figure:
    settle = run.case.settle
    figure, panels = new_figure(
        4.6 if follows else 3.4, 1 + follows, sharex=True, height_ratios=[3, 1.2][: 1 + follows]
    )
    top = panels[0]
    if stick and stick.each is not None:
        allowed = run.case.at_coupling_point(stick.each) / 1e6
        top.plot(run.time, allowed, color=GREY, linewidth=1, label="A well-run farm")
    if stick and stick.shaped:
        plain = stick.spec_reference / 1e6
        top.plot(run.time, plain, "--", color=ORANGE, linewidth=1, label="The spec's reference")
    if follows:
        top.plot(run.time, run.reference / 1e6, color=ORANGE, linewidth=3, label="Reference")
        panels[1].plot(run.time, (run.power - run.reference) / 1e3, color=BLUE, linewidth=0.8)
        panels[1].set_ylabel("Error (kW)")
        reach = max(
            np.abs(run.power - run.reference)[run.time >= min(settle, run.time[-1] / 2)].max(), 100
        )
        panels[1].set_ylim(-1.2 * reach / 1e3, 1.2 * reach / 1e3)
    top.plot(run.time, run.power / 1e6, color=BLUE, linewidth=1.2, label="Farm, under the library")
    if reference_run:
        label = "Farm, under Python"
        top.plot(
            reference_run.time, reference_run.power / 1e6, ":", color=INK, linewidth=1, label=label
        )
    for panel in panels:
        panel.axvspan(run.time[0], settle, color="#f1f4f7", zorder=0)
        panel.set_xlim(run.time[0], run.time[-1])
    top.set_ylabel("Power (MW)")
    panels[-1].set_xlabel("Time (s)")
    legend_above(top)
    return figure


def turbines(run: Run) -> Figure:
    shown = [panel for panel in _PANELS if np.any(run.turbines.get(panel[0], 0))] or [_PANELS[0]]
    return _panels(run, [(run.turbines[name] * scale, label) for name, label, scale in shown])


def grid(run: Run) -> Figure:
    shown = []
    if run.case.support:
        shown.append((run.case.signals[FREQUENCY](run.time)[:, None], "Frequency (Hz)"))
    if run.battery is not None:
        shown += [
            (run.battery[:, :1] / 1e6, "Battery (MW)"),
            (100 * run.battery[:, 1:], "Charge (%)"),
        ]
    return _panels(run, shown)


def recorded(run: Run, signals: list[dict[str, Any]]) -> Figure:
    shown = []
    for each in signals:
        values = run.turbines[PREFIX + each["name"]][:, : None if each["per_turbine"] else 1]
        label = textwrap.fill(each["name"].replace("_", " "), 20)
        shown.append((values, label + f"\n({each['unit']})" * (each["unit"] != "-")))
    return _panels(run, shown)


def _panels(run: Run, shown: list[tuple[Array, str]]) -> Figure:
    """Each has a column for each turbine, or one for the farm."""
    count = run.turbines["power"].shape[1]
    figure, panels = new_figure(0.6 + 1.55 * len(shown), len(shown), sharex=True)
    palette = colormaps["tab10" if count <= 10 else "Paired"]
    for panel, (values, label) in zip(panels, shown, strict=True):
        if values.shape[1] <= _MOST_LINES:
            for number, line in enumerate(values.T):
                panel.plot(
                    run.time,
                    line,
                    color=palette(number) if values.shape[1] == count else INK,
                    linewidth=0.9,
                    label=f"Turbine {number + 1}" if values.shape[1] == count else "Farm",
                )
            panel.set_ylabel(label, fontsize=9)
        else:
            extent = (run.time[0], run.time[-1], 0.5, count + 0.5)
            image = panel.imshow(
                values.T, aspect="auto", origin="lower", extent=extent, interpolation="nearest"
            )
            figure.colorbar(image, ax=panel, pad=0.01).set_label(label, fontsize=9)
            panel.set_ylabel("Turbine", fontsize=9)
            panel.grid(False)
    if count <= _MOST_LINES:
        legend_above(panels[0])
    panels[-1].set(xlabel="Time (s)", xlim=(run.time[0], run.time[-1]))
    return figure


def difference(time: Array, signals: Signals, tolerance: float) -> Figure:
    figure, (panel,) = new_figure(3.0)
    for name, errors in signals.items():
        if errors.any() and name not in BLADES:
            panel.semilogy(
                time, np.maximum(errors, _FLOOR), linewidth=0.8, label=name.replace("_", " ")
            )
    panel.axhline(tolerance, color=RED, linestyle="--", label="tolerance")
    panel.set(xlabel="Time (s)", ylabel="Fraction of range", yscale="log", xlim=(0, time[-1] or 1))
    panel.set_ylim(bottom=_FLOOR)
    panel.minorticks_off()
    legend_above(panel)
    return figure


def cycle_times(step_times: dict[str, StepTimes], budgets: dict[str, float]) -> Figure:
    figure, panels = new_figure(3.0, 1, len(step_times))
    for panel, (name, times) in zip(panels, step_times.items(), strict=True):
        for distribution, colour, label in (
            (times.seen, GREY, "With the scheduler"),
            (times.own, BLUE, "The code's own"),
        ):
            slower = distribution.counts[::-1].cumsum()[::-1] / max(distribution.counts.sum(), 1)
            used = distribution.counts > 0
            panel.step(
                distribution.centres[used], slower[used], where="pre", color=colour, label=label
            )
        panel.axvline(budgets[name], color=RED, linestyle="--", label="Budget")
        panel.set(xscale="log", yscale="log", xlabel=name.replace("_", " ").capitalize())
        panel.xaxis.set_major_formatter(EngFormatter("s"))
        panel.minorticks_off()  # they take longer than all the rest
    panels[0].set_ylabel("Share of calls at least this slow")
    legend_above(panels[0])
    return figure


def flow_field(run: Run) -> Figure:
    flow, layout = run.flow, run.case.layout
    assert flow
    shape = np.ptp(flow.y) / np.ptp(flow.x)
    figure, (panel,) = new_figure(float(np.clip(0.85 * WIDTH * shape + 0.6, 2.2, 7.5)))
    edge = (flow.x[1] - flow.x[0]) / 2
    extent = (flow.x[0] - edge, flow.x[-1] + edge, flow.y[0] - edge, flow.y[-1] + edge)
    image = panel.imshow(flow.speed, origin="lower", extent=extent, interpolation="bilinear")
    figure.colorbar(image, ax=panel, pad=0.01, shrink=0.9, label="Wind at hub height (m/s)")
    half = run.case.fleet.each("radius")[:, None] * np.column_stack(
        [-np.sin(flow.nacelle_angle), np.cos(flow.nacelle_angle)]
    )
    rotors = np.stack([layout - half, layout + half], axis=1)
    panel.add_collection(
        LineCollection(list(rotors), colors=INK, linewidths=2.5 if len(layout) < 100 else 1)
    )
    for number, place in enumerate(layout if len(layout) <= _MOST_LINES else (), start=1):
        panel.annotate(
            str(number), place, (-14, 12), textcoords="offset points", color=INK, fontsize=9
        )
    panel.set(aspect="equal", xlabel="East of turbine 1 (m)", ylabel="North (m)")
    panel.grid(False)
    return figure
