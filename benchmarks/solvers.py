"""The native solver beside acados, PIQP, OSQP and DAQP, on the same problems, in one run."""

import argparse
import json
import platform
import re
import sys
import tempfile
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from measurement import Variant, best_of, measure
from ours import Generated
from peers import Peers
from problems import EXAMPLES, GRIDS, record

from harness.checks.verdict import seconds
from harness.report.drawing import BLUE, GREEN, GREY, INK, ORANGE, RED, legend_above, new_figure

DEFAULT, TUNED = "native", "native, tuned"
SOLVERS = {DEFAULT: BLUE, TUNED: GREY, "acados": RED, "PIQP": ORANGE, "OSQP": GREEN, "DAQP": INK}
PEERS = list(SOLVERS)[2:]
_DENSE = ("acados", "DAQP")  # so they are left out beyond this many turbines:
_DENSE_UP_TO = 80
# s of search for a peer's settings. PIQP has the most of them, and is the fastest on most problems.
_PATIENCE = {"acados": 15.0, "PIQP": 45.0, "OSQP": 10.0, "DAQP": 10.0}
_COLD_UP_TO = 80
_LONGEST_RUN = {800: 20.0}  # s; otherwise:
_LONG_RUN = 8.0
_GROWTH, _GROWTH_REPEATS = (80, 800), 25


def measure_row(
    kind: str, count: int, wanted: list[str], scratch: Path
) -> tuple[dict[str, Any], Variant]:
    """Also gives the default build, which stays in `scratch`."""
    recording, longest = record(kind, count), _LONGEST_RUN.get(count, _LONG_RUN)
    left_out = {}
    generated, peers = Generated(recording, scratch), Peers(recording)
    chosen = {DEFAULT: generated.native(), TUNED: generated.native(tuned=True)}
    variants = generated.acados(), peers.piqp(), peers.osqp(), peers.daqp()
    for name, each in zip(PEERS, variants, strict=True):
        if name not in wanted:
            continue
        if name in _DENSE and count > _DENSE_UP_TO:
            left_out[name] = "it is dense in the farm's size"
        elif best := best_of(each, _PATIENCE[name], longest):
            chosen[name] = best
        else:
            left_out[name] = f"no run ended within {longest:g} s"
    warm = measure(chosen)
    rivals = sorted(warm.keys() & PEERS, key=lambda name: warm[name].mean)
    pair = {name: chosen[name] for name in (DEFAULT, *rivals[:1])}
    cold = measure(pair, cold=True) if count <= _COLD_UP_TO else {}
    row: dict[str, Any] = {"kind": kind, "turbines": count, "solves": len(recording.solves)}
    for key, figures in (("solvers", warm), ("cold", cold)):
        row[key] = {name: asdict(each) for name, each in figures.items()}
    return row | {"left_out": left_out, "native_bytes": generated.memory_bytes}, chosen[DEFAULT]


def measure_growth(kind: str, natives: dict[int, Variant]) -> dict[str, Any]:
    """The two sizes take turns: a machine's speed drifts too much to compare two rows."""
    small, large = measure({str(n): natives[n] for n in _GROWTH}, repeats=_GROWTH_REPEATS).values()
    figures = ("median", "mean", "worst", "iterations")
    return {"kind": kind} | {each: getattr(large, each) / getattr(small, each) for each in figures}


def growth_table(rows: list[dict[str, Any]]) -> str:
    lines = [
        f"| {_GROWTH[1]} turbines against {_GROWTH[0]} | Median | Mean | Worst | Iterations |",
        "|---|--:|--:|--:|--:|",
    ]
    for kind, *ratios in (row.values() for row in rows):
        lines.append(f"| {kind} | {' | '.join(f'{each:.2f}x' for each in ratios)} |")
    return "\n" + "\n".join(lines) + "\n" if rows else ""


def table(rows: list[dict[str, Any]]) -> str:
    lines = [
        "| MPC | Turbines | Solver | Median | Mean | Worst | Iterations | Misses | Settings |",
        "|---|--:|---|--:|--:|--:|--:|--:|---|",
    ]
    for row in rows:
        head = f"| {row['kind']} | {row['turbines']} |"
        for key, remark in (("solvers", ""), ("cold", ", cold caches")):
            for name, each in row[key].items():
                times = " | ".join(
                    f"{seconds(each[figure])} ({each[figure] / row[key][DEFAULT][figure]:.2f}x)"
                    for figure in ("median", "mean", "worst")
                )
                counts = f"{each['iterations']:.1f} | {each['misses']} of {row['solves']}"
                lines.append(f"{head} {name}{remark} | {times} | {counts} | {each['settings']} |")
        for name, reason in row["left_out"].items():
            lines.append(f"{head} {name} | | | | | | left out: {reason} |")
    return "\n".join(lines).replace(" us", " µs") + "\n"


def plot(rows: list[dict[str, Any]], path: Path) -> None:
    kinds = list(dict.fromkeys(row["kind"] for row in rows))
    figure, panels = new_figure(3.8, 1, len(kinds), sharey=True)
    for panel, kind in zip(panels, kinds, strict=True):
        for name, colour in SOLVERS.items():
            own = [row for row in rows if row["kind"] == kind and name in row["solvers"]]
            means = [1e6 * row["solvers"][name]["mean"] for row in own]
            panel.loglog(
                [row["turbines"] for row in own],
                means,
                "o-",
                color=colour,
                label=name,
                markersize=4,
            )
        counts = sorted({row["turbines"] for row in rows})
        panel.set_xticks(counts, map(str, counts))
        panel.set_xlabel(f"Turbines, {kind.capitalize()}'s MPC")
    panels[0].set_ylabel("Mean step (µs)")
    legend_above(panels[0])
    panels[0].get_legend().set_in_layout(False)
    figure.suptitle(" ")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mpc", nargs="+", choices=EXAMPLES, default=list(EXAMPLES))
    parser.add_argument("--turbines", nargs="+", type=int, choices=GRIDS, default=[12, 80, 800])
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS)
    parser.add_argument("--out", type=Path, default=Path("out/benchmarks"))
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    results: dict[str, Any] = {
        "processor": cpu[1] if cpu else platform.machine(),
        "versions": {name: version(name) for name in ("piqp", "osqp", "daqp")},
        "rows": [],
        "growth": [],
    }
    for kind in arguments.mpc:
        natives = {}
        with tempfile.TemporaryDirectory() as scratch:
            for count in sorted(set(arguments.turbines)):
                (folder := Path(scratch, str(count))).mkdir()
                row, natives[count] = measure_row(kind, count, arguments.peers, folder)
                results["rows"].append(row)
                print(table([row]), file=sys.stderr, flush=True)
            if natives.keys() >= set(_GROWTH):
                results["growth"].append(measure_growth(kind, natives))
        (arguments.out / "solvers.json").write_text(json.dumps(results, indent=1))
    text = table(results["rows"]) + growth_table(results["growth"])
    (arguments.out / "solvers.md").write_text(text)
    plot(results["rows"], arguments.out / "solvers.png")
    print(text)


if __name__ == "__main__":
    main()
