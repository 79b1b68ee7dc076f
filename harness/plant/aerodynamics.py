"""A rotor's torque and thrust coefficients, from standstill to runaway and on to full feather."""

import math

import numpy as np

from modelspec.arrays import Array
from modelspec.surface import PITCH_RANGE, TSR_RANGE
from modelspec.turbine import MAX_PITCH, Turbine

MIN_PITCH = PITCH_RANGE[0]
MAX_TSR = 25.0
BRAKING = 0.05  # fall in torque coefficient per tip-speed ratio, beyond the turbine's surface
_TSR_STEP, _PITCH_STEP = 0.1, math.radians(0.25)


class RotorTable:
    """Bilinear on a fine grid, which is several times as fast as the splines it samples."""

    def __init__(self, turbine: Turbine, count: int) -> None:
        tsr = np.linspace(0, MAX_TSR, round(MAX_TSR / _TSR_STEP) + 1)
        pitch = np.linspace(MIN_PITCH, MAX_PITCH, round((MAX_PITCH - MIN_PITCH) / _PITCH_STEP) + 1)
        # One more node each way gives the far edges a cell.
        nodes = np.pad(_coefficients(turbine, tsr, pitch), ((0, 0), (0, 1), (0, 1)), mode="edge")
        by_tsr = np.diff(nodes, axis=1)
        cells = [nodes[:, :-1, :-1], np.diff(nodes)[:, :-1], by_tsr[:, :, :-1], np.diff(by_tsr)]
        self._cells = np.array(cells).reshape(8, -1)
        self._strides = np.array([len(pitch), 1])
        self._place = np.empty((2, count))

    def __call__(self, tsr: Array, pitch: Array) -> Array:
        """Rows of torque and thrust coefficient, for `tsr` >= 0 and `pitch` within its range.

        It leaves their slopes in `by_tsr` and `by_pitch`.
        """
        place = self._place
        place[0] = np.minimum(tsr, MAX_TSR) * (1 / _TSR_STEP)
        place[1] = (pitch - MIN_PITCH) * (1 / _PITCH_STEP)
        corner = place.astype(np.intp)
        place -= corner
        cell = self._cells.take(self._strides.dot(corner), axis=1)
        at_tsr = cell[:4] + place[0] * cell[4:]
        self.by_tsr, self.by_pitch = cell[4:6] * (1 / _TSR_STEP), at_tsr[2:] * (1 / _PITCH_STEP)
        return at_tsr[:2] + place[1] * at_tsr[2:]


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
