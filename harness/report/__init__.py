"""Writes findings as report.json, timeseries.csv and one offline report.html."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from harness.checks.verdict import Findings
from harness.loop.driver import Signals
from harness.report.rendering import render_page
from modelspec.modelling.recording import PREFIX
from modelspec.services import FREQUENCY

_UNITS = {
    "power": "W",
    "thrust": "N",
    "wind": "mps",
    "available_power": "W",
    "power_demand": "W",
    "generator_speed": "radps",
    "generator_torque": "Nm",
    "pitch": "rad",
    "yaw": "rad",
    "tower_moment": "Nm",
    "shaft_torque": "Nm",
    "tower_side_moment": "Nm",
    "blade_root_moment": "Nm",
    "platform_pitch": "rad",
}


def columns_of(findings: Findings) -> Signals:
    run = findings.run
    if not run:
        return findings.differences
    columns = {"time_s": run.time, "reference_W": run.reference, "power_W": run.power}
    for turbine in range(run.turbines["power"].shape[1]):
        columns |= {
            f"{name}_{turbine + 1}_{unit}": run.turbines[name][:, turbine]
            for name, unit in _UNITS.items()
            if name in run.turbines
        }
    if stick := findings.yardstick:
        columns |= {"spec_reference_W": stick.spec_reference} if stick.shaped else {}
        if stick.each is not None:
            columns["allowed_power_W"] = run.case.at_coupling_point(stick.each)
    if run.case.support:
        columns["frequency_Hz"] = run.case.signals[FREQUENCY](run.time)
    if run.battery is not None:
        columns |= {"battery_power_W": run.battery[:, 0], "battery_charge": run.battery[:, 1]}
    for each in findings.parts.get("recorded", ()):
        # As the other columns spell their units.
        unit = re.sub(r"[^A-Za-z0-9]", "", each["unit"].replace("/", "p"))
        values = run.turbines[PREFIX + each["name"]]
        for turbine in range(values.shape[1] if each["per_turbine"] else 1):
            rest = [str(turbine + 1)] * each["per_turbine"] + [unit] * bool(unit)
            name = "_".join([each["name"], *rest])
            name = "_".join([each["name"], "recorded", *rest]) if name in columns else name
            columns[name] = values[:, turbine]
    return columns


def write_json(path: Path, content: dict[str, Any]) -> None:
    path.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def _write_series(path: Path, columns: Signals) -> None:
    """As np.savetxt, which takes twice as long."""
    line = ",".join(["%.10g"] * 3 + ["%.7g"] * (len(columns) - 3)) + "\n"
    with path.open("w", encoding="utf-8") as file:
        file.write(",".join(columns) + "\n")
        rows = np.column_stack(list(columns.values()))
        file.writelines(line % tuple(row.tolist()) for row in rows)


def write_report(findings: Findings, folder: Path, plots: bool = True) -> None:
    write_json(folder / "report.json", findings.report())
    if columns := columns_of(findings):
        _write_series(folder / "timeseries.csv", columns)
    images, types = dict[str, str](), list[str]()
    if plots:
        # Imported here because matplotlib takes a second to load.
        from harness.report.page import draw

        images, types = draw(findings)
    follows = any(check.name == "Tracking" for check in findings.checks)
    page = render_page(
        "report.html.jinja", report=findings.report(), images=images, follows=follows, types=types
    )
    (folder / "report.html").write_text(page, encoding="utf-8")
