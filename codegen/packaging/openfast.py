"""Copies a user's OpenFAST or FAST.Farm case, with ServoDyn set up for the library."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from modelspec.case import Case
from modelspec.decks.files import Deck, DeckFile, quoted
from modelspec.errors import InputError

FOLDER = "openfast"
_NEEDED = {
    "PCMode": "5",
    "TPCOn": "0",
    "VSContrl": "5",
    "GenTiStr": "True",
    "TimGenOn": "0",
    "GenTiStp": "True",
}
_OVERRIDES = {
    **{f"TPitManS({blade})": "pitch" for blade in (1, 2, 3)},
    "TimGenOf": "torque",
    "TYawManS": "yaw",
}
_LOWEST_CUTOFF = 5.0  # Hz


def _divides(step: float, period: float) -> bool:
    return (
        step > 0
        and round(period / step) >= 1
        and math.isclose(period / step, round(period / step), rel_tol=1e-5)
    )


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
        self._turbines = [self._deck.named(top, row[3], "WT_FASTInFile") for row in self._rows] or [
            top
        ]
        if len(self._turbines) != case.count:
            raise InputError(
                f"{primary}: has {len(self._turbines)} turbine(s), but {case.source} has "
                f"{case.count}; change farm.layout or farm.grid"
            )
        self._servos = [
            self._deck.named(each, each["ServoFile"], "ServoFile") for each in self._turbines
        ]

    def write(self, library: Path) -> tuple[Path, list[str]]:
        """Beside the library. Returns the copy's primary file, and the warnings."""
        folder, warnings = library.parent / FOLDER, list(self._farm_warnings())

        def from_file(file: DeckFile, target: Path) -> str:
            return quoted(os.path.relpath(target, self._deck.place(file.path, folder).parent))

        linked = "UseSC" in self._top and self._top.flag("UseSC")
        if linked:
            self._top["SC_FileName"] = from_file(self._top, library)
        for turbine, servo in zip(self._turbines, self._servos, strict=True):
            turbine["CompServo"] = "1"
            servo["DLL_FileName"] = from_file(servo, library)
            servo["DLL_InFile"] = from_file(servo, library.with_name("DISCON.IN"))
            servo["DLL_ProcName"] = '"DISCON_SC"' if linked else '"DISCON"'
            warnings += [*self._hand_over(turbine, servo), *self._turbine_warnings(turbine, servo)]
        self._deck.copy_to(folder)
        return self._deck.place(self._top.path, folder), list(dict.fromkeys(warnings))

    def _farm_warnings(self) -> Iterator[str]:
        if not self._rows:
            return
        top, period = self._top, self._case.spec.controller.period
        key = "DT_Low-VTK" if top.number("Mod_AmbWind") == 1 and "DT_Low-VTK" in top else "DT_Low"
        if not _divides(top.number(key), period):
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

    def _hand_over(self, turbine: DeckFile, servo: DeckFile) -> Iterator[str]:
        """Gives the library pitch, torque and, where the structure allows it, yaw."""
        needed = dict(_NEEDED)
        structure = self._deck.named(turbine, turbine["EDFile"], "EDFile")
        if "YawDOF" in structure and not structure.flag("YawDOF"):
            yield f"{structure.where('YawDOF')} is false, so yaw demands are ignored"
        elif not (servo.number("YawSpr") and servo.number("YawDamp")):
            yield f"{servo.where('YawSpr')} or YawDamp is zero, so yaw demands are ignored"
        else:
            needed |= {"YCMode": "5", "TYCOn": "0"}
            if "NacYaw" in structure and servo.number("YawNeut") != structure.number("NacYaw"):
                yield (
                    f"{servo.where('YawNeut')} differs from NacYaw, so the nacelle "
                    "will jump at the start"
                )
        if "GenDOF" in structure and not structure.flag("GenDOF"):
            yield (
                f"{structure.where('GenDOF')} is false, so the torque demand "
                "cannot change the speed"
            )
        ratio = self._case.turbine.gear_ratio
        if "GBRatio" in structure and not math.isclose(
            structure.number("GBRatio"), ratio, rel_tol=0.01
        ):
            yield (
                f"{structure.where('GBRatio')} is not the spec's {ratio:g}; is "
                "this the same turbine?"
            )
        for key, value in needed.items():
            same = servo.flag(key) if value == "True" else servo.number(key) == float(value)
            if not same:
                yield (
                    f"{servo.where(key)} was {servo[key]}, which ignores demands; "
                    f"the copy has {value}"
                )
                servo[key] = value

    def _turbine_warnings(self, turbine: DeckFile, servo: DeckFile) -> Iterator[str]:
        for key, demand in _OVERRIDES.items():
            if key in servo and servo.number(key) < self._top.number("TMax"):
                yield (
                    f"{servo.where(key)} comes before TMax; after {servo[key]} s the "
                    f"{demand} demand is ignored"
                )
        if servo.flag("DLL_Ramp"):
            yield f"{servo.where('DLL_Ramp')} is true, which delays the pitch demand by one step"
        if servo.number("BPCutoff") < _LOWEST_CUTOFF:
            yield f"{servo.where('BPCutoff')} filters the pitch demand at {servo['BPCutoff']} Hz"
        if "Linearize" in turbine and turbine.flag("Linearize"):
            yield f"{turbine.where('Linearize')} is true, which OpenFAST refuses with a library"
        steps = [(servo, "DLL_DT"), (servo, "DT"), (turbine, "DT")]
        file, key = next((file, key) for file, key in steps if file[key].lower() != "default")
        if not _divides(file.number(key), self._case.spec.controller.period):
            yield (
                f"{file.where(key)} is {file[key]} s, so the run will stop: it must "
                "divide farm_period"
            )
