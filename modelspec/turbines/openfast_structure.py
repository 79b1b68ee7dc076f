"""Geometry, drivetrain and tower of an OpenFAST deck, from ElastoDyn's and SubDyn's files."""

import math
import re
from itertools import takewhile

import numpy as np
from numpy.polynomial import Polynomial

from modelspec.arrays import Array
from modelspec.errors import InputError
from modelspec.tables.cells import is_number
from modelspec.turbines.deck_file import ModuleFile
from modelspec.turbines.found import Found
from modelspec.turbines.platform import added_mass, is_on_tendons, put_pitch_mode
from modelspec.turbines.tower import Beam, Body, first_mode

_SUBDYN = 1  # CompSub
_BEAMDYN = 2  # CompElast
_SAME_INERTIA = 0.05
_NO_TUBE = re.compile(r"1[rR]|[2-5]")  # MType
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
            found.overrule(name, number(key) / divisor, path, key)
    if "DrTrDOF" not in structure or not structure.flag("DrTrDOF"):
        found.locked_shaft = f"{path.name}, whose shaft is rigid (DrTrDOF)"
    found.put("hub_height", hub_height(structure), path, "TowerHt, Twr2Shft, OverHang and ShftTilt")
    generator = number("GenIner") * found.values["gear_ratio"].number ** 2
    if "RotIner" in structure:  # Simplified ElastoDyn, which has no tower
        total = number("RotIner") + generator
        found.overrule("inertia", total, path, "RotIner and GenIner", _SAME_INERTIA)
        return
    mass, inertia = _rotor(primary, structure)
    how = f"{inertia:.4g} of blades and hub, and {generator:.4g} of GenIner x GBRatio squared"
    found.overrule("inertia", inertia + generator, path, how, _SAME_INERTIA)
    rotor = Body(mass, hub_height(structure), inertia / 2 + mass * number("OverHang") ** 2)
    _put_tower(found, primary, structure, rotor)


def hub_height(structure: ModuleFile) -> float:
    rise = structure.number("OverHang") * math.sin(math.radians(structure.number("ShftTilt")))
    return structure.number("TowerHt") + structure.number("Twr2Shft") + rise


def _beamdyn_masses(blade: ModuleFile) -> Array:
    """Each station is a row with its place, and six rows each of stiffness and of mass."""
    rows = [
        list(takewhile(is_number, row))
        for row in blade.rows_after("station_total", 0, len(blade.lines))
        if row
    ]
    stations = [
        [float(x.lower().replace("d", "e")) for x in (rows[at][0], rows[at + 7][0])]
        for at in range(len(rows) - 12)
        if len(rows[at]) == 1 and all(len(row) == 6 for row in rows[at + 1 : at + 13])
    ]
    count = blade.count("station_total")
    if not 0 < count <= len(stations):
        raise InputError(f"{blade.where('station_total')}: {count} stations do not follow")
    return np.transpose(stations[:count])


def _rotor(primary: ModuleFile, structure: ModuleFile) -> tuple[float, float]:
    """Its mass, and its inertia about the shaft."""
    number, fine = structure.number, np.linspace(0, 1, 201)
    if primary.number("CompElast") == _BEAMDYN:
        share, density = _beamdyn_masses(primary.follow("BDBldFile(1)").follow("BldFile"))
        tip = 0.0
    else:
        blade, tip = structure.follow("BldFile(1)"), structure.number_or("TipMass(1)", 0)
        share, density = blade.table("NBlInpSt", ["BlFract", "BMassDen"])
        density = density * blade.number("AdjBlMs")
    radius = number("HubRad") + (number("TipRad") - number("HubRad")) * fine
    density, cone = np.interp(fine, share, density), structure.number_or("PreCone(1)", 0)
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
    why, above = "its substructure and PtfmPDOF", _beam(tower, structure, "FA").bodies()
    weight = number("PtfmMass") + number("NacMass") + sum(x.mass for x in (rotor, *above))
    if floating and is_on_tendons(primary, weight):
        floating, why = False, "tendons hold the platform upright, so it counts as fixed"
    found.put("floating", floating, primary.path, why)
    pile = _substructure(support) if support and not floating else None
    how = "computed with the masses on its top"
    afloat = floating and number("PtfmMass") > 0
    if afloat:
        water = added_mass(primary)
        how += f" and the platform, with{'' if water else 'out'} its added mass"
    elif pile:
        how += " and the substructure, clamped at its foot"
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


def _substructure(support: ModuleFile) -> Beam | None:
    """A monopile or a jacket, as one beam whose sections stay plane. None unless it is of tubes."""
    tubes = "NPropSetsCyl" if "NPropSetsCyl" in support else "NPropSets"
    # Each kind of member numbers its own sets, and the sixth column tells the kind.
    rows = support.rows_after("NMembers", 2, support.count("NMembers"))
    if not support.number(tubes) or any(_NO_TUBE.fullmatch("".join(row[5:6])) for row in rows):
        return None
    joints, *places = support.table("NJoints", ["JointID", "JointXss", "JointYss", "JointZss"])
    members = support.table("NMembers", ["MJointID1", "MJointID2", "MPropSetID1", "MPropSetID2"])
    sets, *properties = support.table(tubes, ["PropSetID", "XsecD", "XsecT", "YoungE", "MatDens"])
    place = dict(zip(joints, np.transpose(places), strict=True))
    section = dict(zip(sets, np.transpose(properties), strict=True))
    if not (set(members[:2].flat) <= place.keys() and set(members[2:].flat) <= section.keys()):
        return None
    ends = [[[*place[each[k]], *section[each[k + 2]]] for k in (0, 1)] for each in members.T]
    return Beam.frame(np.array(ends))
