"""What a CasADi function was made from. Its API does not tell, but its serial form has names."""

import struct
from typing import Any

import casadi as ca
import numpy as np

from modelspec.errors import InputError

_NUMBERS = {b"d": "<d", b"J": "<q", b"i": "<i"}


class Fields:
    """Of a name that occurs twice the last counts, since the functions that it holds come first.

    A B-spline's knots are the exception: those of its derivative follow, once that is taken.
    """

    def __init__(self, function: ca.Function) -> None:
        self._name = function.name()
        letters = np.frombuffer(function.serialize({"debug": True}).encode(), np.uint8) - ord("a")
        self._bytes = (letters[::2] + 16 * letters[1::2]).tobytes()

    def __getitem__(self, name: str) -> Any:
        label = struct.pack("<i", len(name)) + name.encode()
        place = (self._bytes.find if name.startswith("BSplineCommon") else self._bytes.rfind)(label)
        if place < 0:
            raise InputError(f"cannot read {name} of '{self._name}' with casadi {ca.__version__}")
        return self._value(place + len(label))[0]

    def _value(self, place: int) -> tuple[Any, int]:
        """And where the next one begins."""
        kind = self._bytes[place : place + 1]
        if kind == b"b":
            return self._bytes[place + 1] != 0, place + 2
        if kind in _NUMBERS:
            form = struct.Struct(_NUMBERS[kind])
            return form.unpack_from(self._bytes, place + 1)[0], place + 1 + form.size
        count, place = self._value(place + 1)
        values = []
        for _ in range(count):
            value, place = self._value(place)
            values.append(value)
        return np.array(values), place
