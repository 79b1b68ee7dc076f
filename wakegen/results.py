"""What the API returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.checks.verdict import Findings
from harness.report import columns_of
from modelspec.arrays import Array
from wakegen.output import Output

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Build:
    folder: Path
    library: Path
    parameters: Path  # DISCON.IN
    manifest: dict[str, Any]
    openfast: Path | None  # the primary file of the copied case
    notes: list[str]  # warnings, and files of yours that were set aside


@dataclass(frozen=True, repr=False)
class Result:
    passed: bool
    folder: Path
    report: dict[str, Any]  # as report.json
    timeseries: dict[str, Array] = field(default_factory=dict)  # as timeseries.csv, by column
    notes: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        failed = [each["name"] for each in self.report.get("checks", []) if not each["passed"]]
        verdict = "passed" if self.passed else " ".join(["failed", ", ".join(failed)]).strip()
        return f"<wakegen {self.report.get('command', 'result')}: {verdict}; in {self.folder}>"

    def _repr_html_(self) -> str:
        """For Jupyter. The figures stay in report.html."""
        rows = [
            ("pass" if each["passed"] else "FAIL", each["name"], each["detail"])
            for each in self.report.get("checks", [])
        ]
        rows += [("not run", x["name"], x["reason"]) for x in self.report.get("not_judged", [])]
        cells = (
            "".join(f'<td style="text-align: left">{escape(x)}</td>' for x in row) for row in rows
        )
        return (
            f"<p>{escape(repr(self))}</p><table>{''.join(f'<tr>{x}</tr>' for x in cells)}</table>"
        )

    def to_frame(self) -> "pandas.DataFrame":
        """The time series by `time_s`. Each column's name ends in its unit."""
        import pandas  # here, because it is slow to load

        frame = pandas.DataFrame(self.timeseries)
        return frame.set_index("time_s") if "time_s" in frame else frame


def notes_of(output: Output) -> list[str]:
    return [f"a file that wakegen did not write is kept as {path}" for path in output.set_aside]


def result_of(findings: Findings, output: Output, notes: Sequence[str] = ()) -> Result:
    """Call it once the output has been published."""
    columns = columns_of(findings)
    return Result(
        findings.passed, output.folder, findings.report(), columns, [*notes, *notes_of(output)]
    )
