"""A campaign's table, page and JUnit file."""

import csv
import itertools
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from matplotlib.figure import Figure

from harness.report import differences, write_json
from harness.report.drawing import RED, embedded, new_figure
from harness.report.rendering import render_page
from harness.report.statistics import FIGURES, Row, figures_in, relative

_FIGURES = {
    "nrmse": ("tracking", "nrmse"),
    "mean_power_W": ("tracking", "mean_power"),
    "max_error": ("equivalence", "max_error"),
    "thrust_variation_N2": ("loads", "thrust_variation"),
}
_WORST, _MOST_MAPS, _MOST_LABELLED = 10, 6, 150


def summarise(point: dict[str, Any], command: str, outcome: dict[str, Any]) -> Row:
    report = outcome.get("report", {})
    checks = report.get("checks", [])
    row = {name: report.get(part, {}).get(key) for name, (part, key) in _FIGURES.items()}
    failed = [f"{check['name']}: {check['detail']}" for check in checks if not check["passed"]]
    return {
        "keys": point,
        "passed": report.get("passed", False),
        **row,
        "farm_step_max_s": report.get("timing", {}).get("farm_step", {}).get("max"),
        "control_nrmse": report.get("tracking", {}).get("control_nrmse"),
        "figures": {name: x for name, x in figures_in(report) if name in FIGURES},
        "failures": failed,
        "error": outcome.get("error"),
        "repeat": command,
    }


def title_of(row: Row) -> str:
    return ", ".join(f"{key}={value}" for key, value in row["keys"].items())


def worst_first(rows: list[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: (row["passed"], not row["error"], -(row["nrmse"] or 0)))


def write_campaign(report: dict[str, Any], folder: Path) -> None:
    rows = report["cases"]
    write_json(folder / "report.json", report)
    _write_table(rows, folder / "cases.csv")
    _write_junit(report["name"], rows, folder / "junit.xml")
    for part in ("means", "differences"):
        _write_intervals(report[part], folder / f"{part}.csv")
    changes = {title_of(row): row["figures"] for row in report["differences"][:_MOST_MAPS]}
    keys = [key for key in rows[0]["keys"] if len({str(row["keys"][key]) for row in rows}) > 1]
    pairs = list(itertools.combinations(keys, 2)) or [(key, "") for key in keys]
    page = render_page(
        "campaign.html.jinja",
        report=report,
        worst=worst_first(rows)[:_WORST],
        maps=[embedded(_heat_map(rows, *pair)) for pair in pairs[:_MOST_MAPS]],
        title_of=title_of,
        figures={k: x for k, x in FIGURES.items() if any(k in row["figures"] for row in rows)},
        relative=relative,
        changes=changes and embedded(differences.plot(changes)),
    )
    (folder / "report.html").write_text(page, encoding="utf-8")


def _as_text(value: Any) -> Any:
    """A spreadsheet would take some texts for formulas."""
    return f"'{value}" if isinstance(value, str) and value[:1] in tuple("=+-@") else value


def _write_table(rows: list[Row], path: Path) -> None:
    plain = ["passed", *_FIGURES, "farm_step_max_s", "control_nrmse"]
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file)
        table.writerow([*rows[0]["keys"], *plain, "why", "repeat"])
        for row in rows:
            why = row["error"] or " | ".join(row["failures"])
            cells = [*row["keys"].values(), *(row[name] for name in plain), why, row["repeat"]]
            table.writerow(map(_as_text, cells))


def _write_intervals(rows: list[Row], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file)
        table.writerow(
            [*(rows[0]["keys"] if rows else ()), "figure", "unit", "mean", "margin", "seeds"]
        )
        for row in rows:
            for name, x in row["figures"].items():
                keys = map(_as_text, row["keys"].values())
                table.writerow([*keys, name, FIGURES[name][1], x["mean"], x["margin"], x["count"]])


def _write_junit(name: str, rows: list[Row], path: Path) -> None:
    errors, failures = (sum(bool(row[key]) for row in rows) for key in ("error", "failures"))
    counts = {"tests": str(len(rows)), "errors": str(errors), "failures": str(failures)}
    suites = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(suites, "testsuite", counts, name=name)
    for row in rows:
        case = ElementTree.SubElement(suite, "testcase", classname=name, name=title_of(row))
        if not row["passed"]:
            why = "".join(filter(str.isprintable, row["error"] or " | ".join(row["failures"])))
            kind = "error" if row["error"] else "failure"
            ElementTree.SubElement(case, kind, message=why).text = row["repeat"]
    ElementTree.ElementTree(suites).write(path, encoding="utf-8", xml_declaration=True)


def _heat_map(rows: list[Row], across: str, down: str) -> Figure:
    tracked = any(row["nrmse"] is not None for row in rows)
    name, scale, pick, label = (
        ("nrmse", 100, np.fmax, "Largest RMS tracking error (%)")
        if tracked
        else ("mean_power_W", 1e-6, np.fmin, "Least mean power (MW)")
    )
    places = [tuple(str(row["keys"].get(key, "")) for key in (down, across)) for row in rows]
    ys, xs = (list(dict.fromkeys(each)) for each in zip(*places, strict=True))
    values, failed = np.full((len(ys), len(xs)), np.nan), np.zeros((len(ys), len(xs)), bool)
    for row, (y, x) in zip(rows, places, strict=True):
        at = ys.index(y), xs.index(x)
        values[at] = pick(values[at], np.nan if row[name] is None else scale * row[name])
        failed[at] |= not row["passed"]
    figure, (panel,) = new_figure(min(2.4 + 0.4 * len(ys), 9))
    image = panel.imshow(values, cmap="Blues", aspect="auto", origin="lower", vmin=0, alpha=0.7)
    figure.colorbar(image, ax=panel, pad=0.01).set_label(label, fontsize=9)
    for (y, x), value in np.ndenumerate(values):
        words = [f"{value:.3g}"] * (values.size <= _MOST_LABELLED and not np.isnan(value))
        text = " ".join(words + ["✗"] * int(failed[y, x]))
        panel.text(x, y, text, ha="center", va="center", color=RED if failed[y, x] else "black")
    panel.set_xticks(range(len(xs)), [each[-24:] for each in xs], parse_math=False)
    panel.set_yticks(range(len(ys)), [each[-24:] for each in ys], parse_math=False)
    panel.set(xlabel=across, ylabel=down)
    panel.grid(False)
    return figure
