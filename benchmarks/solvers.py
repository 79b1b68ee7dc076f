"""The native solver beside acados, PIQP, OSQP and DAQP, on the same problems, in one run."""

import argparse
import json
import math
import platform
import re
import sys
import tempfile
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from measurement import SLOWEST, Measurement, best_of
from ours import Generated
from peers import Peers
from problems import EXAMPLES, GRIDS, record

from harness.checks.verdict import seconds
from harness.report.drawing import BLUE, GREEN, GREY, INK, ORANGE, RED, legend_above, new_figure

SOLVERS = {
    "native": BLUE,
    "native, portable": GREY,
    "acados": RED,
    "PIQP": ORANGE,
    "OSQP": GREEN,
    "DAQP": INK,
}
_CUBIC = ("acados", "DAQP")  # dense in the farm's size
_DAQP_UP_TO = 80
_PATIENCE = {800: 120.0}  # s of search for a solver's best settings; otherwise unlimited


def measure(
    kind: str, count: int, wanted: list[str], smaller: dict[str, Any] | None
) -> dict[str, Any]:
    recording = record(kind, count)
    row: dict[str, Any] = {"kind": kind, "turbines": count, "solves": len(recording.solves)}
    row |= {"saturated": recording.saturated, "solvers": {}, "left_out": {}}
    with tempfile.TemporaryDirectory() as scratch:
        generated, peers = Generated(recording, Path(scratch)), Peers(recording)
        variants = [
            generated.native(True),
            generated.native(False),
            generated.acados(),
            peers.piqp(),
            peers.osqp(),
            peers.daqp(),
        ]
        for name, each in zip(SOLVERS, variants, strict=True):
            if name not in wanted:
                continue
            before = smaller["solvers"].get(name) if smaller else None
            if name == "DAQP" and count > _DAQP_UP_TO:
                row["left_out"][name] = "it is dense, and meant for small problems"
            elif (
                smaller
                and before
                and name in _CUBIC
                and before["worst"] * (count / smaller["turbines"]) ** 3 > SLOWEST
            ):
                row["left_out"][name] = (
                    f"its cubic cost from {smaller['turbines']} turbines is over {SLOWEST:g} s"
                )
            elif best := best_of(each, patience := _PATIENCE.get(count, math.inf)):
                row["solvers"][name] = asdict(best)
                print(kind, count, name, best, file=sys.stderr, flush=True)
            else:
                row["left_out"][name] = (
                    f"a step took over {SLOWEST:g} s, or no run ended in {patience:g} s"
                )
            if name == "native":
                row["native_bytes"] = generated.memory_bytes
    return row


def table(rows: list[dict[str, Any]]) -> str:
    lines = [
        "| MPC | Turbines | Solver | Median | Worst | Ratio | Iterations | Misses | Settings |",
        "|---|--:|---|--:|--:|--:|--:|--:|---|",
    ]
    for row in rows:
        native = row["solvers"]["native"]["median"]
        head = f"| {row['kind']} | {row['turbines']} |"
        for name, figures in row["solvers"].items():
            m = Measurement(**figures)
            times = f"{seconds(m.median)} | {seconds(m.worst)} | {m.median / native:.1f}"
            counts = f"{m.iterations:g} to {m.most_iterations:g} | {m.failures} of {row['solves']}"
            lines.append(f"{head} {name} | {times} | {counts} | {m.settings} |")
        for name, reason in row["left_out"].items():
            lines.append(f"{head} {name} | | | | | | left out: {reason} |")
    return "\n".join(lines).replace(" us", " µs") + "\n"


def plot(rows: list[dict[str, Any]], path: Path) -> None:
    kinds = list(dict.fromkeys(row["kind"] for row in rows))
    figure, panels = new_figure(3.8, 1, len(kinds), sharey=True)
    for panel, kind in zip(panels, kinds, strict=True):
        for name, colour in SOLVERS.items():
            own = [row for row in rows if row["kind"] == kind and name in row["solvers"]]
            medians = [1e6 * row["solvers"][name]["median"] for row in own]
            panel.loglog(
                [row["turbines"] for row in own],
                medians,
                "o-",
                color=colour,
                label=name,
                markersize=4,
            )
        panel.set_xticks(list(GRIDS), map(str, GRIDS))
        panel.set_xlabel(f"Turbines, {kind.capitalize()}'s MPC")
    panels[0].set_ylabel("Median step (µs)")
    legend_above(panels[0])
    panels[0].get_legend().set_in_layout(False)
    figure.suptitle(" ")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mpc", nargs="+", choices=EXAMPLES, default=list(EXAMPLES))
    parser.add_argument("--turbines", nargs="+", type=int, choices=GRIDS, default=list(GRIDS))
    parser.add_argument("--peers", nargs="*", choices=list(SOLVERS)[1:], default=list(SOLVERS)[1:])
    parser.add_argument("--out", type=Path, default=Path("out/benchmarks"))
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    results: dict[str, Any] = {
        "processor": cpu[1] if cpu else platform.machine(),
        "versions": {name: version(name) for name in ("piqp", "osqp", "daqp")},
        "rows": [],
    }
    for kind in arguments.mpc:
        smaller = None
        for count in sorted(arguments.turbines):
            smaller = measure(kind, count, ["native", *arguments.peers], smaller)
            results["rows"].append(smaller)
            (arguments.out / "solvers.json").write_text(json.dumps(results, indent=1))
    (arguments.out / "solvers.md").write_text(table(results["rows"]))
    plot(results["rows"], arguments.out / "solvers.png")
    print(table(results["rows"]))


if __name__ == "__main__":
    main()
