"""Whole commands, timed beside another checkout: `python benchmarks/commands.py FOLDER`."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness.hosts.timed import TWINS

HERE = Path(__file__).parents[1]
COMMANDS = [
    "simulate boersma6 --set scenario.duration=3600",
    "simulate kazda80",
    "validate boersma6",
]


def timed(checkout: Path, command: str, out: str) -> tuple[float, float]:
    """s on the clock, and of the processors. On a busy machine only the second is steady."""
    start, used = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run(
        [sys.executable, "-P", "-m", "wakegen", *command.split(), "--out", out],
        env=os.environ | {"PYTHONPATH": str(checkout)},
        check=True,
        capture_output=True,
    )
    return time.perf_counter() - start, sum(os.times()[2:4]) - used


def library_time(out: str) -> float:
    """Of the copies of the library that a timed run calls, from its median steps."""
    timing = json.loads(Path(out, "report.json").read_text(encoding="utf-8"))["timing"]
    return TWINS * sum(
        timing[x]["median"] * timing[x]["calls"] for x in ("farm_step", "turbine_step")
    )


def main() -> None:
    other = Path(sys.argv[1]).absolute()
    print("| Command | Clock | There | New farm | Again | No plots | Faster by | Library |")
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryDirectory() as cache:
        os.environ["WAKEGEN_CACHE"] = cache
        timed(HERE, "validate smits3 --set scenario.duration=10", out)  # compiles the harness
        for command in COMMANDS:
            shutil.rmtree(Path(cache, "objects"))
            before, new = timed(other, command, out), timed(HERE, command, out)
            command += " --set scenario.seed=2"
            again, own = timed(HERE, command, out), library_time(out)
            rows = zip(before, new, again, timed(HERE, f"{command} --no-plots", out), strict=True)
            for clock, row in zip(("wall", "CPU"), rows, strict=True):
                cells = [f"{each:.1f}" for each in row]
                cells += [f"{row[0] / row[1]:.1f}, {row[0] / row[2]:.1f}", f"{own / row[2]:.0%}"]
                print(f"| {command} | {clock} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
