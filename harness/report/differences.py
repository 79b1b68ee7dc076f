"""Paired differences as a plot, and two campaigns set side by side."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from harness.checks.verdict import REPORT_FORMAT
from harness.report import write_json
from harness.report.drawing import INK, embedded, legend_above, new_figure
from harness.report.rendering import render_page
from harness.report.statistics import FIGURES, Row, paired, relative
from modelspec.errors import InputError

# What a campaign's rows held before they had `figures`.
_OLDER = {
    "tracking.mean_power": "mean_power_W",
    "tracking.nrmse": "nrmse",
    "tracking.control_nrmse": "control_nrmse",
    "loads.thrust_variation": "thrust_variation_N2",
}


def label_of(name: str) -> str:
    return FIGURES.get(name, (name,))[0]


def plot(sets: Mapping[str, Mapping[str, Row]]) -> Figure:
    """Each set of differences, by its label, in per cent of the first's figure."""
    names = list(dict.fromkeys(k for each in sets.values() for k, x in each.items() if x["first"]))
    figure, (panel,) = new_figure(1.4 + len(names) * (0.2 + 0.1 * len(sets)))
    for place, (label, each) in enumerate(sets.items()):
        shown = [(k, each[name]) for k, name in enumerate(names) if each.get(name, {}).get("first")]
        y = np.array([k for k, _ in shown]) + 0.7 * ((place + 0.5) / len(sets) - 0.5)
        x, margin = (
            [100 * (row[key] or 0) / abs(row["first"]) for _, row in shown]
            for key in ("mean", "margin")
        )
        panel.errorbar(x, y, xerr=margin, fmt="o", markersize=4, label=label.replace("$", r"\$"))
    panel.axvline(0, color=INK, linewidth=0.8)
    panel.set_yticks(range(len(names)), map(label_of, names))
    panel.set(xlabel="Change (%), with its 95 % interval", ylim=(len(names) - 0.5, -0.5))
    legend_above(panel)
    return figure


def campaign_in(folder: Path) -> dict[str, Any] | None:
    folder = folder.parent if folder.is_file() else folder
    try:
        report = json.loads((folder / "report.json").read_text(encoding="utf-8"))
        return report if report["command"] == "campaign" and report["cases"] else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def write_campaign_comparison(first: Path, second: Path, folder: Path) -> dict[str, Any]:
    """Cases pair up where all their keys agree."""
    sides = []
    for path in (first, second):
        if not (report := campaign_in(path)):
            raise InputError(f"{path}: is no campaign; compare two campaigns, or two runs")
        sides.append({json.dumps(x["keys"], sort_keys=True): _figures(x) for x in report["cases"]})
    pairs = [(figures, sides[1][keys]) for keys, figures in sides[0].items() if keys in sides[1]]
    if not (differences := paired(pairs)):
        raise InputError(
            f"{first} and {second} have no finished case in common; run both with the same --over, "
            "and give what differs with --set"
        )
    figures = {
        name: row
        | dict(zip(("label", "unit"), FIGURES[name], strict=True))
        | {"change": row["mean"] / abs(row["first"]) if row["first"] else None}
        for name, row in differences.items()
    }
    report = {"format": REPORT_FORMAT, "command": "compare", "first": str(first)}
    report |= {"second": str(second), "pairs": len(pairs), "figures": figures}
    write_json(folder / "report.json", report)
    image = embedded(plot({"The second, against the first": differences}))
    page = render_page("differences.html.jinja", report=report, image=image, relative=relative)
    (folder / "report.html").write_text(page, encoding="utf-8")
    return report


def _figures(row: Row) -> dict[str, float]:
    older = {name: row[key] for name, key in _OLDER.items() if row.get(key) is not None}
    return dict(row.get("figures", older))
