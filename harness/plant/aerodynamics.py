"""A rotor's torque and thrust coefficients, from standstill to runaway and on to full feather."""

import math

import numpy as np

from harness.compiled import inner
from modelspec.arrays import Array
from modelspec.physics.surface import PITCH_RANGE, TSR_RANGE
from modelspec.physics.turbine import MAX_PITCH, Turbine

MIN_PITCH = PITCH_RANGE[0]
MAX_TSR = 25.0
BRAKING = 0.05  # fall in torque coefficient per tip-speed ratio, beyond the turbine's surface
_TSR_STEP, _PITCH_STEP = 0.1, math.radians(0.25)
_TSRS = np.linspace(0, MAX_TSR, round(MAX_TSR / _TSR_STEP) + 1)
_PITCHES = np.linspace(MIN_PITCH, MAX_PITCH, round((MAX_PITCH - MIN_PITCH) / _PITCH_STEP) + 1)
# One more node each way gives the far edges a cell.
TABLE_SHAPE = (2, len(_TSRS) + 1, len(_PITCHES) + 1)
TORQUE, THRUST = range(2)


def rotor_table(turbine: Turbine) -> Array:
    """A fine grid, on which straight lines are several times as fast as the splines."""
    return np.pad(_coefficients(turbine, _TSRS, _PITCHES), ((0, 0), (0, 1), (0, 1)), mode="edge")


@inner
def look_up(table: Array, which: int, tsr: float, pitch: float) -> tuple[float, float, float]:
    """A coefficient, and its slopes by tip-speed ratio and by pitch."""
    # Written so that not even a NaN leads outside the table.
    row = min(tsr, MAX_TSR) / _TSR_STEP if tsr > 0 else 0.0
    column = (min(pitch, MAX_PITCH) - MIN_PITCH) / _PITCH_STEP if pitch > MIN_PITCH else 0.0
    i, j = int(row), int(column)
    by_tsr = table[which, i + 1, j] - table[which, i, j]
    here = table[which, i, j] + (row - i) * by_tsr
    beyond = table[which, i, j + 1]
    by_pitch = beyond + (row - i) * (table[which, i + 1, j + 1] - beyond) - here
    return here + (column - j) * by_pitch, by_tsr / _TSR_STEP, by_pitch / _PITCH_STEP


def _coefficients(turbine: Turbine, tsr: Array, pitch: Array) -> Array:
    tsr = tsr[:, None]
    known_tsr = np.clip(tsr, *TSR_RANGE)
    known_pitch, column = np.unique(np.minimum(pitch, PITCH_RANGE[1]), return_inverse=True)
    torque = turbine.cp(known_tsr, known_pitch)[:, column] / known_tsr
    torque -= BRAKING * np.maximum(tsr - TSR_RANGE[1], 0)
    thrust = turbine.ct(known_tsr, known_pitch)[:, column]
    # Feathered blades have no thrust, and only resist turning.
    feathered = np.maximum(pitch - PITCH_RANGE[1], 0) / (MAX_PITCH - PITCH_RANGE[1])
    return np.array([torque + feathered * (-BRAKING * tsr - torque), (1 - feathered) * thrust])
