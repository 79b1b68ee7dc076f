"""The frame, grids and time steps of a case, after the modelling guidance in FAST.Farm's manual.

The farm is turned so that the first wind blows along +x. The turbine's model then stays as it is,
with its tower's and platform's axes along the wind, and the grids are as narrow as they can be.
"""

import math
from dataclasses import astuple, dataclass

import numpy as np
from scipy.fft import next_fast_len

from harness.plant.mean_wind import MeanWind, turbine_positions
from modelspec.cases.case import Case
from modelspec.errors import InputError

MEANDER = 1.9  # FAST.Farm's C_Meander
MOST_TURN = math.radians(20)  # of the wind over a farm
_HIGHEST_HARMONIC = 8  # of the rotor's rated speed that the wind must be able to excite
# In rotor diameters.
_UPWIND, _DOWNWIND, _ASIDE, _ABOVE, _LONGEST_WAKE = 2, 3, 3, 2, 20
_HALF_BOX, _HALF_BOX_AFLOAT = 0.55, 0.6
_RINGS_PER_DIAMETER, _PLANE_DIAMETER = 15, 3


@dataclass(frozen=True)
class Grid:
    """A wind file's points: across the wind about its middle, upward, and in time."""

    columns: int
    rows: int
    spacing: float  # m
    bottom: float  # m
    step: float  # s
    steps: int

    @property
    def y(self) -> np.ndarray:
        return (np.arange(self.columns) - (self.columns - 1) / 2) * self.spacing

    @property
    def z(self) -> np.ndarray:
        return self.bottom + np.arange(self.rows) * self.spacing


@dataclass(frozen=True)
class Resolution:
    rotor_spacing: float  # m
    farm_spacing: float  # m
    step: float  # s, of the wind at the rotors


def advised_resolution(case: Case, speed: float, widest_chord: float) -> Resolution:
    diameters = case.fleet.each("diameter")
    highest = _HIGHEST_HARMONIC * case.fleet.each("rated_rotor_speed").max() / (2 * math.pi)
    farm_spacing = _down(MEANDER * diameters.min() * speed / 150)
    spacing = min(_down(widest_chord), farm_spacing)
    if case.count == 1:  # no wakes, so IEC 61400-1's limit on a cell's diagonal will do
        diagonal = min(0.25 * 0.7 * min(case.turbine.hub_height, 60.0), 0.15 * diameters.max())
        spacing = _down(diagonal / math.sqrt(2))
    return Resolution(spacing, farm_spacing, 2.0 ** math.floor(math.log2(1 / (2 * highest))))


class Domain:
    """The wind files depend on the farm and the scenario, but never on the controller."""

    def __init__(self, case: Case, widest_chord: float, given: Resolution | None = None) -> None:
        duration = case.spec.scenario.duration
        self.case, self.mean = case, MeanWind(case)
        self.heading = self.mean.angle(0.0)  # rad, of our +x from the east
        times = np.linspace(0, duration, 1001)
        self.speed = float(np.mean([self.mean.speed(time) for time in times]))  # m/s
        turn = max(abs(self.mean.angle(time) - self.heading) for time in times)
        if case.count > 1 and turn > MOST_TURN:
            raise InputError(
                f"{case.source}: the wind turns by {math.degrees(turn):.0f}°, but a FAST.Farm case "
                f"holds {math.degrees(MOST_TURN):.0f}° at most; run each direction by itself"
            )
        turned = turbine_positions(case) * np.exp(-1j * self.heading)
        self.x = (turned.real - turned.real.min()).round(3)
        self.y = (turned.imag - (turned.imag.min() + turned.imag.max()) / 2).round(3) + 0.0

        each = case.fleet.each
        diameter, top = each("diameter").max(), each("hub_height").max()
        self.start, self.end = -_UPWIND * diameter, float(self.x.max()) + _DOWNWIND * diameter
        resolution = given or advised_resolution(case, self.speed, widest_chord)
        spacing, coarse_spacing, step = astuple(resolution)
        ratio = max(math.floor(coarse_spacing / self.speed / step), 1)
        ratio = max(each for each in range(1, ratio + 1) if next_fast_len(each) == each)
        # The files are periodic, and long enough for no eddy to pass twice.
        length = duration + (self.end - self.start) / self.speed
        steps = 4 * next_fast_len(math.ceil(length / (4 * ratio * step)))

        # One turbine meets the same wind on any foundation.
        half = diameter * (
            _HALF_BOX_AFLOAT if each("floating").any() or case.count == 1 else _HALF_BOX
        )
        rows = math.ceil((top + half) / spacing) + 1
        self.fine = Grid(_across(half, spacing), rows, spacing, 0.0, step, steps * ratio)
        half = self.y.max() + _ASIDE * diameter + math.tan(min(turn, MOST_TURN)) * self.end
        rows = math.ceil((top + _ABOVE * diameter) / coarse_spacing) + 1
        columns = _across(half, coarse_spacing)
        self.coarse = Grid(columns, rows, coarse_spacing, spacing, step * ratio, steps)

    @property
    def low_step(self) -> float:
        """DT_Low, s. Turbines meet at its multiples, so it divides the farm's period."""
        most = MEANDER * self.case.fleet.each("diameter").min() / (10 * self.speed)
        calls, step = self.case.calls_per_period, self.case.spec.scenario.step
        fitting = [k for k in range(1, calls + 1) if calls % k == 0 and k * step <= most]
        return max(fitting, default=1) * step

    @property
    def duration(self) -> float:
        """TMax, s."""
        step = self.low_step if self.case.count > 1 else self.case.spec.scenario.step
        return math.ceil(self.case.spec.scenario.duration / step - 1e-9) * step

    def farm_entries(self) -> dict[str, float]:
        """Those of FAST.Farm's primary file that are not the grids of the wind files."""
        diameters, low_step = self.case.fleet.each("diameter"), self.low_step
        diameter = float(diameters.max())
        low_spacing = _down(min(self.speed * self.coarse.step, self.coarse.spacing))
        ring = _down(diameters.min() / _RINGS_PER_DIAMETER)
        reach = min(self.end - diameter, _LONGEST_WAKE * diameter)
        planes = math.ceil(reach / (low_step * self.speed * 5 / 6)) + 2
        return {
            "TMax": self.duration,
            "DT_Low": low_step,
            "DT_High": low_step / math.ceil(low_step / self.fine.step - 1e-9),
            "NX_Low": math.ceil((self.end - self.start) / low_spacing) + 2,
            "X0_Low": math.floor(self.start / low_spacing) * low_spacing,
            "dX_Low": low_spacing,
            "dr": ring,
            "NumRadii": math.ceil(_PLANE_DIAMETER * diameter / (2 * ring)) + 1,
            "NumPlanes": planes,
            # From 5.0 this also sets the number of planes, at 15 / C_Meander for each diameter.
            "NumDFull": math.ceil(max(reach / diameter, planes * MEANDER / 15)),
            "f_c": round(1.28 * self.speed / (diameter / 2), 4),
        }


def _down(length: float) -> float:
    """To a length that single precision holds exactly, so that grids end where they should."""
    return math.floor(length * 16) / 16


def _across(half_width: float, spacing: float) -> int:
    return 2 * math.ceil(half_width / spacing) + 1
