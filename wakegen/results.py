"""What the API returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from harness.checks.verdict import Findings
from harness.report import columns_of
from modelspec.arrays import Array
from wakegen.output import Output


@dataclass(frozen=True)
class Build:
    folder: Path
    library: Path
    parameters: Path  # DISCON.IN
    manifest: dict[str, Any]
    openfast: Path | None  # the primary file of the copied case
    notes: list[str]  # warnings, and files of yours that were set aside


@dataclass(frozen=True)
class Result:
    passed: bool
    folder: Path
    report: dict[str, Any]  # as report.json
    timeseries: dict[str, Array] = field(default_factory=dict)  # as timeseries.csv, by column
    notes: list[str] = field(default_factory=list)


def notes_of(output: Output) -> list[str]:
    return [f"a file that wakegen did not write is kept as {path}" for path in output.set_aside]


def result_of(findings: Findings, output: Output, notes: Sequence[str] = ()) -> Result:
    """Call it once the output has been published."""
    columns = columns_of(findings)
    return Result(
        findings.passed, output.folder, findings.report(), columns, [*notes, *notes_of(output)]
    )
