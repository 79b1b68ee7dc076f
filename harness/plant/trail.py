"""What each turbine has shed into the wind, and where the wind has since carried it.

Lengths are in rotor diameters. The record is kept by distance travelled and not by time, so its
size depends on neither the wind speed nor the length of the run.
"""

import math
from typing import Any

import numpy as np

from harness.compiled import inner
from modelspec.arrays import Array

SPACING = 1 / 16


class Trail:
    def __init__(self, shed: Array, reach: float, heading: complex) -> None:
        """Starts as if `shed`, of shape (turbines, quantities), had always been shed."""
        self._reach, self._slots = reach, math.ceil(reach / SPACING) + 3
        self.record = np.empty((self._slots, *shed.shape))
        self.fill(shed)
        # Slot n is shed when the air has run n spacings; its origin is the air's position then.
        self._origins = np.empty(self._slots, complex)
        past = -np.arange(self._slots)
        self._origins[past] = past * SPACING * heading
        self._newest = 0
        self._run, self._position = 0.0, 0j
        self._last_travel, self._turned_at = 0.0, -math.inf
        self.heading = heading

    def fill(self, shed: Array) -> None:
        self.record[:] = self._last_shed = shed

    def shed(self, shed: Array) -> None:
        """Records the present, and the time since the last call by interpolation."""
        while (self._newest + 1) * SPACING <= self._run:
            self._newest += 1
            slot, ago = self._newest % self._slots, self._run - self._newest * SPACING
            self.record[slot] = shed + ago / self._last_travel * (self._last_shed - shed)
            self._origins[slot] = self._position - ago * self.heading
        self._last_shed = shed

    def advance(self, travel: float, heading: complex) -> None:
        if heading != self.heading:
            self._turned_at = self._run
        self._run += travel
        self._position += travel * heading
        self._last_travel, self.heading = travel, heading

    @property
    def straight(self) -> bool:
        return self._run - self._turned_at > self._reach

    def path(self, downwind: Array) -> tuple[Array, Array]:
        """How far the air now `downwind` of its turbine has travelled, and how far left it lies.

        After a turn the trail is bent. Both are NaN where it does not reach.
        """
        numbers = self._newest - np.arange(self._slots - 2)
        travelled = np.append(0.0, self._run - numbers * SPACING)
        offset = np.append(0.0, self._position - self._origins[numbers % self._slots])
        offset *= self.heading.conjugate()
        # Beyond a bend of a right angle the trail no longer leads downwind.
        backward = np.flatnonzero(np.diff(offset.real) < 0)
        end = backward[0] + 1 if len(backward) else len(offset)
        along = offset.real[:end]
        return (
            np.interp(downwind, along, travelled[:end], right=np.nan),
            np.interp(downwind, along, offset.imag[:end], right=np.nan),
        )

    def place(self, travelled: Array) -> Array:
        """Where in `record` the air lies that has since `travelled`, for `recall`."""
        return np.minimum((self._run - travelled) / SPACING, self._newest) % self._slots


@inner
def recall(record: Array, place: Any, turbine: int, quantity: int) -> Any:
    """What a turbine shed, at one place or at an array of them."""
    older = np.int64(place)
    before = record[older % len(record), turbine, quantity]
    after = record[(older + 1) % len(record), turbine, quantity]
    return before + (place - older) * (after - before)
