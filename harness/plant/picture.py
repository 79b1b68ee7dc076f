"""The wind at hub height over the whole farm, for a picture."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from harness.plant.gaussian import bell
from harness.plant.inflow import Inflow
from harness.plant.wakes import Wakes
from modelspec.arrays import Array
from modelspec.cases.case import Case

_MARGIN, _DOWNWIND_MARGIN = 2.5, 6.0  # diameters
_FINEST = 1 / 16  # diameters
_MOST_CELLS = 600  # along a side


@dataclass(frozen=True)
class FlowField:
    x: Array  # m, east
    y: Array  # m, north
    speed: Array  # m/s, y by x
    nacelle_angle: Array  # rad, anticlockwise from +x


def draw_flow(case: Case, inflow: Inflow, time: float, nacelle_angle: Array) -> FlowField:
    wakes, diameter = inflow.wakes, case.turbine.diameter
    shown = np.append(wakes.positions, wakes.positions + _DOWNWIND_MARGIN * wakes.trail.heading)
    cell = max((max(np.ptp(shown.real), np.ptp(shown.imag)) + 2 * _MARGIN) / _MOST_CELLS, _FINEST)
    x, y = (diameter * _axis(part, _MARGIN, cell) for part in (shown.real, shown.imag))
    points = x + 1j * y[:, None]
    speed = inflow.mean.local_speed(time, points) * (1 - _deficit(wakes, points / diameter, cell))
    deviation = case.spec.scenario.turbulence * inflow.mean.speed(time)
    speed += deviation * inflow.turbulence.on_grid(x, y)
    return FlowField(x, y, np.maximum(speed, 0.0), nacelle_angle.copy())


def _axis(values: Array, margin: float, cell: float) -> Array:
    cells = math.ceil((np.ptp(values) + 2 * margin) / cell)
    return values.min() - margin + cell * np.arange(cells + 1)


def _deficit(wakes: Wakes, points: Array, cell: float) -> Array:
    """Summed on a grid that lies along the wind, where each wake covers one block."""
    to_wind_frame = wakes.trail.heading.conjugate()
    points = points * to_wind_frame
    along, across = _axis(points.real, cell, cell), _axis(points.imag, cell, cell)
    squares = np.zeros((len(across), len(along)))
    for turbine, hub in enumerate(wakes.positions * to_wind_frame):
        first, last = np.searchsorted(along, [hub.real, hub.real + wakes.reach])
        travelled, bend = wakes.trail.path(along[first:last] - hub.real)
        reached = np.isfinite(travelled)
        if not reached.any():
            continue
        section = wakes.section(turbine, travelled[reached])
        trail = hub.imag + bend[reached]
        centre, edge = trail + section.centre, 4 * section.width
        right, left = np.searchsorted(across, [(centre - edge).min(), (centre + edge).max()])
        deficit = section.depth * bell(across[right:left, None] - centre, section.width)
        squares[right:left, first : first + len(trail)] += deficit**2
    places = [(points.imag - across[0]) / cell, (points.real - along[0]) / cell]
    return map_coordinates(np.minimum(np.sqrt(squares), 1.0), places, order=1)
