"""Whole commands, timed beside another checkout: `python benchmarks/commands.py FOLDER`."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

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
    """Of one copy of the library, from its median steps."""
    timing = json.loads(Path(out, "report.json").read_text(encoding="utf-8"))["timing"]
    return sum(timing[x]["median"] * timing[x]["calls"] for x in ("farm_step", "turbine_step"))


def main() -> None:
    other = Path(sys.argv[1]).absolute()
    with tempfile.TemporaryDirectory() as out:
        timed(HERE, "simulate smits3 --set scenario.duration=10", out)  # compiles the plant
        for command in COMMANDS:
            before, now = timed(other, command, out), timed(HERE, command, out)
            own, bare = library_time(out), timed(HERE, f"{command} --no-plots", out)
            print(f"{command}: the library takes {own / now[1]:.1%} of the CPU time")
            for clock, there, here, plain in zip(("wall", "CPU"), before, now, bare, strict=True):
                print(
                    f"  {clock}: {there:.1f} s there and {here:.1f} s here, {there / here:.1f} "
                    f"times as fast; {plain:.1f} s with --no-plots",
                    flush=True,
                )


if __name__ == "__main__":
    main()
