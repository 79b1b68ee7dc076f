"""A case's wind files: TurbSim's turbulence on the scenario's mean wind.

A farm has one coarse box, which moves the wakes, and a fine one at each turbine. All fine boxes
come from one run of TurbSim, each from another stretch of it. Kriging at each frequency then makes
them agree with the coarse box at its points, and keeps their spectra and coherence.
"""

from pathlib import Path

import numpy as np
from scipy import fft
from scipy.spatial.distance import cdist

from harness.hosts.openfast.domain import Domain, Grid
from harness.hosts.openfast.turbulence import Turbulence
from harness.loop.driver import Progress
from harness.plant.mean_wind import turbine_positions
from modelspec.arrays import Array
from modelspec.physics.rotor_wind import SHEAR

SINGLE_FILE = "Turbine.bts"
_PERIODIC = 8  # a .bts file's first number


def write_wind(
    domain: Domain, turbulence: Turbulence | None, folder: Path, progress: Progress
) -> None:
    case, seed = domain.case, 2 * domain.case.spec.scenario.seed

    def box(grid: Grid, seed: int, task: str) -> Array:
        if turbulence:
            return turbulence.box(grid, seed, progress, task)
        return np.zeros((3, grid.steps, grid.columns, grid.rows))

    folder.mkdir(parents=True, exist_ok=True)
    fine = box(domain.fine, seed, "TurbSim, for the rotors")
    if case.count == 1:
        _write(domain, domain.fine, fine, 0.0, folder / SINGLE_FILE)
        return
    coarse = box(domain.coarse, seed + 1, "TurbSim, for the farm")
    _write(domain, domain.coarse, coarse, 0.0, folder / "Low.bts")
    for place, (x, y) in enumerate(zip(domain.x, domain.y, strict=True)):
        delay = x / domain.speed
        shift = place * domain.fine.steps // case.count + round(delay / domain.fine.step)
        own = np.roll(fine, shift, axis=1)
        if turbulence:
            own = _conditioned(domain, turbulence, own, coarse, y, delay)
        _write(domain, domain.fine, own, delay, folder / f"HighT{place + 1}.bts")
        progress("Writing the wind", (place + 1) / case.count)


def _conditioned(
    domain: Domain, turbulence: Turbulence, fine: Array, coarse: Array, y: float, delay: float
) -> Array:
    """The fine box for a turbine at `y`, which the coarse box reaches after `delay` s."""
    small, large = domain.fine, domain.coarse
    # Each coarse point within the fine box stands for the fine point nearest to it.
    columns = np.flatnonzero(np.abs(large.y - y) <= small.y[-1])
    rows = np.flatnonzero(large.z <= small.z[-1])
    near_columns = np.floor((large.y[columns] - y - small.y[0]) / small.spacing + 0.5).astype(int)
    near_rows = np.floor(large.z[rows] / small.spacing + 0.5).astype(int)
    shared = (near_columns[:, None] * small.rows + near_rows).ravel()
    points = np.stack(np.meshgrid(small.y, small.z, indexing="ij"), axis=-1).reshape(-1, 2)
    distance = cdist(points[shared], points)

    given = coarse[:, :, columns[:, None], rows].reshape(3, large.steps, -1)
    wanted = fft.rfft(given, axis=1, norm="forward")
    spectrum = fft.rfft(fine.reshape(3, small.steps, -1), axis=1, norm="forward")
    for line, frequency in list(enumerate(fft.rfftfreq(large.steps, large.step)))[1:-1]:
        coherence = turbulence.coherence(frequency, distance)
        gap = wanted[:, line] * np.exp(-2j * np.pi * frequency * delay) - spectrum[:, line, shared]
        spectrum[:, line] += np.linalg.solve(coherence[:, shared], gap.T).T @ coherence
    return np.asarray(fft.irfft(spectrum, small.steps, axis=1, norm="forward").reshape(fine.shape))


def _write(domain: Domain, grid: Grid, eddies: Array, delay: float, path: Path) -> None:
    """The air in a file passes the first turbine `delay` s before it passes the file's origin."""
    # Imported here because it loads pandas.
    from openfast_io.turbsim_file import TurbSimFile

    case, length = domain.case, grid.steps * grid.step
    earliest = -domain.end / domain.speed  # the file is periodic, so its end is the run's past
    times = (np.arange(grid.steps) * grid.step - delay - earliest) % length + earliest
    first = turbine_positions(case)[[domain.x.argmin()]]
    speed = np.array([domain.mean.local_speed(time, first)[0] for time in times])[:, None, None]
    turn = np.array([domain.mean.angle(time) - domain.heading for time in times])[:, None, None]
    u, v, w = case.spec.scenario.turbulence * speed * eddies
    u += speed * (grid.z / case.turbine.hub_height) ** SHEAR
    level = (u + 1j * v) * np.exp(1j * turn)
    file = TurbSimFile()
    file.update(
        u=np.array([level.real, level.imag, w]),
        y=grid.y,
        z=grid.z,
        t=np.arange(grid.steps) * grid.step,
        ID=_PERIODIC,
        zRef=case.turbine.hub_height,
        uRef=domain.speed,
    )
    file.write(str(path))
