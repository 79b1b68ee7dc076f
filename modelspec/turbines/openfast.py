"""A turbine from an OpenFAST deck, of version 2 to 5.

Entries are found by name, since `openfast_io` reads only the version that it came with.
"""

import math
import re
from pathlib import Path

import numpy as np

from modelspec.decks.files import MissingEntry
from modelspec.decks.versions import is_before_four
from modelspec.errors import InputError
from modelspec.turbines.blade_element import BLADES, OTHER_BLADE_COUNT, Blades, Polar, compute_table
from modelspec.turbines.controller_files import read_dtu, read_rosco
from modelspec.turbines.deck_file import ModuleFile
from modelspec.turbines.found import Found, Rotor
from modelspec.turbines.openfast_structure import hub_height, put_structure

_RPM = math.pi / 30
# ServoDyn passes these on to a library that has no file of its own.
_FOR_THE_LIBRARY = {
    "GenPwr_Dem": ("rated_power", 1.0),
    "GenSpd_Dem": ("rated_generator_speed", _RPM),
    "GenSpd_MinOM": ("min_generator_speed", _RPM),
    "PtchRate_Max": ("max_pitch_rate", math.radians(1)),
}
_AERODYN = 2  # CompAero
_SIMPLE_TORQUE = 1  # VSContrl
_BY_REYNOLDS, _BY_FLAP = 2, 3  # AFTabMod
_WIND, _TIP_SPEED, _VISCOSITY = 8.0, 70.0, 1.5e-5  # m/s, m/s, m2/s: typical below rated


def read_deck(path: Path) -> Found:
    """What OpenFAST simulates counts before what the deck's controller believes."""
    primary = ModuleFile(path)
    try:
        return _read_turbine(primary)
    except MissingEntry as lack:
        if not is_before_four(primary):
            raise
        raise InputError(
            f"{lack}; the deck is for OpenFAST 3 or older, or for FAST, so bring it up to "
            "version 4 or 5, as the page 'API changes' of OpenFAST's manual tells"
        ) from None


def _read_turbine(primary: ModuleFile) -> Found:
    if primary.number_or("MHK", 0):
        raise InputError(f"{primary.where('MHK')}: this is a water turbine, not a wind turbine")
    if primary.number_or("NRotors", 1) != 1:
        raise InputError(f"{primary.where('NRotors')}: a turbine must have one rotor")
    structure = primary.follow("EDFile")
    if structure.number("NumBl") != BLADES:
        raise InputError(f"{structure.where('NumBl')} is {structure['NumBl']}, {OTHER_BLADE_COUNT}")
    ratio_key = "GBRatio" if "GBRatio" in structure else "GBoxRatio"
    found = Found()
    if primary.number("CompServo"):
        found = _read_control(primary.follow("ServoFile"), structure.number(ratio_key))
    found.overrule("gear_ratio", structure.number(ratio_key), structure.path, ratio_key)
    put_structure(found, primary, structure)
    found.air_density = primary.number_or("AirDens", 0) or None
    if primary.number("CompAero") == _AERODYN:
        aero = primary.follow("AeroFile")
        found.air_density = aero.number_or("AirDens", 0) or found.air_density
        origin = f"{aero.path.name}, computed from its blade and polars"
        if found.rotor:
            found.blades = lambda: _blades(aero, structure), origin
        else:
            found.rotor = Rotor(lambda: compute_table(_blades(aero, structure)), origin)
            if "rotor_table" in found.doubts:
                found.doubts["rotor_table"] += ", so the table is computed from the deck's blade"
    elif not found.rotor:
        found.doubts.setdefault(
            "rotor_table",
            f"{primary.where('CompAero')} is {primary['CompAero']}, and a table can be computed "
            "only from AeroDyn 15 or later, which is 2",
        )
    return found


def _read_control(servo: ModuleFile, gear_ratio: float) -> Found:
    found, efficiency = Found(), servo.number("GenEff") / 100
    if (settings := servo.beside(servo["DLL_InFile"])).is_file():
        found = read_rosco(settings) or read_dtu(settings, gear_ratio) or found
    for key, (name, factor) in _FOR_THE_LIBRARY.items():
        if name not in found.values and _is_set(servo, key):
            found.put(name, factor * servo.number(key), servo.path, key)
    if servo.number("VSContrl") == _SIMPLE_TORQUE and _is_set(servo, "VS_RtGnSp"):
        speed = servo.number("VS_RtGnSp") * _RPM
        power = efficiency * speed * servo.number("VS_RtTq")
        # That law reaches its torque just below the speed that pitch holds.
        found.overrule("rated_generator_speed", speed, servo.path, "VS_RtGnSp", 0.02)
        found.overrule("rated_power", power, servo.path, "VS_RtGnSp x VS_RtTq x GenEff", 0.02)
    elif "rated_power" not in found.values:
        found.doubts["rated_power"] = f"{servo.where('DLL_InFile')} names {settings}, which is " + (
            "neither ROSCO's nor the DTU controller's" if settings.is_file() else "not there"
        )
    found.overrule("generator_efficiency", efficiency, servo.path, "GenEff", 0.005)
    return found


def _is_set(servo: ModuleFile, key: str) -> bool:
    """Decks mark what they do not use by 0, by 9999.9, or by a tiny number."""
    number = servo.number_or(key, 0)
    return number > 1e-3 and not re.fullmatch(r"9{3,}(\.[09]*)?", f"{number:.1f}")


def _polar_in_use(tables: list[ModuleFile], mode: float, reynolds: float) -> ModuleFile:
    if mode == _BY_REYNOLDS:
        return min(tables, key=lambda table: abs(1e6 * table.number("Re") - reynolds))
    if mode == _BY_FLAP:
        return min(tables, key=lambda x: abs(x.number_or("UserProp", x.number_or("Ctrl", 0))))
    return tables[0]


def _blades(aero: ModuleFile, structure: ModuleFile) -> Blades:
    blade = aero.follow("ADBlFile(1)")
    span, twist, chord, airfoil = blade.table("NumBlNds", ["BlSpn", "BlTwist", "BlChord", "BlAFID"])
    names = aero.rows_after("NumAFfiles", 0, aero.count("NumAFfiles"))
    columns = [int(aero.number(f"InCol_{name}")) - 1 for name in ("Alfa", "Cl", "Cd")]
    airfoils = [aero.follow("AFNames", row[0]).parts("Re") for row in names if row]
    if len(span) < 3 or (np.diff(span) <= 0).any():
        raise InputError(f"{blade.path}: BlSpn must rise, over three nodes or more")
    if airfoil.min() < 1 or airfoil.max() > len(airfoils):
        raise InputError(f"{blade.path}: BlAFID must lie within 1 to {len(airfoils)}")
    radius = structure.number("HubRad") + span
    reynolds = chord * np.hypot(_WIND, _TIP_SPEED * radius / radius[-1]) / _VISCOSITY
    polars = []
    for number, local in zip(airfoil, reynolds, strict=True):
        table = _polar_in_use(airfoils[int(number) - 1], aero.number_or("AFTabMod", 1), local)
        attack, lift, drag = table.table("NumAlf", columns)
        polars.append(Polar(np.radians(attack), lift, drag))
    return Blades(
        structure.number("TipRad"),
        hub_height(structure),
        -math.radians(structure.number_or("PreCone(1)", structure.number_or("PreCone", 0))),
        math.radians(structure.number("ShftTilt")),
        radius,
        chord,
        np.radians(twist),
        polars,
    )
