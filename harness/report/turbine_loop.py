"""Plots of the turbine's linearised loop."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from harness.report.drawing import GREY, legend_above, new_figure
from modelspec.tuning.gains import MARGIN

_STRUCTURAL = ("platform pitch", "tower fore-aft", "tower side-side", "drivetrain")
_RPM = 30 / np.pi


def margins(points: list[dict[str, Any]]) -> Figure:
    figure, panels = new_figure(3.0, 1, 3)
    shown = (
        ("modulus_margin", "Modulus margin", 1.0),
        ("gain_margin", "Gain margin (factor)", 1.0),
        ("phase_margin", "Phase margin (deg)", 180 / np.pi),
    )
    for panel, (key, label, scale) in zip(panels, shown, strict=True):
        for share in sorted({each["share"] for each in points}, reverse=True):
            row = [each for each in points if each["share"] == share]
            values = scale * np.array([each[key] for each in row], float)
            panel.plot([each["wind"] for each in row], values, ".-", label=f"{share:.0%}")
        panel.set(xlabel="Wind (m/s)", ylabel=label, ylim=(0, 10 if key == "gain_margin" else None))
    panels[0].axhline(MARGIN, color=GREY, linestyle="--")
    panels[0].legend(fontsize=8, title="Of greedy power", title_fontsize=8)
    return figure


def campbell(points: list[dict[str, Any]]) -> Figure:
    figure, (panel,) = new_figure(3.6)
    speeds = np.array([0.3, 1.1]) * max(each["rotor_speed"] for each in points)
    for passes in (1, 3, 6):
        hertz = passes * speeds / (2 * np.pi)
        panel.plot(_RPM * speeds, hertz, color=GREY, linewidth=1)
        panel.annotate(f"{passes}P", (_RPM * speeds[1], hertz[1]), fontsize=9)
    for name in _STRUCTURAL:
        found = [
            (_RPM * each["rotor_speed"], mode["frequency"])
            for each in points
            for mode in each["modes"]
            if mode["name"] == name and mode["frequency"]
        ]
        if found:
            panel.plot(*np.transpose(found), ".", label=name.capitalize())
    panel.set(xlabel="Rotor speed (rpm)", ylabel="Frequency (Hz)", yscale="log")
    legend_above(panel)
    return figure
