"""The wind that each rotor would meet without any wake, read back from a case's wind files."""

from pathlib import Path

import numpy as np

from harness.hosts.openfast.domain import Domain
from harness.hosts.openfast.wind import SINGLE_FILE
from harness.plant.inflow import UPDATE_TIME, Inflow
from harness.plant.mean_wind import CALM, MeanWind
from harness.yardstick import Wind
from modelspec.arrays import Array

# By these shares, a host's flexible turbines and its own wakes may give less than our yardstick.
DOUBT, DOUBT_WITH_WAKES = 0.10, 0.15


class _Recorded(MeanWind):
    def __init__(self, domain: Domain, speeds: Array) -> None:
        """`speeds` is (time, turbine) at the fine grid's step, and periodic."""
        super().__init__(domain.case)
        self._speeds, self._step = speeds, domain.fine.step

    def local_speed(self, time: float, points: Array) -> Array:
        around = np.arange(-UPDATE_TIME / 2, UPDATE_TIME / 2 + 1e-9, self._step)
        rows = np.round((time + around) / self._step).astype(int) % len(self._speeds)
        return np.maximum(self._speeds[rows].mean(axis=0), CALM)


def ambient_wind(domain: Domain, folder: Path) -> Wind:
    # Imported here because it loads pandas.
    from openfast_io.turbsim_file import TurbSimFile

    case, grid, speeds = domain.case, domain.fine, list[Array]()
    names = [f"HighT{k + 1}.bts" for k in range(case.count)] if case.count > 1 else [SINGLE_FILE]
    each = case.fleet.each
    for name, radius, height in zip(names, each("radius"), each("hub_height"), strict=True):
        on_disk = np.hypot(grid.y[:, None], grid.z - height) <= radius
        u, v = TurbSimFile(str(folder / name))["u"][:2, :, on_disk].mean(axis=2)
        speeds.append(np.hypot(u, v) / case.fleet.wind_shares[len(speeds)])
    # The files hold the eddies, and the wakes recover as they would in them.
    recovery = case.spec.scenario.turbulence
    steady = case.with_scenario(turbulence=0.0, wake_turbulence=recovery)
    inflow = Inflow(steady, developed_wakes=False, mean=_Recorded(domain, np.column_stack(speeds)))
    return Wind(inflow, DOUBT_WITH_WAKES if case.count > 1 else DOUBT)
