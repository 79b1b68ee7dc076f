"""Merges turbines that are linked only in small clusters, such as short feeders.

A cluster is then one larger turbine with no links, so clusters run across the SIMD lanes.
Variable k of its member m is variable `k * members + m`, which keeps its matrices banded.
"""

from dataclasses import replace

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from codegen.solvers.native.condensing import CondensedQp, Row, Slot, new_slot
from modelspec.arrays import Array
from modelspec.modelling.graph import Expr

MOST_VARIABLES = 16  # of a cluster; the loops over a larger one are not unrolled


def merge_clusters(qp: CondensedQp) -> CondensedQp:
    """The QP of one cluster, whose slots are its members. `qp` itself if there are none."""
    if not (qp.linked_bounds or qp.linked_costs):
        return qp
    neighbours = np.column_stack([slot.index for slot in qp.slots])
    members = _members(neighbours)
    size = members.shape[1] * qp.variables.numel()
    links = _common_links(members, neighbours) if size <= MOST_VARIABLES else None
    if links is None:
        return qp

    z = ca.SX.sym("z", size)
    merged = CondensedQp(qp.mpc, z, qp.signals, ca.SX(size, size), ca.SX(size, 1))
    merged.multipliers = qp.multipliers
    merged.slots = [new_slot(qp, index) for index in members.T]
    merged.farm_costs = [
        replace(row, coefficients=ca.SX(1, size), offset=ca.SX(0)) for row in qp.farm_costs
    ]
    for place, linked in enumerate(links):
        _Member(qp, merged, [place, *linked]).add()
    return merged


def _members(neighbours: Array) -> Array:
    """The turbines of each cluster, those with the fewest neighbours first, and then -1."""
    count = len(neighbours)
    turbine, slot = np.nonzero(neighbours >= 0)
    pairs = np.ones(len(turbine)), (turbine, neighbours[turbine, slot])
    clusters, label = connected_components(sparse.coo_array(pairs, (count, count)), directed=False)
    order = np.lexsort(((neighbours >= 0).sum(axis=1), label))
    members = np.full((clusters, np.bincount(label).max()), -1)
    members[label[order], np.arange(count) - np.searchsorted(label[order], label[order])] = order
    return members


def _common_links(members: Array, neighbours: Array) -> Array | None:
    """Which member each member has in each slot, if that is the same in every cluster."""
    there = members >= 0
    place = np.full(len(neighbours) + 1, -1)
    place[members[there]] = np.nonzero(there)[1]
    links = place[neighbours[members]]
    fullest = links[there.sum(axis=1).argmax()]
    return fullest if (links == fullest)[there].all() else None


class _Member:
    """`places` are those in the cluster of the member itself, and of its neighbour in each slot."""

    def __init__(self, qp: CondensedQp, merged: CondensedQp, places: list[int]) -> None:
        self._qp, self._merged = qp, merged
        seat, count = merged.slots[places[0]], len(merged.slots)
        self._present = ca.SX(1) if (seat.index >= 0).all() else seat.present
        own = Slot(seat.index, ca.SX.sym("own"), qp.variables, qp.signals)
        symbols, values, picks = [], [], []
        for slot, place in zip((own, *qp.slots), places, strict=True):
            there = int(place >= 0)
            pick = there * np.eye(merged.variables.numel())[place % count :: count]
            picks.append(ca.sparsify(ca.DM(pick)))
            signals = merged.slots[place].signals
            symbols += [slot.present, slot.variables, *(slot.signals[name] for name in signals)]
            values += [there, ca.densify(picks[-1] @ merged.variables)]
            values += [there * each for each in signals.values()]
        self._symbols, self._values = ca.vertcat(*symbols), ca.vertcat(*values)
        self._own, self._all = picks[0], ca.vertcat(*picks)

    def add(self) -> None:
        qp, merged = self._qp, self._merged
        merged.hessian += self._own.T @ self._at(qp.hessian) @ self._own
        merged.gradient += self._own.T @ self._at(qp.gradient)
        for row in map(self._row, qp.linked_costs):
            merged.add_square(row.coefficients, row.offset, row.weight)
        merged.local_bounds += map(self._row, (*qp.local_bounds, *qp.linked_bounds))
        merged.farm_costs = [
            replace(
                total,
                coefficients=total.coefficients + part.coefficients,
                offset=total.offset + part.offset,
            )
            for total, part in zip(merged.farm_costs, map(self._row, qp.farm_costs), strict=True)
        ]

    def _row(self, row: Row) -> Row:
        """An absent member's rows are zero, with room on both sides."""
        coefficients = self._at(row.coefficients) @ self._all[: row.coefficients.size2(), :]
        weight, low, high = (
            None if value is None else self._at(value, absent)
            for value, absent in ((row.weight, 1), (row.low, -1), (row.high, 1))
        )
        return Row(coefficients, self._at(row.offset), weight, low, high)

    def _at(self, value: Expr, absent: float = 0) -> Expr:
        value = ca.substitute(value, self._symbols, self._values)
        return ca.sparsify(ca.if_else(self._present, value, absent))
