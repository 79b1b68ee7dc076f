"""The native back end: decides the solver's structure, and prints the code that fills it."""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from codegen.lowering.memory import Memory
from codegen.lowering.printer import Printer
from codegen.rendering import copy_fixed, render
from codegen.solvers.native.condensing import CondensedQp, Row, band_of, condense
from codegen.solvers.native.ordering import sparse_tables
from modelspec.graph import Expr
from modelspec.mpc import UNBOUNDED, Mpc

_LEAST_WEIGHT = 1e-30  # stands for zero, which has no inverse
_SOLVER = [
    "wg_lanes.h",
    "wg_solver.h",
    "wg_qp_kernels.h",
    "wg_solver.c",
    "wg_qp_active_set.c",
    "wg_qp_interior.c",
]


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
    qp = condense(mpc)
    size = qp.variables.numel()
    if not qp.farm_costs:
        qp.farm_costs.append(Row(ca.SX(1, size), ca.SX(0), ca.SX(1), constant=ca.SX(0)))
    local, farm = Windows.of(qp.local_bounds), Windows.of(qp.farm_costs)
    band = max(local.widest - 1, band_of(qp.hessian))
    links = [*qp.linked_bounds, *qp.linked_costs]
    shape: dict[str, Any] = {
        "qp": qp,
        "horizon": mpc.horizon,
        "variables": size,
        "band": band,
        "local": local,
        "farm": farm,
        "link_start": np.cumsum([0, *(row.coefficients.nnz() for row in links)]),
        "sparse": sparse_tables(qp, band) if links else None,
    }
    printer = _printer(qp, memory)
    filling = {
        "neighbours": np.column_stack([slot.index for slot in qp.slots]) if qp.slots else None,
        "farm_part": printer.assign(_farm_data(qp)),
        "turbine_part": printer.assign(_turbine_data(qp, band, local, farm, links)),
        "controls": printer.assign(
            [
                (f"t->{memory.member('farm', name)}", value)
                for name, value in qp.first_controls.items()
            ]
        ),
    }
    factorisation = "wg_qp_sparse.c" if links else "wg_qp_banded.c"
    sources = copy_fixed("native", [*_SOLVER, factorisation])
    sources |= render("native/wg_qp_shape.h", **shape)
    sources |= render("native/wg_qp_data.c", **filling)
    if links:
        sources |= render("native/wg_qp_pattern.h", **shape)
    return sources


def _printer(qp: CondensedQp, memory: Memory) -> Printer:
    printer = memory.printer(qp.mpc)
    for name, symbol in qp.signals.items():
        printer.name(symbol, memory.places("farm", name), memory.wiring.farm[name].per_turbine)
    texts = [f"WG_LANE(z[{k}], lane)" for k in range(qp.variables.numel())]
    printer.name(qp.variables, texts, varying=True)
    for place, slot in enumerate(qp.slots):
        other = f"wg_neighbours[i * {len(qp.slots)} + {place}]"
        printer.name(slot.present, [f"({other} >= 0)"], varying=True, flag=True)
        for name, symbol in slot.signals.items():
            members = memory.places("farm", name, turbine="")
            printer.name(symbol, [f"WG_AT_TURBINE({other}, {each})" for each in members], True)
    return printer


def _farm_data(qp: CondensedQp) -> list[tuple[str, Expr]]:
    return [
        pair
        for k, row in enumerate(qp.farm_costs)
        for pair in ((f"s->farm_offset[{k}]", row.constant), (f"s->farm_give[{k}]", _give(row)))
    ]


def _give(row: Row) -> Expr:
    return 1 / ca.fmax(row.weight, _LEAST_WEIGHT)


def _bound_data(row: Row) -> tuple[Expr, Expr, Expr]:
    """Its low, high and give. A soft bound of no weight is no bound."""
    low, high = row.low - row.offset, row.high - row.offset
    if row.weight is None:
        return low, high, ca.SX(0)
    none = row.weight <= _LEAST_WEIGHT
    pairs = ((-UNBOUNDED, low), (UNBOUNDED, high), (1, _give(row)))
    low, high, give = (ca.if_else(none, instead, value) for instead, value in pairs)
    return low, high, give


def _turbine_data(
    qp: CondensedQp, band: int, local: Windows, farm: Windows, links: list[Row]
) -> list[tuple[str, Expr]]:
    """Only what is not zero: the rest stays as it was initialised."""
    size = qp.variables.numel()
    low, high, give = zip(*map(_bound_data, (*qp.local_bounds, *qp.linked_bounds)), strict=True)
    arrays = {
        "gradient": ca.vertsplit(qp.gradient),
        "row": local.values,
        "low": low,
        "high": high,
        "give": give,
        "farm": farm.values,
        "link": [ca.SX(value) for row in links for value in row.coefficients.nonzeros()],
        "link_weight": [row.weight for row in qp.linked_costs],
        "link_offset": [row.offset for row in qp.linked_costs],
    }
    entries = [
        (f"hessian[{k}][{back}]", qp.hessian[k, k - back])
        for k in range(size)
        for back in range(min(k, band) + 1)
    ]
    entries += [
        (f"{name}[{k}]", each) for name, values in arrays.items() for k, each in enumerate(values)
    ]
    pairs = [(f"WG_LANE(d->{place}, lane)", value) for place, value in entries]
    pairs += [(f"s->farm_offset[{k}] +", row.offset) for k, row in enumerate(qp.farm_costs)]
    return [(target, value) for target, value in pairs if not ca.SX(value).is_zero()]
