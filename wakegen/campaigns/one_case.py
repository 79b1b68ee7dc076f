"""One case's process: its order comes on standard input, and report.json goes in a folder."""

import json
import os
import sys
import threading
from pathlib import Path

from codegen.compiling.library import build_library
from harness.loop.driver import no_progress
from harness.report import write_json
from modelspec.controllers import make_controller
from modelspec.errors import WakegenError
from wakegen.building import load
from wakegen.hosts import find_host


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def main(folder: Path) -> None:
    spec, overrides, name = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_parent, daemon=True).start()
    controller = make_controller(load(spec, overrides))
    library = build_library(controller, folder)
    host = find_host(name, controller.case)
    findings = host.run_ours(controller, library.path, library.settings, folder, no_progress, True)
    about = {"build": library.manifest, "host": host.about}
    write_json(folder / "report.json", findings.report() | about)


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]))
    except WakegenError as error:
        sys.exit(" ".join(str(error).split()))
