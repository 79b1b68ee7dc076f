"""A floating platform's added mass and pitch mode, from the WAMIT results that HydroDyn names."""

import math
from collections.abc import Sequence

from modelspec.errors import InputError
from modelspec.tables import read_text
from modelspec.turbines.deck_file import ModuleFile
from modelspec.turbines.found import Found
from modelspec.turbines.tower import GRAVITY, Body

_INFINITE_FREQUENCY, _ZERO_FREQUENCY = 0, -1  # as WAMIT writes their periods
_TAUT = 1.15  # slack moorings weigh a few per cent of what floats
_UNREADABLE = (InputError, LookupError, ValueError, ZeroDivisionError)


def added_mass(primary: ModuleFile, period: float = _INFINITE_FREQUENCY) -> list[Body]:
    """Of one body in surge and pitch, if WAMIT's results hold it."""
    if not (hydro := _potential_flow(primary)):
        return []
    try:
        rows = _rows(hydro, ".1")
        limit = {(row[1], row[2]): row[3] for row in rows if row[0] == period}
        surge, coupled, pitch = limit[1, 1], limit[1, 5], limit[5, 5]
        arm, own = coupled / surge, pitch - coupled**2 / surge
    except _UNREADABLE:
        return []
    length = hydro.number("WAMITULEN")
    unit = primary.number_or("WtrDens", 1025) * length**3
    centre = hydro.number_or("PtfmRefzt", 0) + arm * length
    return [Body(unit * surge, centre, unit * own * length**2)]


def is_on_tendons(primary: ModuleFile, mass: float) -> bool:
    """Whether it displaces far more than `mass` (kg), so that its moorings must pull it down."""
    hydro = _potential_flow(primary)
    if not hydro or _holds_ballast(hydro):
        return False
    return primary.number_or("WtrDens", 1025) * hydro.number_or("PtfmVol0", 0) > _TAUT * mass


def _holds_ballast(hydro: ModuleFile) -> bool:
    """Water in HydroDyn's members, which PtfmMass then leaves out."""
    return bool(hydro.number_or("NFillGroups", 0))


def put_pitch_mode(
    found: Found, primary: ModuleFile, bodies: Sequence[Body], hub_height: float
) -> None:
    """Of a rigid turbine that is free to surge. Slack moorings add little, and are left out."""
    water = added_mass(primary, _ZERO_FREQUENCY) or added_mass(primary)
    if not (hydro := _potential_flow(primary)) or not water or _holds_ballast(hydro):
        return
    try:
        buoyancy = {(row[0], row[1]): row[2] for row in _rows(hydro, ".hst")}[5, 5]
    except _UNREADABLE:
        return
    buoyancy *= primary.number_or("WtrDens", 1025) * hydro.number("WAMITULEN") ** 4
    stiffness = GRAVITY * (buoyancy - sum(body.mass * body.height for body in bodies))
    moving = [*bodies, *water]
    centre = sum(body.mass * body.height for body in moving) / sum(body.mass for body in moving)
    inertia = sum(body.inertia + body.mass * (body.height - centre) ** 2 for body in moving)
    if stiffness > 0:
        how = "computed from the masses, and WAMIT's buoyancy and added mass"
        frequency = math.sqrt(stiffness / inertia) / (2 * math.pi)
        found.put("platform_frequency", frequency, hydro.path, how)
        lever = hub_height / (hub_height - centre)
        found.put("platform_inertia", inertia * lever**2, hydro.path, how)


def _potential_flow(primary: ModuleFile) -> ModuleFile | None:
    hydro = primary.follow("HydroFile") if primary.number("CompHydro") else None
    is_one_body = hydro and hydro.number("PotMod") == 1 and hydro.number_or("NBody", 1) == 1
    return hydro if is_one_body else None


def _rows(hydro: ModuleFile, suffix: str) -> list[list[float]]:
    lines = read_text(hydro.beside(hydro["PotFile"] + suffix)).split("\n")
    return [[float(cell) for cell in line.split()] for line in lines if line.strip()]
