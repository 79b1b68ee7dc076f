"""The page of `wakegen qualify`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from harness.loop.driver import Signals
from harness.qualifying.programme import Trial
from harness.qualifying.qualification import Qualification
from harness.report import write_json
from harness.report.drawing import BLUE, GREY, ORANGE, RED, embedded, legend_above, new_figure
from harness.report.rendering import render_page

_FIRST_SECONDS = 20.0


def write_qualification(done: Qualification, folder: Path) -> None:
    plots = {}
    for trial in done.trials:
        plots[trial.name] = _response(trial)
        if trial.loop is not None:
            plots[f"{trial.name}: Nyquist curve"] = _nyquist(trial)
        table = np.column_stack([trial.time, trial.frequency, trial.asked, trial.response])
        name = "_".join("".join(x if x.isalnum() else " " for x in trial.name.lower()).split())
        heading = "time_s,frequency_Hz,asked_W,response_W"
        np.savetxt(folder / f"{name}.csv", table, "%.7g", ",", header=heading, comments="")
    if done.swing:
        plots["The loss of a generator"] = _swing(done.swing)
    report, images = done.findings.report(), {name: embedded(x) for name, x in plots.items()}
    write_json(folder / "report.json", report)
    page = render_page("qualification.html.jinja", report=report, images=images)
    (folder / "report.html").write_text(page, encoding="utf-8")


def _response(trial: Trial) -> Figure:
    """The whole test, and beside it the first seconds of the response."""
    figure, panels = new_figure(4.0, 2, 2, sharex="col", width_ratios=[3, 1], height_ratios=[2, 1])
    start = trial.time[np.argmax(trial.asked != 0)]
    near = (trial.time > start - 2) & (trial.time < start + _FIRST_SECONDS)
    for top, bottom, kept in zip(panels[:2], panels[2:], (trial.time > -5, near), strict=True):
        time = trial.time[kept]
        top.plot(time, trial.asked[kept] / 1e6, color=ORANGE, linewidth=2.5, label="Asked")
        top.plot(time, trial.response[kept] / 1e6, color=BLUE, linewidth=0.9, label="Less the twin")
        bottom.plot(time, trial.frequency[kept], color=GREY)
        bottom.set_xlabel("Time (s)")
    panels[0].set_ylabel("Response (MW)")
    panels[2].set_ylabel("Frequency (Hz)")
    legend_above(panels[0])
    return figure


def _nyquist(trial: Trial) -> Figure:
    assert trial.loop is not None
    figure, (panel,) = new_figure(4.5)
    panel.plot(trial.loop.real, trial.loop.imag, "o-", color=BLUE, label="The farm and the grid")
    panel.add_patch(
        Circle((-1, 0), trial.figures[0].low or 0, color=RED, alpha=0.3, label="Keep out")
    )
    panel.set(xlabel="Real", ylabel="Imaginary", xlim=(-5, 4), ylim=(-3, 1), aspect="equal")
    legend_above(panel)
    return figure


def _swing(swing: Signals) -> Figure:
    figure, (top, bottom) = new_figure(4.2, 2, sharex=True, height_ratios=[2, 1])
    top.plot(swing["time"], swing["without"], color=GREY, label="Without the farm's response")
    top.plot(swing["time"], swing["with"], color=BLUE, label="With it")
    bottom.plot(swing["time"], swing["response"] / 1e6, color=BLUE)
    top.set_ylabel("Frequency (Hz)")
    bottom.set(xlabel="Time (s)", ylabel="Response (MW)")
    legend_above(top)
    return figure
