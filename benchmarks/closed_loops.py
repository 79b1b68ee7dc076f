"""Many closed-loop runs of one built library, with no verdict and no report."""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from pathlib import Path
from typing import Any

from codegen.compiling.library import build_library, write_files
from codegen.packaging.settings import settings_files
from harness.hosts.discon import DisconHost
from harness.loop.closed_loop import Run, run_closed_loop
from harness.plant import Plant
from modelspec.cases.loading import load_case
from modelspec.controllers import make_controller
from wakegen.building import installed

Keys = Mapping[str, Any]


@contextmanager
def built(spec: str, keys: Keys) -> Iterator[Callable[[Keys], Run]]:
    """Gives a function that runs it with further keys of the weather, or further parameters."""
    first = make_controller(load_case(spec, keys))
    with tempfile.TemporaryDirectory() as scratch:
        library = build_library(first, Path(scratch))
        with installed(library.path, library.settings) as installation:

            def run(more: Keys) -> Run:
                controller = copy(first)
                case = controller.case = load_case(spec, {**keys, **more})
                controller.values = first.values | dict(case.spec.parameters)
                write_files(library.settings.parent, settings_files(controller))
                with DisconHost(installation, case.count, case.spec.scenario.step) as host:
                    return run_closed_loop(Plant(case), host)

            yield run
