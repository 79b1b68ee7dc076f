"""One turbine's OpenFAST model, and what it takes for a library to control it."""

import math
from collections.abc import Iterator
from contextlib import suppress

from modelspec.cases.case import Case
from modelspec.decks.files import Deck, DeckFile
from modelspec.errors import InputError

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
_MODULE_STEPS = [
    *((name, "DT") for name in ("EDFile", "ServoFile", "SubFile", "MooringFile", "SoilFile")),
    *((f"BDBldFile({blade})", "DTBeam") for blade in (1, 2, 3)),
    ("AeroFile", "DTAero"),
    ("SubFile", "SDdeltaT"),
    ("HydroFile", "RdtnDT"),  # which must equal the primary file's
]
_LOWEST_CUTOFF = 5.0  # Hz


def divides(step: float, period: float) -> bool:
    return (
        step > 0
        and round(period / step) >= 1
        and math.isclose(period / step, round(period / step), rel_tol=1e-5)
    )


class TurbineModel:
    """A .fst file of `deck`, with its ServoDyn and ElastoDyn files."""

    def __init__(self, deck: Deck, primary: DeckFile, case: Case) -> None:
        if "disk" in (case.spec.turbine.kind, case.spec.scenario.plant):
            raise InputError(
                f"{case.source}: turbine.kind (or scenario.plant) is `disk`, but OpenFAST has no "
                "actuator disk that takes a thrust demand; set it to `rotor`"
            )
        if "NRotors" in primary and primary.number("NRotors") != 1:
            raise InputError(
                f"{primary.where('NRotors')} is {primary['NRotors']}, but OpenFAST gives all "
                "rotors of a turbine one name, so the library cannot tell them apart"
            )
        self._deck, self._case, self.primary = deck, case, primary
        self.servo, self.structure = self.part("ServoFile"), self.part("EDFile")

    def part(self, key: str) -> DeckFile:
        return self._deck.named(self.primary, self.primary[key], key)

    def shorten_step(self, step: float) -> None:
        """A module's own step must divide the new one, and a library's must be a multiple of it."""
        self.primary["DT"] = repr(step)
        for name, key in _MODULE_STEPS:
            with suppress(InputError):  # the deck has no such module, or its step is "default"
                file = self.part(name)
                parts = math.ceil(step / file.number(key) - 1e-9) if file.number(key) > 0 else 1
                file[key] = '"default"' if parts <= 1 or key == "RdtnDT" else repr(step / parts)
        with suppress(InputError):
            self.servo["DLL_DT"] = repr(step * max(round(self.servo.number("DLL_DT") / step), 1))

    def hand_over(self) -> list[str]:
        """Gives the library pitch, torque and, if it can have it, yaw. Tells what it changed."""
        servo, changes = self.servo, []
        self.primary["CompServo"] = "1"
        yaw = {} if self._why_no_yaw() else {"YCMode": "5", "TYCOn": "0"}
        for key, value in (_NEEDED | yaw).items():
            if not (servo.flag(key) if value == "True" else servo.number(key) == float(value)):
                changes.append(
                    f"{servo.where(key)} was {servo[key]}, which ignores demands; "
                    f"the copy has {value}"
                )
                servo[key] = value
        return changes

    def obstacles(self, duration: float) -> Iterator[str]:
        """Settings that defeat or delay the library's demands."""
        servo, structure = self.servo, self.structure
        if why := self._why_no_yaw():
            yield f"{why}, so yaw demands are ignored"
        elif "NacYaw" in structure and servo.number("YawNeut") != structure.number("NacYaw"):
            yield (
                f"{servo.where('YawNeut')} differs from NacYaw, so the nacelle "
                "will jump at the start"
            )
        if "GenDOF" in structure and not structure.flag("GenDOF"):
            yield (
                f"{structure.where('GenDOF')} is false, so the torque demand "
                "cannot change the speed"
            )
        if "PitchDOF" in structure and structure.flag("PitchDOF"):
            springs = [key for blade in (1, 2, 3) if (key := f"PitSpr({blade})") in servo]
            for key in [key for key in springs if not servo.number(key)][:1]:
                yield f"{servo.where(key)} is zero with PitchDOF on, so pitch demands are ignored"
        ratio = self._case.turbine.gear_ratio
        if "GBRatio" in structure and not math.isclose(
            structure.number("GBRatio"), ratio, rel_tol=0.01
        ):
            yield (
                f"{structure.where('GBRatio')} is not the spec's {ratio:g}; is "
                "this the same turbine?"
            )
        for key, demand in _OVERRIDES.items():
            if key in servo and servo.number(key) < duration:
                yield (
                    f"{servo.where(key)} comes before TMax; after {servo[key]} s the "
                    f"{demand} demand is ignored"
                )
        if servo.flag("DLL_Ramp"):
            yield f"{servo.where('DLL_Ramp')} is true, which delays the pitch demand by one step"
        if servo.number("BPCutoff") < _LOWEST_CUTOFF:
            yield f"{servo.where('BPCutoff')} filters the pitch demand at {servo['BPCutoff']} Hz"
        if "Linearize" in self.primary and self.primary.flag("Linearize"):
            yield f"{self.primary.where('Linearize')} is true, which rules out a library"
        steps = [(servo, "DLL_DT"), (servo, "DT"), (self.primary, "DT")]
        file, key = next((file, key) for file, key in steps if file[key].lower() != "default")
        if not divides(file.number(key), self._case.spec.controller.period):
            yield (
                f"{file.where(key)} is {file[key]} s, so the run will stop: it must "
                "divide farm_period"
            )

    def _why_no_yaw(self) -> str | None:
        if "YawDOF" in self.structure and not self.structure.flag("YawDOF"):
            return f"{self.structure.where('YawDOF')} is false"
        if not (self.servo.number("YawSpr") and self.servo.number("YawDamp")):
            return f"{self.servo.where('YawSpr')} or YawDamp is zero"
        return None
