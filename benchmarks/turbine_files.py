"""Whether each turbine file imports, and then validates, with nothing set by hand.

Each gets the spec of `wakegen init --from`, and is run below and above its rated wind.
"""

import argparse
import logging
from pathlib import Path

import wakegen

WINDS, DURATION = (8.0, 16.0), 120.0  # m/s, s


def outcome(file: Path, folder: Path, winds: list[float]) -> str:
    try:
        spec = folder / "farm.toml"
        spec = spec if spec.exists() else wakegen.init(spec, file)
        runs = {}
        for wind in winds:
            keys = {"scenario.wind_speed": wind, "scenario.duration": DURATION}
            runs[wind] = wakegen.validate(spec, folder / f"{wind:g}", plots=False, overrides=keys)
    except wakegen.InputError as refusal:
        return f"refused: {refusal}"
    failed = [
        f"{check['name']} at {wind:g} m/s ({check['detail']})"
        for wind, run in runs.items()
        for check in run.report["checks"]
        if not check["passed"]
    ]
    return f"fails {'; '.join(failed)}" if failed else "passes"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="a .fst, DISCON.IN or windIO file")
    parser.add_argument("--out", type=Path, default=Path("out/turbine_files"))
    parser.add_argument("--winds", nargs="+", type=float, default=WINDS, help="m/s")
    options = parser.parse_args()
    logging.getLogger("wakegen").setLevel(logging.ERROR)
    for file in options.files:
        folder = options.out / file.stem
        print(f"{file}: {outcome(file, folder, options.winds)}", flush=True)


if __name__ == "__main__":
    main()
