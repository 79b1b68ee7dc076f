"""Two finished runs, read back from their folders and set side by side."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from harness.checks.verdict import REPORT_FORMAT
from harness.loop.driver import Signals
from harness.report import write_json
from harness.report.drawing import (
    BLUE,
    GREY,
    ORANGE,
    embedded,
    legend_above,
    new_figure,
)
from harness.report.rendering import render_page
from modelspec.arrays import Array
from modelspec.errors import InputError

# Where report.json has it; its label; its unit.
_FIGURES = (
    ("tracking.mean_power", "Mean power", "W"),
    ("operation.energy", "Energy", "kWh"),
    ("tracking.rms_error", "RMS error from the reference", "W"),
    ("tracking.nrmse", "The same, over the mean reference", "-"),
    ("tracking.control_nrmse", "Control error, over the mean reference", "-"),
    ("tracking.regulation_score.score", "Regulation score", "-"),
    ("loads.mean_thrust", "Mean thrust", "N"),
    ("loads.thrust_variation", "Thrust variation dF", "N2"),
    ("loads.damage_equivalent.thrust", "Thrust DEL, mean of the turbines", "N"),
    ("loads.damage_equivalent.tower_moment", "Tower DEL, mean of the turbines", "N m"),
    ("loads.damage_equivalent.tower_side_moment", "Side-side DEL, mean of the turbines", "N m"),
    ("loads.damage_equivalent.blade_root_moment", "Blade DEL, mean of the turbines", "N m"),
    ("loads.damage_equivalent.shaft_torque", "Shaft DEL, mean of the turbines", "N m"),
    ("loads.platform_pitch.std", "Platform pitch, standard deviation", "rad"),
    ("operation.highest_speed", "Highest generator speed", "rad/s"),
    ("operation.speed_deviation", "Generator speed, standard deviation", "rad/s"),
    ("operation.pitch_travel", "Pitch travel, mean of the turbines", "rad"),
    ("timing.farm_step.max", "Slowest farm step", "s"),
)


@dataclass(frozen=True)
class _Side:
    label: str
    report: dict[str, Any]
    columns: Signals

    def figure(self, key: str) -> float | None:
        value: Any = self.report
        for part in key.split("."):
            value = value.get(part) if isinstance(value, dict) else None
        return None if value is None else float(np.mean(value))

    @property
    def host(self) -> dict[str, str]:
        """Runs from before there were other hosts name none."""
        return {"host": self.report.get("host", {}).get("name", "plant")}

    def per_turbine(self, name: str) -> list[float]:
        return [float(each.mean()) for each in _turbines(self.columns, name)]


def _read(folder: Path) -> _Side:
    folder = folder.parent if folder.is_file() else folder
    try:
        report = json.loads((folder / "report.json").read_text(encoding="utf-8"))
        if report["format"] != REPORT_FORMAT:
            raise ValueError(f"format {report['format']}; this wakegen reads {REPORT_FORMAT}")
        header, *rows = (folder / "timeseries.csv").read_text(encoding="utf-8").splitlines()
        columns = dict(zip(header.split(","), np.loadtxt(rows, delimiter=",").T, strict=True))
        if "power_W" not in columns or "tracking" not in report:
            raise ValueError("it holds no farm power")
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder}: not the output of validate, simulate or report ({error})"
        ) from None
    return _Side(str(folder), report | {"operation": _operation(report, columns)}, columns)


def _operation(report: dict[str, Any], columns: Signals) -> dict[str, float]:
    """From the time series, after the settling time."""
    time = columns["time_s"]
    kept = time >= min(report.get("scenario", {}).get("settle", 0), time[-1] / 2)
    figures = {"energy": float(np.trapezoid(columns["power_W"][kept], time[kept])) / 3.6e6}
    if speeds := [each[kept] for each in _turbines(columns, "generator_speed")]:
        figures["highest_speed"] = float(np.max(speeds))
        figures["speed_deviation"] = float(np.std(speeds, axis=1).mean())
    if pitches := [each[kept] for each in _turbines(columns, "pitch")]:
        figures["pitch_travel"] = float(np.abs(np.diff(pitches)).sum(axis=1).mean())
    return figures


def _turbines(columns: Signals, name: str) -> list[Array]:
    return [x for key, x in columns.items() if re.fullmatch(rf"{name}_\d+_[A-Za-z]+", key)]


def write_comparison(first: Path, second: Path, folder: Path) -> dict[str, Any]:
    sides = _read(first), _read(second)
    figures = {}
    for key, label, unit in _FIGURES:
        a, b = (side.figure(key) for side in sides)
        if a is not None or b is not None:
            change = b / a - 1 if a and b is not None else None
            figures[key] = {"label": label, "unit": unit, "first": a, "second": b, "change": change}
    scenarios = [side.report.get("scenario", {}) | side.host for side in sides]
    report = {
        "format": REPORT_FORMAT,
        "command": "compare",
        "first": sides[0].label,
        "second": sides[1].label,
        "figures": figures,
        "scenario_differences": {
            key: [each.get(key) for each in scenarios]
            for key in scenarios[0] | scenarios[1]
            if scenarios[0].get(key) != scenarios[1].get(key)
        },
    }
    write_json(folder / "report.json", report)
    page = render_page("side_by_side.html.jinja", report=report, image=embedded(_plot(*sides)))
    (folder / "report.html").write_text(page, encoding="utf-8")
    return report


def _plot(first: _Side, second: _Side) -> Figure:
    figure, (power, powers, thrusts) = new_figure(7.5, 3, height_ratios=[2, 1, 1])
    for side, name, colour, shift in (
        (first, "First", BLUE, -0.2),
        (second, "Second", ORANGE, 0.2),
    ):
        time = side.columns["time_s"]
        if any(check["name"] == "Tracking" for check in side.report["checks"]):
            power.plot(time, side.columns["reference_W"] / 1e6, "--", color=GREY, linewidth=1)
        power.plot(time, side.columns["power_W"] / 1e6, color=colour, linewidth=1.2, label=name)
        for panel, signal, scale in ((powers, "power", 1e6), (thrusts, "thrust", 1e3)):
            means = np.array(side.per_turbine(signal)) / scale
            panel.bar(np.arange(len(means)) + 1 + shift, means, 0.4, color=colour)
            panel.locator_params("x", integer=True)
    power.set(xlabel="Time (s)", ylabel="Farm power (MW)")
    powers.set(ylabel="Mean power (MW)")
    thrusts.set(xlabel="Turbine", ylabel="Mean thrust (kN)")
    legend_above(power)
    return figure
