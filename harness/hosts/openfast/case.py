"""Writes a whole OpenFAST or FAST.Farm case from the spec and the user's turbine."""

import hashlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from harness.hosts.openfast.domain import Domain
from harness.hosts.openfast.library import Library
from harness.hosts.openfast.programs import Program, input_text
from harness.hosts.openfast.wind import SINGLE_FILE
from harness.plant.rotors import IDLING_SPEED
from modelspec.case import Case
from modelspec.decks.files import Deck, quoted
from modelspec.decks.turbine_model import TurbineModel, divides
from modelspec.errors import InputError
from modelspec.turbine import MAX_PITCH
from modelspec.turbines.deck_file import ModuleFile

WIND, CONTROLLER = "wind", "controller"
_ROOT, _INFLOW, _MODEL = "farm", "inflow.dat", "turbine"
_EVENTS = ("gust", "turn", "reference_step")
_STRUCTURE = "BldPitch1 GenSpeed RotTorq TwrBsMxt TwrBsMyt NacYaw"
_MOST_LEAN = 0.005  # of the hub's height, at the start


class HostCase:
    """Reads and checks first, so that a case that cannot run is refused before any work."""

    def __init__(self, case: Case) -> None:
        file = case.spec.turbine.file
        if file is None or file.suffix.lower() != ".fst":
            raise InputError(
                "--host openfast needs the turbine's OpenFAST model; set turbine.file to its .fst"
            )
        for event in case.spec.scenario.events:
            if event.kind not in _EVENTS:
                raise InputError(
                    f"scenario.events: a `{event.kind}` event runs only on our own plant; "
                    f"--host openfast takes {', '.join(_EVENTS)}"
                )
        self.case, self._deck = case, Deck(file)
        self._top = top = self._deck.primary
        if top.number("CompAero") != 2 or top.number("CompElast") not in (1, 2):
            raise InputError(
                f"{file}: --host openfast needs AeroDyn (CompAero 2) and ElastoDyn "
                "(CompElast 1 or 2)"
            )
        self._model = TurbineModel(self._deck, top, case)
        self._inflow, self._aero = self._model.part("InflowFile"), self._model.part("AeroFile")
        self.domain = Domain(case, self._widest_chord())
        self.digest = hashlib.sha256(
            "".join(line for each in self._deck.inputs.values() for line in each.lines).encode()
        ).hexdigest()[:16]

    @property
    def _from_five(self) -> bool:
        return "NRotors" in self._top

    def check_version(self, program: Program) -> None:
        found = f"{program.path} is version {program.version}"
        if program.release and program.release < (4, 1):
            raise InputError(f"--host openfast needs OpenFAST 4.1 or later, but {found}")
        if program.release and (program.release >= (5, 0)) != self._from_five:
            written = "5" if self._from_five else "4 or older"
            raise InputError(f"{self._top.path}: is written for OpenFAST {written}, but {found}")

    def outputs(self, folder: Path) -> list[Path]:
        if self.case.count == 1:
            return [folder / f"{_ROOT}.out"]
        return [folder / f"{_ROOT}.T{number + 1}.out" for number in range(self.case.count)]

    def write(self, folder: Path, library: Library) -> tuple[Path, list[str]]:
        """All but the wind files. Returns the primary file, and warnings."""
        count, model = self.case.count, self._model
        notes = list(self._set_timing(library.binary.is_ours))
        self._set_start()
        self._set_outputs()
        self._top.update({"CompInflow": 1, "InflowFile": quoted(_INFLOW)})
        self._top.update({"AirDens": self.case.turbine.air_density})
        self._aero.update({"AirDens": '"default"'})
        wind = WIND if count > 1 else f"{WIND}/{SINGLE_FILE}"
        self._inflow.update({"WindType": 3, "FileName_BTS": quoted(wind)})
        self._inflow.update({"PropagationDir": 0, "VFlowAng": 0})
        model.hand_over()
        notes += [*model.obstacles(self.domain.duration), *self._scenario_notes()]

        copies = folder / _MODEL
        self._deck.write(self._inflow, folder / _INFLOW, copies)
        names = [f"turbine{k + 1}.fst" for k in range(count)] if count > 1 else [f"{_ROOT}.fst"]
        for name, files in zip(names, library.install(folder / CONTROLLER, count), strict=True):
            servo = (folder / name).with_suffix(".servo.dat")
            for key, path in zip(("DLL_FileName", "DLL_InFile"), files, strict=True):
                model.servo[key] = quoted(os.path.relpath(path, folder))
            model.servo["DLL_ProcName"], self._top["ServoFile"] = '"DISCON"', quoted(servo.name)
            self._deck.write(model.servo, servo, copies)
            self._deck.write(self._top, folder / name, copies)
        return self._write_farm(folder, names) if count > 1 else folder / names[0], notes

    def _write_farm(self, folder: Path, turbines: list[str]) -> Path:
        domain, primary = self.domain, folder / f"{_ROOT}.fstf"
        text = input_text(
            "farm.fstf.jinja",
            from_five=self._from_five,
            heading=round(math.degrees(domain.heading), 3),
            sized=domain.farm_entries(),
            coarse=domain.coarse,
            fine=domain.fine,
            inflow=_INFLOW,
            diameter=self.case.turbine.diameter,
            turbines=list(zip(domain.x, domain.y, turbines, strict=True)),
        )
        primary.write_text(text, encoding="ascii")
        return primary

    def _widest_chord(self) -> float:
        blade = ModuleFile(self._aero.path).follow("ADBlFile(1)")
        chord = float(blade.table("NumBlNds", ["BlChord"]).max())
        if not 0.1 <= chord < self.case.turbine.radius:
            raise InputError(f"{blade.path}: a widest BlChord of {chord:g} m is not a rotor's")
        return chord

    def _set_timing(self, is_ours: bool) -> Iterator[str]:
        top, step = self._top, self.case.spec.scenario.step
        if not top.number("DT") > 0:
            raise InputError(f"{top.where('DT')} must be above 0 s")
        if not divides(top.number("DT"), step):
            shorter = step / math.ceil(step / top.number("DT"))
            yield f"{top.where('DT')} does not divide scenario.step; the copy has {shorter:g} s"
            top["DT"] = repr(shorter)
            self._model.servo["DT"] = '"default"'
        top.update({"TMax": self.domain.duration, "DT_Out": step, "TStart": 0, "SttsTime": 1})
        top.update({"ChkptTime": 9999999, "Linearize": False, "WrVTK": 0, "Echo": False})
        if is_ours:  # another's is tuned for the step that the deck gives it
            self._model.servo.update({"DLL_DT": step, "Ptch_Cntrl": 1})

    def _set_start(self) -> None:
        """Greedy operation in the first wind, which no wake has yet reached, or feathered."""
        turbine, wind = self.case.turbine, self.domain.mean.speed(0.0)
        point = turbine.steady(np.array([wind]))
        thrust = turbine.half_rho_area * wind**2 * float(point.thrust_coefficient[0])
        lean = thrust / (turbine.tower_mass * (2 * math.pi * turbine.tower_frequency) ** 2)
        structure = self._model.structure
        pitch, speed = float(point.pitch[0]), float(point.rotor_speed[0])
        if self.case.spec.scenario.start == "feathered":
            pitch, speed, lean = MAX_PITCH, IDLING_SPEED * turbine.rated_rotor_speed, 0.0
        structure.update({f"BlPitch({k})": math.degrees(pitch) for k in (1, 2, 3)})
        structure.update({"RotSpeed": speed * 30 / math.pi, "NacYaw": 0})
        if structure.flag("TwFADOF1"):
            structure.update({"TTDspFA": min(lean, _MOST_LEAN * turbine.hub_height)})
        # Record 37 is the nacelle's angle less NacYaw_North: this makes it the angle from the east.
        north = 0.0 - math.degrees(self.domain.heading)
        self._model.servo.update({"YawNeut": 0, "NacYaw_North": north})

    def _set_outputs(self) -> None:
        # Text, because it is written as the run goes, and so outlasts a crash.
        self._top.update({"OutFileFmt": 1, "TabDelim": True, "OutFmt": '"ES13.6E2"'})
        structure = self._model.structure
        structure.add_outputs(_STRUCTURE.split() + ["PtfmPitch"] * self.case.turbine.floating)
        if self._top.number("CompElast") == 2:
            self._model.part("BDBldFile(1)").add_outputs(["RootMyr"])
        else:
            structure.add_outputs(["RootMyb1"])
        self._model.servo.add_outputs(["GenPwr", "GenTq"])
        self._aero.add_outputs(["RtAeroFxh"])
        self._inflow.add_outputs(["WindDiskVelXY"])
        for file in (structure, self._aero):
            file.update({"BldNd_BladesOut": 0})

    def _scenario_notes(self) -> Iterator[str]:
        case, domain = self.case, self.domain
        if case.count > 1 and case.spec.scenario.wake_turbulence is not None:
            yield "scenario.wake_turbulence is not used: FAST.Farm measures the wind's own"
        if case.settle < (crossing := domain.x.max() / domain.speed):
            yield (
                f"FAST.Farm starts with no wakes, and the wind takes {crossing:.0f} s to cross the "
                f"farm, but the figures start at {case.settle:g} s (scenario.settle)"
            )
