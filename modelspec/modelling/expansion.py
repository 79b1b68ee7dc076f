"""Turns expressions written for one turbine into CasADi matrices with a column per turbine."""

from collections.abc import Mapping
from typing import TypeAlias

import casadi as ca
import numpy as np

from modelspec.modelling.graph import (
    Alias,
    Chosen,
    Expr,
    Graph,
    Lookup,
    Neighbours,
    Sum,
    free_keys,
    keys,
)

Matrix: TypeAlias = ca.SX | ca.MX


class Expansion:
    """Bind the graph's own symbols, then its derived ones; after that, call it on expressions."""

    def __init__(self, graph: Graph, count: int | None = None) -> None:
        self._graph = graph
        self._count = count or graph.wiring.count
        self._bound: dict[int, tuple[Expr, Matrix, frozenset[int]]] = {}

    def bind(self, symbol: Expr, value: Matrix) -> None:
        self._bound[keys(symbol)[0]] = (ca.vec(symbol), value, frozenset(keys(symbol)))

    def bind_given(
        self, signals: Mapping[str, Matrix], parameters: Mapping[str, float], period: float
    ) -> None:
        self.bind(self._graph.period, ca.DM(period))
        for name, symbol in self._graph.parameters.items():
            self.bind(symbol, ca.DM(parameters[name]))
        for name, symbol in self._graph.reads.items():
            self.bind(symbol, signals[name])

    def bind_derived(self, with_aliases: bool = True) -> None:
        """Without aliases, an MPC's next states keep the values that they were given."""
        for derived in self._graph.derived:
            match derived:
                case Alias() if not with_aliases:
                    continue
                case Alias():
                    value = self(derived.expression, self._graph.per_turbine(derived.symbol))
                case Sum():
                    value = ca.sum2(self(derived.expression, each=True))
                case Neighbours():
                    values = self(derived.expression, each=True)
                    padded = ca.horzcat(values, ca.DM.zeros(values.size1()))
                    columns = np.where(derived.index < 0, self._count, derived.index).T
                    value = ca.vertcat(*(padded[:, column.tolist()] for column in columns))
                case Chosen():
                    value = self._at_chosen(self(derived.expression, each=True))
                case Lookup():
                    value = self._look_up(derived)
            if isinstance(derived, Alias):  # row by row, as each state may be bound anew
                for symbol, row in zip(*map(ca.vertsplit, (derived.symbol, value)), strict=True):
                    self.bind(symbol, row)
            else:
                self.bind(derived.symbol, value)

    def __call__(self, expression: Expr, each: bool = False) -> Matrix:
        """One column if the expression is farm-wide, unless `each` asks for one per turbine."""
        needed = free_keys(expression)
        used = [
            (symbol, x) for symbol, x, own in self._bound.values() if not needed.isdisjoint(own)
        ]
        wide = any(value.size2() > 1 for _, value in used)
        columns = self._count if each or wide or self._graph.per_turbine(expression) else 1
        if not used:
            return ca.repmat(ca.evalf(expression), 1, columns)
        function = ca.Function("term", [symbol for symbol, _ in used], [expression])
        return function.map(columns)(*(value for _, value in used))

    def _at_chosen(self, both: Matrix) -> Matrix:
        width = both.size1() - 1
        padded = ca.MX(ca.vec(ca.horzcat(ca.DM.zeros(width), both[:-1, :])))
        column = ca.floor(ca.fmin(ca.fmax(both[-1, :] + 1, 0), self._count))
        return _runs(padded, width * column, width)

    def _look_up(self, lookup: Lookup) -> Matrix:
        table = self._graph.wiring.tables[lookup.table].ravel()
        width = lookup.symbol.numel()
        start = ca.floor(ca.fmin(ca.fmax(self(lookup.expression), 0), table.size - width))
        return _runs(ca.MX(ca.DM(table)), start, width)


def _runs(vector: ca.MX, starts: Matrix, width: int) -> ca.MX:
    """A column of `width` consecutive elements for each start."""
    places = ca.vec(ca.vertcat(*(ca.MX(starts) + offset for offset in range(width))))
    return ca.reshape(vector.nz[places], width, starts.size2())
