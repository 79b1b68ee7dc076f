"""The native back end: decides the solver's structure, and prints the code that fills it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from codegen.lowering.memory import Memory
from codegen.lowering.printer import Printer, Statements
from codegen.rendering import copy_fixed, render
from codegen.solvers.inlining import within
from codegen.solvers.native.clusters import merge_clusters
from codegen.solvers.native.condensing import CondensedQp, Row, band_of, condense
from codegen.solvers.native.farm_rows import LEAST_WEIGHT, fewest_farm_rows
from codegen.solvers.native.ordering import sparse_tables
from modelspec.modelling.graph import Expr
from modelspec.modelling.mpc import Mpc

_FAR = 1e20  # stands for a side that has no bound
_SPARSE, _BANDED = ("wg_qp_sparse.h", "wg_qp_factor.h"), ("wg_qp_banded.h",)


@dataclass(frozen=True)
class Windows:
    """Rows stored end to end, each a run of one turbine's consecutive variables."""

    first: list[int]
    start: list[int]  # one more than there are rows
    values: list[Expr]

    @classmethod
    def of(cls, rows: list[Row]) -> "Windows":
        first, start, values = [], [0], []
        for row in rows:
            columns = row.coefficients.sparsity().get_col() or [0]
            first.append(min(columns))
            values += [row.coefficients[k] for k in range(min(columns), max(columns) + 1)]
            start.append(len(values))
        return cls(first, start, values)

    @property
    def widest(self) -> int:
        return int(max(np.diff(self.start), default=1))


def native_sources(mpc: Mpc, memory: Memory) -> dict[str, str]:
    turbine = condense(mpc)
    turbine.farm_costs = fewest_farm_rows(turbine)
    qp = merge_clusters(turbine)
    size = qp.variables.numel()
    slots = np.column_stack([slot.index for slot in qp.slots]) if qp.slots else np.zeros(0)
    members = np.arange(mpc.wiring.count)[:, None] if qp is turbine else slots
    local, farm = Windows.of(qp.local_bounds), Windows.of(qp.farm_costs)
    band = max(local.widest - 1, band_of(qp.hessian))
    links = [*qp.linked_bounds, *qp.linked_costs]
    terms = np.array([0, *(row.coefficients.nnz() for row in links)])
    data, places = _distinct(_coefficients(qp, band, local, farm, links))
    sparse, sparse_sizes = sparse_tables(qp, band) if links else ({}, {})
    sizes = sparse_sizes | {
        "clusters": members.shape[0],
        "members": members.shape[1],
        "horizon": mpc.horizon,
        "variables": size,
        "band": band,
        "local_bounds": len(qp.local_bounds),
        "linked_bounds": len(qp.linked_bounds),
        "linked_costs": len(qp.linked_costs),
        "link_terms": terms.sum(),
        "farm_rows": len(qp.farm_costs),
        "data_size": len(data),
        "has_soft_bounds": int(any(places["compliance"])),
        "nonlinear": int(mpc.is_nonlinear),
    }
    tables: dict[str, Any] = {"row_first": local.first, "row_start": local.start}
    tables |= {"farm_first": farm.first, "farm_start": farm.start}
    if links:
        tables |= {"link_start": terms.cumsum(), "pair_start": (terms * (terms + 1) // 2).cumsum()}
    tables |= {f"{name}_at": each for name, each in places.items() if each}

    unused = _BANDED if links else _SPARSE
    sources = {name: text for name, text in copy_fixed("native").items() if name not in unused}
    sources |= render("native/wg_qp_shape.h", sizes=sizes, tables=tables, sparse=sparse)
    if links:
        sources |= render("native/wg_qp_pattern.c", sparse=sparse)
    return sources | render(
        "native/wg_qp_data.c",
        slots=slots,
        seats=None if qp is turbine else np.argsort(members, axis=None)[-mpc.wiring.count :],
        fill=_fill(qp, data, memory),
        functions=_for_turbines(turbine, memory),
    )


def _fill(qp: CondensedQp, data: list[Expr], memory: Memory) -> dict[str, Statements]:
    """From signals to the QP: what is set once for the farm, and what for each cluster."""
    printer, rows = _printer(qp, memory), list(enumerate(qp.farm_costs))
    once = [(f"s->farm_offset[{k}]", row.constant) for k, row in rows]
    once += [(f"s->farm_compliance[{k}]", _compliance(row)) for k, row in rows]
    each = [(f"DATA({k})", value) for k, value in enumerate(data) if k]
    each += [(f"s->farm_offset[{k}] +", row.offset) for k, row in rows if not row.offset.is_zero()]
    return {"once": printer.assign(once), "each": printer.assign(each)}


def _for_turbines(qp: CondensedQp, memory: Memory) -> list[dict[str, Any]]:
    """The functions that read or write one turbine's variables."""
    printer = signal_printer(qp.mpc, qp.signals, memory)
    variables = [f"OWN_Z({k})" for k in range(qp.variables.numel())]
    printer.name(qp.variables, variables, varying=True)
    taken = [(memory.places("farm", x.name)[x.row], u) for x, u in qp.first_controls.items()]
    functions = [("wg_qp_take_controls(const wg_solver *s, wg_farm *f", "", taken)]
    if qp.mpc.is_nonlinear:
        guess = list(zip(variables, qp.guess, strict=True))
        functions.append(("wg_qp_guess(wg_solver *s, const wg_farm *f", "const ", guess))
    return [
        {"signature": signature, "const": const, "each": printer.assign(pairs)}
        for signature, const, pairs in functions
    ]


def _printer(qp: CondensedQp, memory: Memory) -> Printer:
    printer, size = signal_printer(qp.mpc, qp.signals, memory), qp.variables.numel()
    printer.name(qp.variables, [f"Z({k})" for k in range(size)], varying=True)
    for row, multiplier in enumerate(qp.multipliers):
        printer.name(multiplier, [f"s->y[{row}]"], varying=False)
    for place, slot in enumerate(qp.slots):
        other, theirs = f"wg_slots[i * {len(qp.slots)} + {place}]", range(slot.variables.numel())
        printer.name(slot.present, [f"({other} >= 0)"], varying=True, flag=True)
        printer.name(slot.variables, [f"Z_AT_TURBINE({other}, {k})" for k in theirs], True)
        for name, symbol in slot.signals.items():
            members = memory.places("farm", name, turbine="")
            printer.name(symbol, [f"WG_AT_TURBINE({other}, {each})" for each in members], True)
    return printer


def signal_printer(mpc: Mpc, signals: dict[str, Expr], memory: Memory) -> Printer:
    printer = memory.printer(mpc)
    for name, symbol in signals.items():
        printer.name(symbol, memory.places("farm", name), mpc.wiring.farm[name].per_turbine)
    return printer


def _compliance(row: Row) -> Expr:
    return 1 / ca.fmax(row.weight, LEAST_WEIGHT)


def _bound_data(row: Row) -> tuple[Expr, Expr, Expr]:
    """Its low, high and compliance. A soft bound of no weight is no bound."""
    low, high = (within(side, _FAR) - row.offset for side in (row.low, row.high))
    if row.weight is None:
        return low, high, ca.SX(0)
    none = row.weight <= LEAST_WEIGHT
    pairs = ((-_FAR, low), (_FAR, high), (1, _compliance(row)))
    low, high, compliance = (ca.if_else(none, instead, value) for instead, value in pairs)
    return low, high, compliance


def _coefficients(
    qp: CondensedQp, band: int, local: Windows, farm: Windows, links: list[Row]
) -> dict[str, Sequence[Expr]]:
    low, high, compliance = zip(
        *map(_bound_data, (*qp.local_bounds, *qp.linked_bounds)), strict=True
    )
    return {
        "hessian": [
            qp.hessian[k, k - back] if back <= k else ca.SX(0)
            for k in range(qp.variables.numel())
            for back in range(band + 1)
        ],
        "gradient": ca.vertsplit(qp.gradient),
        "row": local.values,
        "low": low,
        "high": high,
        "compliance": compliance,
        "farm": farm.values,
        "link": [ca.SX(value) for row in links for value in row.coefficients.nonzeros()],
        "link_weight": [row.weight for row in qp.linked_costs],
        "link_offset": [row.offset for row in qp.linked_costs],
    }


def _distinct(arrays: dict[str, Sequence[Expr]]) -> tuple[list[Expr], dict[str, list[int]]]:
    """Most stages share their coefficients. Gives each once, zero first, and where each one is."""
    every = ca.densify(ca.vertcat(0, *(value for values in arrays.values() for value in values)))
    elements = ca.cse(every).nonzeros()
    distinct = {each.element_hash(): each for each in elements if not each.is_zero()}
    number = {key: k for k, key in enumerate(distinct, 1)}
    places = (number.get(each.element_hash(), 0) for each in elements[1:])
    tables = {name: [next(places) for _ in values] for name, values in arrays.items()}
    return [ca.SX(0), *map(ca.SX, distinct.values())], tables
