"""The page and the table of `wakegen reproduce`."""

from pathlib import Path
from typing import Any

import numpy as np

from harness.checks.verdict import REPORT_FORMAT
from harness.report import write_json
from harness.report.drawing import embedded
from harness.report.rendering import render_page
from harness.studies.study import Study


def write_studies(studies: dict[str, Study], about: dict[str, Any], folder: Path) -> dict[str, Any]:
    rows = [row for study in studies.values() for row in study.rows]
    report = {
        "format": REPORT_FORMAT,
        "passed": not any(row.same_direction is False for row in rows),
        "command": "reproduce",
        **about,
        "studies": {
            name: {
                "title": study.title,
                "method": study.method,
                "rows": [
                    vars(row) | {"values": np.asarray(row.values).tolist(), "ours": row.ours}
                    for row in study.rows
                ],
            }
            for name, study in studies.items()
        },
    }
    write_json(folder / "report.json", report)
    images = {name: [embedded(plot) for plot in study.plots] for name, study in studies.items()}
    page = render_page("studies.html.jinja", report=report, images=images)
    (folder / "report.html").write_text(page, encoding="utf-8")
    (folder / "table.md").write_text("\n".join(map(_table, studies.values())), encoding="utf-8")
    return report


def _table(study: Study) -> str:
    lines = [f"### {study.title}", "", study.method, "", "| | Paper | Ours |", "|---|---|---|"]
    lines += [f"| {row.what} | {row.paper} | {row.ours} |" for row in study.rows]
    return "\n".join(lines) + "\n"
