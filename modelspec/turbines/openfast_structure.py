"""Geometry, drivetrain and tower of an OpenFAST deck, from ElastoDyn's and SubDyn's files."""

import math

import numpy as np
from numpy.polynomial import Polynomial

from modelspec.errors import InputError
from modelspec.turbines.deck_file import ModuleFile
from modelspec.turbines.found import Found
from modelspec.turbines.platform import added_mass, put_pitch_mode
from modelspec.turbines.tower import Beam, Body, first_mode

_SUBDYN = 1  # CompSub
_AS_WRITTEN = {
    "radius": ("TipRad", 1),
    "generator_inertia": ("GenIner", 1),
    "gearbox_efficiency": ("GBoxEff", 100),
    "shaft_stiffness": ("DTTorSpr", 1),
    "shaft_damping": ("DTTorDmp", 1),
}


def put_structure(found: Found, primary: ModuleFile, structure: ModuleFile) -> None:
    path, number = structure.path, structure.number
    for name, (key, divisor) in _AS_WRITTEN.items():
        if structure.number_or(key, 0):  # a rigid shaft may be written as zeros
            found.put(name, number(key) / divisor, path, key)
    found.put("hub_height", hub_height(structure), path, "TowerHt, Twr2Shft, OverHang and ShftTilt")
    generator = number("GenIner") * found.values["gear_ratio"].number ** 2
    if "RotIner" in structure:  # Simplified ElastoDyn, which has no tower
        found.put("inertia", number("RotIner") + generator, path, "RotIner and GenIner")
        return
    mass, inertia = _rotor(structure)
    if "inertia" not in found.values:
        found.put("inertia", inertia + generator, path, "computed from blades, hub and generator")
    rotor = Body(mass, hub_height(structure), inertia / 2 + mass * number("OverHang") ** 2)
    _put_tower(found, primary, structure, rotor)


def hub_height(structure: ModuleFile) -> float:
    rise = structure.number("OverHang") * math.sin(math.radians(structure.number("ShftTilt")))
    return structure.number("TowerHt") + structure.number("Twr2Shft") + rise


def _rotor(structure: ModuleFile) -> tuple[float, float]:
    """Its mass, and its inertia about the shaft."""
    blade, number = structure.follow("BldFile(1)"), structure.number
    share, density = blade.table("NBlInpSt", ["BlFract", "BMassDen"])
    fine = np.linspace(0, 1, 201)
    radius = number("HubRad") + (number("TipRad") - number("HubRad")) * fine
    density = blade.number("AdjBlMs") * np.interp(fine, share, density)
    tip, cone = structure.number_or("TipMass(1)", 0), structure.number_or("PreCone(1)", 0)
    mass = np.trapezoid(density, radius) + tip
    inertia = np.trapezoid(density * radius**2, radius) + tip * radius[-1] ** 2
    return (
        float(number("HubMass") + number("NumBl") * mass),
        float(number("HubIner") + number("NumBl") * inertia * math.cos(math.radians(cone)) ** 2),
    )


def _put_tower(found: Found, primary: ModuleFile, structure: ModuleFile, rotor: Body) -> None:
    number, tower = structure.number, structure.follow("TwrFile")
    moves = structure.flag("PtfmPDOF")
    support = primary.follow("SubFile") if moves and primary.number("CompSub") == _SUBDYN else None
    in_water = primary.number("CompMooring") or (
        primary.number("CompHydro") and not primary.number("CompSub")
    )
    floating = moves and bool(support.number("NReact") == 0 if support else in_water)
    found.put("floating", floating, primary.path, "its substructure and PtfmPDOF")
    pile = _monopile(support) if support and not floating else None
    how = "computed with the masses on its top"
    afloat = floating and number("PtfmMass") > 0
    if afloat:
        water = added_mass(primary)
        how += f" and the platform, with{'' if water else 'out'} its added mass"
    elif pile:
        how += " and the monopile, clamped at its foot"
    elif moves:
        found.doubts["tower_frequency"] = (
            f"{primary.path}: the tower's frequencies are computed as if its support were rigid; "
            "set turbine.tower_frequency and turbine.tower_side_frequency if you know them"
        )
    nacelle = Body(number("NacMass"), number("TowerHt") + number("NacCMzn"), 0)
    bearing = Body(number("YawBrMass"), number("TowerHt"), 0)
    tops = {
        "FA": [bearing, nacelle._replace(inertia=nacelle.mass * number("NacCMxn") ** 2), rotor],
        "SS": [bearing, nacelle, rotor._replace(inertia=0)],  # a turning rotor does not roll along
    }
    for way, name, tilting in (
        ("SS", "tower_side_frequency", "PtfmRIner"),
        ("FA", "tower_frequency", "PtfmPIner"),
    ):
        hull = Body(number("PtfmMass"), number("PtfmCMzt"), number(tilting))
        beams = [*([pile] if pile else []), _beam(tower, structure, way)]
        mode = first_mode(beams, tops[way], rotor.height, [hull, *water] if afloat else [])
        found.put(name, mode.frequency, tower.path, how)
    found.put("tower_mass", mode.mass, tower.path, how)
    if afloat:
        put_pitch_mode(found, primary, [hull, *beams[0].bodies(), *tops["FA"]], rotor.height)


def _beam(tower: ModuleFile, structure: ModuleFile, way: str) -> Beam:
    share, mass, stiffness = tower.table("NTwInpSt", ["HtFract", "TMassDen", f"Tw{way}Stif"])
    foot, top = structure.number("TowerBsHt"), structure.number("TowerHt")
    if top <= foot or (np.diff(share) < 0).any():
        raise InputError(f"{tower.path}: HtFract must rise, from TowerBsHt to TowerHt")
    if len(share) == 1:
        share, mass, stiffness = np.array([0.0, 1.0]), mass.repeat(2), stiffness.repeat(2)
    modes = [1, 2] if structure.flag(f"Tw{way}DOF2") else [1]
    shapes = [
        Polynomial([0, 0, *(tower.number(f"Tw{way}M{mode}Sh({power})") for power in range(2, 7))])
        for mode in modes
    ]
    tuning = tower.number(f"Adj{way}St") * tower.number_or(f"{way}StTunr(1)", 1)
    height = foot + (top - foot) * share
    return Beam(height, mass * tower.number("AdjTwMa"), stiffness * tuning, shapes)


def _monopile(support: ModuleFile) -> Beam | None:
    """None for any other structure, such as a jacket."""
    joints, x, y, z = support.table("NJoints", ["JointID", "JointXss", "JointYss", "JointZss"])
    if np.ptp(x) or np.ptp(y) or not support.number("NPropSets"):
        return None
    members = support.table("NMembers", ["MJointID1", "MJointID2", "MPropSetID1", "MPropSetID2"])
    sets, *properties = support.table(
        "NPropSets", ["PropSetID", "XsecD", "XsecT", "YoungE", "MatDens"]
    )
    heights = dict(zip(joints, z, strict=True))
    sections = dict(zip(sets, np.transpose(properties), strict=True))
    if not (set(members[:2].flat) <= heights.keys() and set(members[2:].flat) <= sections.keys()):
        return None
    ends = sorted(
        sorted([(heights[first], *sections[first_set]), (heights[second], *sections[second_set])])
        for first, second, first_set, second_set in members.T
    )
    return Beam.tube(*np.concatenate(ends).T)
