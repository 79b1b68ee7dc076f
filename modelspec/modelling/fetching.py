"""Numbers from a constant table, at a position that is computed. CasADi's SX has no such node.

So it is a call to a function, which the printer knows by its name and writes as an array.
"""

import hashlib
from dataclasses import dataclass

import casadi as ca
import numpy as np

from modelspec.arrays import Array


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    values: Array
    width: int  # of the run of numbers that is read at once
    function: ca.Function


_FINE = 2.0**100  # rounding to its inverse changes no number that matters
_TABLES: dict[str, Table] = {}  # by a name that is made from the content


def fetch(name: str, values: Array, start: ca.SX, width: int = 1) -> ca.SX:
    """`width` numbers of the flattened table from `start`, which is kept inside. No derivative."""
    values = np.asarray(values, float).ravel()
    content = np.array([float(f"{value:.10g}") for value in (width, *values)]).tobytes()
    name = f"{name}_{hashlib.sha256(content).hexdigest()[:8]}"
    if name not in _TABLES:
        first = ca.MX.sym("start")
        places = ca.floor(ca.fmin(ca.fmax(first, 0), values.size - width)) + ca.DM(range(width))
        options = {"never_inline": True, "is_diff_in": [False]}
        function = ca.Function(name, [first], [ca.MX(ca.DM(values)).nz[places]], options)
        _TABLES[name] = Table(name, values, width, function)
    # CasADi 3.8 gives such a call a forward derivative of rubbish. That of `floor` is zero.
    return ca.floor(_TABLES[name].function(ca.SX(start)) * _FINE) / _FINE


def table_of(function: ca.Function) -> Table | None:
    return _TABLES.get(function.name())


def unrounded(element: ca.SX) -> ca.SX:
    """Without the rounding that `fetch` puts around a number."""
    inner = element
    for operation in (ca.OP_DIV, ca.OP_FLOOR, ca.OP_MUL):
        if inner.op() != operation:
            return element
        constants = [float(x) for k in range(inner.n_dep()) if (x := inner.dep(k)).is_constant()]
        if constants != [_FINE] * (inner.n_dep() - 1):
            return element
        inner = inner.dep(int(inner.dep(0).is_constant()))
    return inner
