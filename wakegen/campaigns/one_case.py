"""One case's process: spec and keys come on standard input, and report.json goes in a folder."""

import json
import os
import sys
import threading
from pathlib import Path

from codegen.compiling.library import build_library
from harness.report import write_json
from harness.runs.validation import simulate_library
from modelspec.controllers import make_controller
from modelspec.errors import WakegenError
from wakegen.building import installed, load


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def main(folder: Path) -> None:
    spec, overrides = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_parent, daemon=True).start()
    controller = make_controller(load(spec, overrides))
    library = build_library(controller, folder)
    with installed(library.path, library.settings) as installation:
        findings = simulate_library(controller, installation, against_reference=True)
    write_json(folder / "report.json", findings.report() | {"build": library.manifest})


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]))
    except WakegenError as error:
        sys.exit(" ".join(str(error).split()))
