"""Copies a user's OpenFAST or FAST.Farm case, with ServoDyn set up for the library."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from modelspec.cases.case import Case
from modelspec.decks.files import Deck, DeckFile, quoted
from modelspec.decks.turbine_model import TurbineModel, divides
from modelspec.errors import InputError

FOLDER = "openfast"
_LOW_STEPS = {1: "DT_Low-VTK", 4: "DT_Low-AMReX"}  # by Mod_AmbWind


class OpenFastCase:
    """Reads and checks the case first, so that a wrong one is refused before any compiling."""

    def __init__(self, primary: Path, case: Case) -> None:
        self._deck, self._case = Deck(primary), case
        self._top = top = self._deck.primary
        if "NumTurbines" not in top and "CompServo" not in top:
            raise InputError(
                f"--openfast: {primary} is not a primary file of OpenFAST or FAST.Farm"
            )
        self._rows = (
            top.rows_after("NumTurbines", 2, round(top.number("NumTurbines")))
            if "NumTurbines" in top
            else []
        )
        if any(len(row) < 4 for row in self._rows):
            raise InputError(f"{top.where('NumTurbines')}: the table below it is too short")
        turbines = [self._deck.named(top, row[3], "WT_FASTInFile") for row in self._rows] or [top]
        if len(turbines) != case.count:
            raise InputError(
                f"{primary}: has {len(turbines)} turbine(s), but {case.source} has "
                f"{case.count}; change farm.layout or farm.grid"
            )
        cases = case.in_each_type()
        self._models = [
            TurbineModel(self._deck, each, cases[kind])
            for each, kind in zip(turbines, case.fleet.type_of, strict=True)
        ]

    def write(self, library: Path) -> tuple[Path, list[str]]:
        """Beside the library. Returns the copy's primary file, and the warnings."""
        folder, warnings = library.parent / FOLDER, list(self._farm_warnings())

        def from_file(file: DeckFile, target: Path) -> str:
            return quoted(os.path.relpath(target, self._deck.place(file.path, folder).parent))

        linked = "UseSC" in self._top and self._top.flag("UseSC")
        if linked:
            self._top["SC_FileName"] = from_file(self._top, library)
        for model in self._models:
            servo = model.servo
            servo["DLL_FileName"] = from_file(servo, library)
            servo["DLL_InFile"] = from_file(servo, library.with_name("DISCON.IN"))
            servo["DLL_ProcName"] = '"DISCON_SC"' if linked else '"DISCON"'
            warnings += [*model.hand_over(), *model.obstacles(self._top.number("TMax"))]
            if "NacYaw_North" in servo and servo.number("NacYaw_North"):
                warnings.append(
                    f"{servo.where('NacYaw_North')} was {servo['NacYaw_North']}, but the "
                    "controller needs the nacelle's angle from +x; the copy has 0"
                )
                servo["NacYaw_North"] = "0"
        self._deck.copy_to(folder)
        return self._deck.place(self._top.path, folder), list(dict.fromkeys(warnings))

    def _farm_warnings(self) -> Iterator[str]:
        if not self._rows:
            return
        top, period = self._top, self._case.spec.controller.period
        key = _LOW_STEPS.get(round(top.number("Mod_AmbWind")), "DT_Low")
        key = key if key in top else "DT_Low"
        if not divides(top.number(key), period):
            yield (
                f"{top.where(key)} is {top[key]} s, so the run will stop: farm_period in DISCON.IN "
                f"(controller.period, {period:g} s) must be a whole multiple of it"
            )
        try:
            positions = np.array([row[:2] for row in self._rows], dtype=float)
        except ValueError:
            raise InputError(f"{top.where('NumTurbines')}: WT_X and WT_Y must be numbers") from None
        apart = np.hypot(*(positions - positions[0] - self._case.layout).T)
        if apart.max() > self._case.turbine.radius:
            yield (
                f"{top.path}: turbine {apart.argmax() + 1} stands {apart.max():.0f} m from "
                "its place in the spec"
            )
