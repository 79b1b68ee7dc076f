"""Prints one stage's functions and their sparsity. The horizon is only a count in the fixed C."""

from dataclasses import dataclass, field
from itertools import combinations_with_replacement
from typing import Any

import casadi as ca
import numpy as np

from codegen.lowering.memory import Memory
from codegen.lowering.printer import Printer
from codegen.rendering import copy_fixed, render
from codegen.solvers.flat import FlatProblem, Group, Side
from codegen.solvers.staged.plans import named, plan_sizes, plan_sources
from modelspec.modelling.graph import Expr
from modelspec.modelling.mpc import Mpc
from modelspec.modelling.runge_kutta import NEWTON_STEPS

_FLATTEST = 1e-3  # a side is scaled to a slope of 1, but by no more than the inverse of this
_MOST_BENT = 12  # variables in a side whose curvature is worth its code


@dataclass
class _Slot:
    """A place for one side at each node. Sides of the same variables share it, if they can."""

    columns: list[int]
    nodes: set[int] = field(default_factory=set)


def staged_sources(mpc: Mpc, memory: Memory) -> dict[str, str]:
    flat = FlatProblem(mpc, memory)
    layout, nz = _Layout(flat), flat.z.numel()
    rate_slopes, slopes = (ca.sparsify(ca.jacobian(x, flat.z)) for x in (flat.rates, flat.advanced))
    sizes = plan_sizes(flat) | {
        "integrated": flat.integrated,
        "hessian_entries": len(layout.entries),
        "node_sides": len(layout.slots),
        "has_prices": int(any(x.price is not None for group in flat.groups for x in group.sides)),
    }
    rows, columns = np.transpose(list(layout.entries))
    hessian_at = np.zeros((nz, nz), int)
    hessian_at[rows, columns] = hessian_at[columns, rows] = list(layout.entries.values())
    reached = _reached(flat, rate_slopes, slopes)
    tables = {
        "hessian_at": hessian_at,
        "hessian_row": rows,
        "hessian_column": columns,
        **_lists("side", [slot.columns for slot in layout.slots]),
        **_lists("driver", [np.flatnonzero(row).tolist() for row in reached]),
        **_lists("driven", [np.flatnonzero(column).tolist() for column in reached.T]),
    }
    sizes["slopes"] = len(tables["side_index"])
    functions = {"terms": [layout.statements(group) for group in flat.groups]}
    rates = None
    if method := flat.method:
        a, b = method.tableau
        sizes |= {"rk_steps": method.steps, "rk_points": len(b), "rate_slopes": rate_slopes.nnz()}
        sizes["rk_newton_steps"] = NEWTON_STEPS * method.is_implicit
        by_row = rate_slopes.T
        tables |= {"rk_a": a / method.steps, "rk_b": b / method.steps}
        tables |= {"rate_start": by_row.colind(), "rate_index": by_row.row()}
        pairs = named("rate", ca.vertsplit(flat.rates)) + named("slope", by_row.nonzeros())
        rates = flat.printer("z[{}][lane]").assign([(f"{to}[lane]", x) for to, x in pairs])
    functions["advance"] = [_loop(flat.printer(), range(mpc.horizon), _advance(flat, slopes))]

    sources = copy_fixed("staged") | plan_sources(flat, sizes, tables)
    return sources | render("staged/wg_stage_model.h", functions=functions, rates=rates, mpc=mpc)


def _lists(name: str, lists: list[list[int]]) -> dict[str, Any]:
    starts = np.cumsum([0, *map(len, lists)])
    return {f"{name}_start": starts, f"{name}_index": np.array(sum(lists, []), int)}


def _loop(printer: Printer, stages: range, pairs: list[tuple[str, Expr]], shift: int = 0) -> Any:
    return {"stages": stages, "shift": shift, "statements": printer.assign(pairs)}


def _reached(flat: FlatProblem, rate_slopes: Expr, slopes: Expr) -> np.ndarray:
    """Which of z each next state depends on."""
    count, direct = flat.integrated, ca.DM(rate_slopes.sparsity(), 1).full()
    reached = np.eye(count, flat.z.numel()) + direct.reshape(count, flat.z.numel())
    for _ in range(count.bit_length()):
        reached = np.sign(reached[:, :count] @ reached)
    return np.vstack([reached, ca.DM(slopes.sparsity(), 1).full().reshape(-1, flat.z.numel())])


def _advance(flat: FlatProblem, slopes: Expr) -> list[tuple[str, Expr]]:
    first, last = flat.integrated, flat.z.numel()
    entries = zip(*slopes.sparsity().get_triplet(), slopes.nonzeros(), strict=True)
    values = [(row, last, flat.advanced[row]) for row in range(flat.advanced.numel())]
    return [(f"node->dynamics[{first + i}][{j}]", value) for i, j, value in (*entries, *values)]


class _Layout:
    """Where each entry of a node's Hessian is kept, from 1, and where each side is."""

    def __init__(self, flat: FlatProblem) -> None:
        self._flat = flat
        self.slots: list[_Slot] = []
        self._hessians = {id(group): ca.tril(group.hessian(flat.z)) for group in flat.groups}
        self._sides: dict[Side, tuple[int, Expr]] = {}
        pairs = {(k, k) for k in range(flat.z.numel())}
        for group in flat.groups:
            pairs |= set(zip(*self._hessians[id(group)].sparsity().get_triplet(), strict=True))
            excesses = ca.SX(ca.vertcat(*(side.excess for side in group.sides)))
            slopes = ca.sparsify(ca.jacobian(excesses, flat.z))
            for k, side in enumerate(group.sides):
                self._sides[side] = self._slot_for(slopes[k, :], group.nodes), slopes[k, :]
        for slot in self.slots:
            pairs |= {(i, j) for j, i in combinations_with_replacement(slot.columns, 2)}
        self.entries = {pair: place for place, pair in enumerate(sorted(pairs), 1)}

    def _slot_for(self, slope: Expr, nodes: range) -> int:
        columns = list(slope.sparsity().get_col())
        free = (x for x in self.slots if x.columns == columns and x.nodes.isdisjoint(nodes))
        if (slot := next(free, None)) is None:
            self.slots.append(slot := _Slot(columns))
        slot.nodes.update(nodes)
        return next(place for place, each in enumerate(self.slots) if each is slot)

    def statements(self, group: Group) -> Any:
        hessian, gradient = self._hessians[id(group)], ca.gradient(group.cost, self._flat.z)
        entries = zip(*hessian.sparsity().get_triplet(), hessian.nonzeros(), strict=True)
        pairs = [(f"node->hessian[{self.entries[i, j]}] +", value) for i, j, value in entries]
        pairs += [
            (f"node->gradient[{k}] +", value)
            for k, value in enumerate(ca.vertsplit(ca.densify(gradient)))
            if not value.is_zero()
        ]
        printer, multipliers = self._flat.printer(), ca.SX.sym("multiplier", len(group.sides))
        places = [f"s->multiplier[side + {self._sides[side][0]}]" for side in group.sides]
        printer.name(multipliers, places, varying=True)
        for k, side in enumerate(group.sides):
            pairs += self._side(side, multipliers[k])
        return _loop(printer, group.stages, pairs, group.shift)

    def _bend(self, side: Side) -> Expr:
        """Its Hessian, where that seems convex. Without it, steps along a norm never settle."""
        z = self._flat.z
        if self._flat.mpc.is_real_time or self._sides[side][1].nnz() > _MOST_BENT:
            return ca.SX(z.numel(), z.numel())
        hessian, is_convex = ca.sparsify(ca.tril(ca.hessian(side.excess, z)[0])), ca.SX(1)
        for i, j, value in zip(*hessian.sparsity().get_triplet(), hessian.nonzeros(), strict=True):
            holds = value >= 0 if i == j else value**2 <= 1.001 * hessian[i, i] * hessian[j, j]
            is_convex = ca.logic_and(is_convex, holds)
        return ca.sparsify(ca.if_else(is_convex, hessian, ca.SX(*hessian.shape)))

    def _side(self, side: Side, multiplier: Expr) -> list[tuple[str, Expr]]:
        """One that does not exist keeps the numbers of a side that always holds."""
        slot, slope = self._sides[side]
        start = sum(len(each.columns) for each in self.slots[:slot])
        size = ca.fmax(ca.norm_inf(slope), _FLATTEST) if slope.nnz() else ca.SX(1)
        exists, pairs = side.exists, []
        for cost in (side.weight, side.price):
            if cost is not None:
                exists = ca.logic_and(exists, cost > 0)
                pairs += [] if (cost < 0).is_zero() else [("s->negative_weights +", cost < 0)]
        values = [(f"s->excess[side + {slot}]", side.excess / size, -1.0)]
        if side.weight is not None:
            values.append((f"s->compliance[side + {slot}]", 0.5 / (side.weight * size**2), 0.0))
        if side.price is not None:
            values.append((f"s->price[side + {slot}]", side.price * size, 1.0))
        values += [
            (f"node->slopes[{start + k}]", each / size, 0.0)
            for k, each in enumerate(slope.nonzeros())
        ]
        bend = self._bend(side) * (multiplier / size)
        for i, j, value in zip(*bend.sparsity().get_triplet(), bend.nonzeros(), strict=True):
            values.append((f"node->hessian[{self.entries[i, j]}] +", value, 0.0))
        return pairs + [(to, ca.if_else(exists, value, absent)) for to, value, absent in values]
