"""A search's winner as a `[parameters]` table, and its report."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from harness.report import differences, write_json
from harness.report.drawing import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    embedded,
    legend_above,
    new_figure,
)
from harness.report.rendering import render_page
from harness.report.statistics import relative
from modelspec.modelling.controller import Controller

_ACROSS = 3  # panels


def write_tuning(
    report: dict[str, Any],
    controller: Controller,
    ranges: Mapping[str, tuple[float, float]],
    folder: Path,
) -> None:
    write_json(folder / "report.json", report)
    known = controller.wiring.parameters
    # With the spec's other entries, so that the table can take the place of its own.
    values = controller.case.spec.parameters | report["parameters"]
    lines = [f"{name} = {value!r} # {known[name].unit}\n" for name, value in values.items()]
    (folder / "parameters.toml").write_text("[parameters]\n" + "".join(lines), encoding="utf-8")
    figure = report.get("minimise") or report["maximise"]
    page = render_page(
        "tuning.html.jinja",
        report=report,
        figure=figure,
        units={name: known[name].unit for name in ranges},
        search=embedded(_search(report, figure, ranges)),
        gains=embedded(differences.plot({"Tuned, against the spec": report["fresh"]})),
        relative=relative,
        label_of=differences.label_of,
    )
    (folder / "report.html").write_text(page, encoding="utf-8")


def _search(report: dict[str, Any], name: str, ranges: Mapping[str, tuple[float, float]]) -> Figure:
    rows = -(-len(ranges) // _ACROSS)
    figure, panels = new_figure(0.6 + 2.8 * rows, rows, min(len(ranges), _ACROSS), sharey=True)
    trials = [each for each in report["trials"] if name in each["figures"]]
    kinds = {
        ("Breaks a limit", GREY, "x"): [each for each in trials if each["breach"]],
        ("Keeps them", BLUE, "."): [each for each in trials if not each["breach"]],
        ("The spec", INK, "s"): trials[:1],
        ("The winner", ORANGE, "o"): [x for x in trials if x["parameters"] == report["parameters"]],
    }
    for panel, (parameter, (low, high)) in zip(panels, ranges.items(), strict=False):
        for (label, colour, mark), some in kinds.items():
            x, y = (
                [each[k][key] for each in some]
                for k, key in (("parameters", parameter), ("figures", name))
            )
            panel.plot(x, y, mark, color=colour, label=label)
        panel.set(xlabel=parameter, xscale="log" if 0 < 20 * low <= high else "linear")
    for panel in panels[len(ranges) :]:
        panel.set_visible(False)
    panels[0].set_ylabel(differences.label_of(name))
    legend_above(panels[0])
    return figure
