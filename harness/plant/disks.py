"""Turbines as actuator disks, driven by the disk-based thrust coefficient (Boersma 2019, eq. 2)."""

import math

from harness.compiled import Record, Records, inner, record, records
from harness.plant.actuators import taken
from modelspec.cases.case import Case

LAG = 5.0  # s
GREEDY_LOADING = 2.0  # C'_T at the Betz limit
MAX_LOADING = 4.0  # where momentum theory brings the far wake to rest

_DISK = record(
    *("half_rho_area", "share", "loading", "asked"),
    *("normal_wind", "disk_wind", "thrust", "thrust_coefficient", "power"),
)


def make_disks(case: Case) -> Records:
    return records(
        case.count,
        _DISK,
        half_rho_area=case.fleet.each("half_rho_area"),
        share=-math.expm1(-case.spec.scenario.step / LAG),
        loading=GREEDY_LOADING,
        asked=GREEDY_LOADING,
    )


@inner
def _passing(loading: float) -> float:
    """1 - a, the share of the wind's speed that is left at the disk."""
    return 4 / (4 + loading)


@inner
def meet(disk: Record, wind: float, facing: float, tripped: bool) -> None:
    passing = _passing(disk.loading)
    disk.normal_wind, disk.disk_wind = wind * facing, wind * passing
    through = disk.disk_wind * facing
    disk.thrust_coefficient = disk.loading * passing**2
    disk.thrust = disk.half_rho_area * through**2 * disk.loading
    disk.power = 0.0 if tripped else disk.thrust * through


@inner
def advance(disk: Record, demand: float, tripped: bool) -> None:
    disk.asked = taken(demand, 0.0, MAX_LOADING, disk.asked)
    disk.loading += disk.share * ((0.0 if tripped else disk.asked) - disk.loading)


@inner
def read(disk: Record, to: Record) -> None:
    to.power, to.hub_wind, to.shaft_force = disk.power, disk.disk_wind, disk.thrust


@inner
def tell(disk: Record, to: Record) -> None:
    through = disk.normal_wind * _passing(GREEDY_LOADING)
    to.power, to.thrust = disk.power, disk.thrust
    to.available_power = disk.half_rho_area * through**3 * GREEDY_LOADING
