"""Writes a whole OpenFAST or FAST.Farm case from the spec and the user's turbine."""

import hashlib
import math
from collections.abc import Iterator
from pathlib import Path

from harness.hosts.openfast.domain import Domain
from harness.hosts.openfast.library import Library
from harness.hosts.openfast.programs import Program, input_text
from harness.hosts.openfast.turbine import HostTurbine
from harness.hosts.openfast.wind import SINGLE_FILE
from modelspec.cases.case import Case
from modelspec.errors import InputError

WIND, CONTROLLER = "wind", "controller"
_ROOT = "farm"
_EVENTS = ("gust", "turn", "reference_step")


class HostCase:
    """Reads and checks first, so that a case that cannot run is refused before any work."""

    def __init__(self, case: Case) -> None:
        self.case, names = case, case.fleet.names if case.fleet.is_mixed else ("",)
        self._types = list(map(HostTurbine, case.in_each_type(), names))
        for event in case.spec.scenario.events:
            if event.kind not in _EVENTS:
                raise InputError(
                    f"scenario.events: a `{event.kind}` event runs only on our own plant; "
                    f"--host openfast takes {', '.join(_EVENTS)}"
                )
        self.domain = Domain(case, min(each.widest_chord() for each in self._types))
        text = "".join(each.text for each in self._types)
        self.digest = hashlib.sha256(text.encode()).hexdigest()[:16]

    def check_version(self, program: Program) -> None:
        for each in self._types:
            each.check_version(program)

    def outputs(self, folder: Path) -> list[Path]:
        if self.case.count == 1:
            return [folder / f"{_ROOT}.out"]
        return [folder / f"{_ROOT}.T{number + 1}.out" for number in range(self.case.count)]

    def write(self, folder: Path, library: Library) -> tuple[Path, list[str]]:
        """All but the wind files. Returns the primary file, and warnings."""
        count, fleet, notes = self.case.count, self.case.fleet, []
        wind = WIND if count > 1 else f"{WIND}/{SINGLE_FILE}"
        for place, each in enumerate(self._types):
            share = float(fleet.wind_shares[fleet.stand_ins(place)[0]])
            notes += each.set_up(folder, self.domain, wind, share, library.binary.is_ours)
        notes += self._scenario_notes()
        names = [f"turbine{k + 1}.fst" for k in range(count)] if count > 1 else [f"{_ROOT}.fst"]
        installed = library.install(folder / CONTROLLER, count)
        for name, place, files in zip(names, fleet.type_of, installed, strict=True):
            self._types[place].write(folder / name, files)
        return self._write_farm(folder, names) if count > 1 else folder / names[0], notes

    def _write_farm(self, folder: Path, turbines: list[str]) -> Path:
        domain, primary = self.domain, folder / f"{_ROOT}.fstf"
        text = input_text(
            "farm.fstf.jinja",
            from_five=self._types[0].is_from_five,
            heading=round(math.degrees(domain.heading), 3),
            sized=domain.farm_entries(),
            coarse=domain.coarse,
            fine=domain.fine,
            inflow=self._types[0].inflow_file,
            diameter=float(self.case.fleet.each("diameter").max()),
            turbines=list(zip(domain.x, domain.y, turbines, strict=True)),
        )
        primary.write_text(text, encoding="ascii")
        return primary

    def _scenario_notes(self) -> Iterator[str]:
        case, domain = self.case, self.domain
        if case.count > 1 and case.spec.scenario.wake_turbulence is not None:
            yield "scenario.wake_turbulence is not used: FAST.Farm measures the wind's own"
        if case.settle < (crossing := domain.x.max() / domain.speed):
            yield (
                f"FAST.Farm starts with no wakes, and the wind takes {crossing:.0f} s to cross the "
                f"farm, but the figures start at {case.settle:g} s (scenario.settle)"
            )
