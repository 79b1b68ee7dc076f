"""Yaw offsets that maximise steady farm power, found by IPOPT (Boersma 2019, eq. 21)."""

from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from zipfile import BadZipFile

import casadi as ca
import numpy as np

from modelspec.arrays import Array
from modelspec.caching import cache_folder, digest_of
from modelspec.physics import wakes
from modelspec.physics.wakes import SteadyFarm, SteadyFlow, wake_deficit

SECTORS = 180
MAX_YAW = float(np.radians(25.0))
_SPEEDS = np.array([0.85, 1.05, 1.25, 1.45])  # of rated wind; below them C_T hardly changes
_WORTHWHILE = 1e-3  # of farm power
_FELT = 2e-3  # deficit
_NUDGE = 0.1  # rad; zero yaw is a stationary point in a straight row
_IPOPT = {
    "print_time": False,
    "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-5, "max_iter": 60, "mu_init": 1e-4},
}


@dataclass(frozen=True)
class YawTable:
    """Sector k is the compass direction 360 k / SECTORS."""

    speeds: Array  # m/s, evenly spaced
    angles: Array  # (turbines, SECTORS, speeds), rad
    exposure: Array  # (turbines, SECTORS): aligned wind over free wind, below rated


def kept_yaw_table(farm: SteadyFarm, rated_wind: float, spread: float) -> YawTable:
    """From the user's cache, since a large farm's is slow, and a campaign asks for it often."""
    sources = digest_of([Path(__file__), Path(wakes.__file__)])
    name = f"{sources}-{ca.__version__}-{farm.digest}-{rated_wind:.9g}-{spread:.9g}.npz"
    path = cache_folder("yaw_tables") / name
    with suppress(OSError, ValueError, EOFError, BadZipFile), path.open("rb") as file:
        return YawTable(**np.load(file))
    table = optimise_yaw_table(farm, rated_wind, spread)
    with suppress(OSError):  # a part of a file fails its checksum, and is made again
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, **asdict(table))
    return table


def optimise_yaw_table(farm: SteadyFarm, rated_wind: float, spread: float = 0.0) -> YawTable:
    """For directions that scatter about each sector's by `spread`, rad."""
    count, speeds = len(farm.positions), np.round(_SPEEDS * rated_wind, 2)
    speeds = speeds[0] + np.arange(len(speeds)) * (speeds[1] - speeds[0])
    angles, exposure = np.zeros((count, SECTORS, len(speeds))), np.ones((count, SECTORS))
    for sector in range(SECTORS):
        direction = 360.0 * sector / SECTORS
        search = None
        for place, wind in enumerate(speeds):
            flow = farm.aligned(wind, direction)
            if place == 0:
                exposure[:, sector] = flow.wind / (wind * farm.wind_shares)
            unwaked = farm.power(wind * farm.wind_shares).sum()
            if flow.power.sum() > (1 - 5 * _WORTHWHILE) * unwaked:
                break
            search = search or _Search(farm, direction, flow, spread)
            angles[:, sector, place] = search.best(wind, flow)
    return YawTable(speeds, np.round(angles, 3) + 0.0, np.round(exposure, 3))


class _Search:
    """One wind direction. As in the paper, C_T and turbulence keep their aligned values."""

    def __init__(self, farm: SteadyFarm, direction: float, flow: SteadyFlow, spread: float) -> None:
        count = len(farm.positions)
        source, target, place = farm.pairs(direction)
        # Only wakes that yaw could bring onto the rotor.
        closest = place.copy()
        closest[1] = np.maximum(np.abs(place[1]) - 0.8, 0)
        wake = wake_deficit(farm.setting, spread)
        worst = wake.map(len(source))(closest, flow.ct[source], 0, 0, flow.intensity[source])
        felt = worst.full().max(axis=0) > _FELT
        source, target, place = source[felt], target[felt], place[:, felt]

        yaw, ct, intensity = (ca.MX.sym(name, count) for name in ("yaw", "ct", "intensity"))
        wind, shed = ca.MX.sym("wind"), source.tolist()
        onto = ca.DM.triplet(
            range(len(shed)), target.tolist(), ca.DM.ones(len(shed)), len(shed), count
        )
        each, shed_yaw = wake.map(len(shed)), yaw[shed].T
        # The cross flow is taken from aligned wakes, which keeps the problem cheap.
        straight = ca.sum1(each(place, ct[shed].T, 0, 0, intensity[shed].T)) / wake.size1_out(0)
        steer = yaw.T + farm.setting.secondary_steering * (straight * ca.sin(shed_yaw)) @ onto
        deficits = each(place, ct[shed].T, shed_yaw, steer[shed], intensity[shed].T)
        left = 1 - ca.sqrt(deficits**2 @ onto + 1e-8)
        free, rated = (
            wind**3 * ca.DM(farm.power_per_wind_cubed * farm.wind_shares**3),
            ca.DM(farm.rated_power),
        )
        facing = ca.cos(yaw) ** ca.DM(farm.yaw_power_exponent)
        unlimited = free * ca.sum1(left**3).T / left.size1() * facing
        power = unlimited / (1 + (unlimited / rated) ** 40) ** (1 / 40)  # a smooth min
        lost = -count * ca.sum1(power) / ca.sum1(ca.fmin(free, rated))
        data = ca.vertcat(wind, ct, intensity)
        self._lost = ca.Function("lost", [yaw, data], [lost])
        self._solver = ca.nlpsol("yaw", "ipopt", {"x": yaw, "p": data, "f": lost}, _IPOPT)
        self._count = count

    def best(self, wind: float, flow: SteadyFlow) -> Array:
        data = np.concatenate([[wind], flow.ct, flow.intensity])
        best = np.zeros(self._count)
        least = float(self._lost(best, data)) * (1 + _WORTHWHILE)
        for start in (-_NUDGE, _NUDGE):
            found = self._solver(x0=start, p=data, lbx=-MAX_YAW, ubx=MAX_YAW)
            # The margin settles a symmetric farm's tie the same way on every machine.
            if float(found["f"]) < least - 1e-4:
                best, least = found["x"].full().ravel(), float(found["f"])
        return best
