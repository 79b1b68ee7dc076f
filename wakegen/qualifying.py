"""qualify: a rehearsal of the grid operator's tests."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from harness.hosts.binaries import inspect_binary
from harness.hosts.discon import DisconHost
from harness.hosts.foreign import ForeignHost
from harness.hosts.settings import read_entries
from harness.loop.driver import Progress, no_progress
from harness.qualifying.bench import Bench
from harness.qualifying.qualification import qualify_library
from modelspec.cases.case import Case
from modelspec.errors import InputError
from wakegen.building import Overrides, build_into, design, installed, load
from wakegen.foreign import TIMEOUT, prepared
from wakegen.output import output_folder
from wakegen.results import Result, result_of

_WINDS = (0.6, 0.8, 1.2)  # of rated


def qualify(
    spec: str | Path,
    out: str | Path,
    *,
    library: str | Path | None = None,
    parameters: str | Path | None = None,
    winds: Sequence[float] | None = None,
    overrides: Overrides = None,
    progress: Progress = no_progress,
) -> Result:
    """Runs the test programme of the spec's frequency service on its library, or on `library`.

    It seeks the greatest capacity that passes at each of `winds`, in m/s; by default at three.
    """
    case = load(spec, overrides, to_run=False)
    if not case.support:
        raise InputError(f"{spec}: has no [frequency_support], so no service to qualify for")
    if parameters and not library:
        raise InputError("--parameters goes with --library")
    winds = [round(x * case.turbine.rated_wind) for x in _WINDS] if winds is None else winds
    if not all(2 <= wind <= 35 for wind in winds):
        raise InputError("--wind: must be from 2 to 35 m/s")
    with output_folder(Path(out)) as output:
        if library is None:
            library = build_into(output.staging, design(case, progress), progress).path
        with _bench(case, Path(library), parameters, output.staging) as bench:
            done = qualify_library(bench, winds, progress)
        # Imported here because matplotlib takes a second to load.
        from harness.qualifying.report import write_qualification

        write_qualification(done, output.staging)
    return result_of(done.findings, output, case.notes)


@contextmanager
def _bench(
    case: Case, library: Path, parameters: str | Path | None, folder: Path
) -> Iterator[Bench]:
    """Hours are simulated, so a library of ours runs in this process where it can."""
    binary, shape = inspect_binary(library), (case.count, case.spec.scenario.step)
    settings = Path(parameters) if parameters else library.with_name("DISCON.IN")
    if binary.is_ours and settings.is_file() and "frequency_capacity" not in read_entries(settings):
        raise InputError(f"{library}: was built without [frequency_support]")
    if binary.is_ours and settings.is_file() and not binary.through_wine:
        with installed(library, settings) as files:
            yield Bench(
                case,
                settings,
                lambda own: DisconHost(replace(files, settings=own), *shape, 1, case.turbine),
                True,
            )
        return
    with prepared(library, settings, case, folder, False, TIMEOUT) as setup:
        yield Bench(
            case,
            settings,
            lambda own: ForeignHost(replace(setup, settings=own), *shape, case.turbine),
            binary.is_ours,
        )
