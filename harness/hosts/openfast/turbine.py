"""One type of turbine's OpenFAST model, set up for a case. The user's files stay as they are."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from harness.hosts.openfast.domain import Domain
from harness.hosts.openfast.programs import Program
from harness.plant.rotors import IDLING_SPEED
from modelspec.cases.case import Case
from modelspec.decks.files import Deck
from modelspec.decks.paths import quoted
from modelspec.decks.turbine_model import TurbineModel, divides
from modelspec.decks.versions import mismatch, version_marks
from modelspec.errors import InputError
from modelspec.physics.turbine import MAX_PITCH
from modelspec.turbines.deck_file import ModuleFile

_STRUCTURE = "BldPitch1 GenSpeed RotTorq TwrBsMxt TwrBsMyt NacYaw"
_MOST_LEAN = 0.005  # of the hub's height, at the start


class HostTurbine:
    def __init__(self, case: Case, name: str) -> None:
        """`case` has this type alone. `name` is empty unless the farm has others."""
        file, key = case.fleet.files[0], f"turbine.types.{name}.file" if name else "turbine.file"
        if file is None or file.suffix.lower() != ".fst":
            raise InputError(
                f"--host openfast needs the turbine's OpenFAST model; set {key} to its .fst"
            )
        self._case, self._deck, ending = case, Deck(file), f"_{name}" * bool(name)
        self.inflow_file, self._copies = f"inflow{ending}.dat", f"turbine{ending}"
        self._top = top = self._deck.primary
        if top.number("CompAero") != 2 or top.number("CompElast") not in (1, 2):
            raise InputError(
                f"{file}: --host openfast needs AeroDyn (CompAero 2) and ElastoDyn "
                "(CompElast 1 or 2)"
            )
        self._model = TurbineModel(self._deck, top, case)
        self._inflow, self._aero = self._model.part("InflowFile"), self._model.part("AeroFile")
        self.text = "".join(line for each in self._deck.inputs.values() for line in each.lines)
        self._marks = version_marks(top, self._model.part)
        self.is_from_five = "NRotors" in top

    def check_version(self, program: Program) -> None:
        found = f"{program.path} is version {program.version}"
        if program.release and program.release < (4, 1):
            raise InputError(f"--host openfast needs OpenFAST 4.1 or later, but {found}")
        if program.release and (why := mismatch(self._marks, program.release)):
            raise InputError(
                f"{why}, but {found}; install the deck's version, or change the deck as the page "
                "'API changes' of OpenFAST's manual tells"
            )

    def set_up(
        self, folder: Path, domain: Domain, wind: str, wind_share: float, is_ours: bool
    ) -> list[str]:
        """Writes its inflow file, and returns warnings."""
        notes = list(self._set_timing(domain, is_ours))
        self._set_start(domain, wind_share)
        self._set_outputs(domain)
        self._top.update({"CompInflow": 1, "InflowFile": quoted(self.inflow_file)})
        self._top.update({"AirDens": self._case.turbine.air_density})
        self._aero.update({"AirDens": '"default"'})
        self._inflow.update({"WindType": 3, "FileName_BTS": quoted(wind)})
        self._inflow.update({"PropagationDir": 0, "VFlowAng": 0})
        self._model.hand_over()
        self._deck.write(self._inflow, folder / self.inflow_file, folder / self._copies)
        return [*notes, *self._model.obstacles(domain.duration)]

    def write(self, primary: Path, library_and_settings: tuple[Path, Path]) -> None:
        folder, servo, path = primary.parent, self._model.servo, primary.with_suffix(".servo.dat")
        for key, file in zip(("DLL_FileName", "DLL_InFile"), library_and_settings, strict=True):
            servo[key] = quoted(os.path.relpath(file, folder))
        servo["DLL_ProcName"], self._top["ServoFile"] = '"DISCON"', quoted(path.name)
        self._deck.write(servo, path, folder / self._copies)
        self._deck.write(self._top, primary, folder / self._copies)

    def widest_chord(self) -> float:
        blade = ModuleFile(self._aero.path).follow("ADBlFile(1)")
        chord = float(blade.table("NumBlNds", ["BlChord"]).max())
        if not 0.1 <= chord < self._case.turbine.radius:
            raise InputError(f"{blade.path}: a widest BlChord of {chord:g} m is not a rotor's")
        return chord

    def _set_timing(self, domain: Domain, is_ours: bool) -> Iterator[str]:
        top, step = self._top, self._case.spec.scenario.step
        if not top.number("DT") > 0:
            raise InputError(f"{top.where('DT')} must be above 0 s")
        if not divides(top.number("DT"), step):
            shorter = step / math.ceil(step / top.number("DT"))
            yield f"{top.where('DT')} does not divide scenario.step; the copy has {shorter:g} s"
            self._model.shorten_step(shorter)
        top.update({"TMax": domain.duration, "DT_Out": step, "TStart": 0, "SttsTime": 1})
        top.update({"ChkptTime": 9999999, "Linearize": False, "WrVTK": 0, "Echo": False})
        if is_ours:  # another's is tuned for the step that the deck gives it
            self._model.servo.update({"DLL_DT": step, "Ptch_Cntrl": 1})

    def _set_start(self, domain: Domain, wind_share: float) -> None:
        """Greedy operation in the first wind, which no wake has yet reached, or feathered."""
        turbine, wind = self._case.turbine, wind_share * domain.mean.speed(0.0)
        point = turbine.steady(np.array([wind]))
        thrust = turbine.half_rho_area * wind**2 * float(point.thrust_coefficient[0])
        lean = thrust / (turbine.tower_mass * (2 * math.pi * turbine.tower_frequency) ** 2)
        structure = self._model.structure
        pitch, speed = float(point.pitch[0]), float(point.rotor_speed[0])
        if self._case.spec.scenario.start == "feathered":
            pitch, speed, lean = MAX_PITCH, IDLING_SPEED * turbine.rated_rotor_speed, 0.0
        structure.update({f"BlPitch({k})": math.degrees(pitch) for k in (1, 2, 3)})
        structure.update({"RotSpeed": speed * 30 / math.pi, "NacYaw": 0})
        if structure.flag("TwFADOF1"):
            structure.update({"TTDspFA": min(lean, _MOST_LEAN * turbine.hub_height)})
        # Record 37 is the nacelle's angle less NacYaw_North: this makes it the angle from the east.
        north = 0.0 - math.degrees(domain.heading)
        self._model.servo.update({"YawNeut": 0, "NacYaw_North": north})

    def _set_outputs(self, domain: Domain) -> None:
        # The title goes into the output's header, whose reader takes only UTF-8.
        self._top.lines[1] = self._top.lines[1].encode("ascii", "replace").decode()
        # Text, because it is written as the run goes, and so outlasts a crash.
        self._top.update({"OutFileFmt": 1, "TabDelim": True, "OutFmt": '"ES13.6E2"'})
        structure = self._model.structure
        structure.add_outputs(
            _STRUCTURE.split() + ["PtfmPitch"] * bool(domain.case.fleet.each("floating").any())
        )
        if self._top.number("CompElast") == 2:
            self._model.part("BDBldFile(1)").add_outputs(["RootMyr"])
        else:
            structure.add_outputs(["RootMyb1"])
        self._model.servo.add_outputs(["GenPwr", "GenTq"])
        self._aero.add_outputs(["RtAeroFxh"])
        self._inflow.add_outputs(["WindDiskVelXY"])
        for file in (structure, self._aero):
            file.update({"BldNd_BladesOut": 0})
