"""The elimination order and the factor's pattern, for a QP whose rows link turbines."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from codegen.solvers.native.condensing import CondensedQp, NotNative
from modelspec.arrays import Array

MAX_FACTOR_ENTRIES = 3_000_000
_MOST_LISTED = 30_000  # entries and updates; more would fill the cache with indices


def sparse_tables(qp: CondensedQp, band: int) -> tuple[dict[str, Array], dict[str, int]]:
    """The tables and sizes of wg_qp_sparse.h. Unknown `size * turbine + k` is a turbine's k-th."""
    size, count = qp.variables.numel(), qp.mpc.wiring.count
    unknowns = size * count
    own = np.arange(unknowns).reshape(count, size)
    owners = np.column_stack([np.arange(count), *(slot.index for slot in qp.slots)])

    link_columns, pairs = [], []
    for row in (*qp.linked_bounds, *qp.linked_costs):
        slot, variable = np.divmod(np.array(row.coefficients.sparsity().get_col(), dtype=int), size)
        columns = np.where(owners[:, slot] < 0, -1, owners[:, slot] * size + variable)
        link_columns.append(columns)
        pairs.append(columns[:, np.array(np.tril_indices(len(slot)))].transpose(1, 0, 2))
    link_pairs = np.concatenate(pairs, axis=2)
    later, back = np.divmod(np.arange(size * (band + 1)), band + 1)
    band_pairs = np.array([own[:, later], np.where(later >= back, own[:, later] - back, -1)])

    def factor_for(place: Array) -> sparse.csc_array:
        return _factor_pattern(_pattern([link_pairs, band_pairs], place), qp.mpc.name)

    least_fill = _minimum_degree(_pattern([link_pairs, band_pairs], np.arange(unknowns)))
    # New places with the same fill. Independent columns meet, so the processor overlaps them.
    levels = _levels(factor_for(least_fill))
    place = np.argsort(np.argsort(levels, kind="stable"))[least_fill]
    factor = factor_for(place)
    entry_column = np.repeat(np.arange(len(place)), np.diff(factor.indptr))
    codes = entry_column * len(place) + factor.indices

    def slots_of(pairs: Array) -> Array:
        """The values are the factor's entries, then its diagonal, then one for what is absent."""
        low, high = np.sort(place[pairs], axis=0)
        found = np.where(
            low == high, factor.nnz + low, np.searchsorted(codes, low * len(place) + high)
        )
        return np.where((pairs < 0).any(axis=0), factor.nnz + len(place), found)

    linked = np.concatenate(link_columns, axis=1)
    tables = {
        "place": place,
        "link_place": place[np.where(linked < 0, own[:, :1], linked)],
        "band_slot": slots_of(band_pairs),
        "pair_slot": slots_of(link_pairs),
        "column_start": factor.indptr,
        "entry_row": factor.indices,
        "entry_column": entry_column,
    }
    heights = np.diff(factor.indptr).astype(np.int64)
    is_small = np.sum(heights * (heights + 1) // 2) <= _MOST_LISTED
    more, sizes = _updates(factor, np.sort(levels), codes) if is_small else _by_rows(factor)
    return tables | more, sizes | {"factor_entries": factor.nnz}


def _updates(
    factor: sparse.csc_array, levels: Array, codes: Array
) -> tuple[dict[str, Array], dict[str, int]]:
    """Each pair of a column's entries updates a later entry: (that entry, the lower, the upper)."""
    starts, rows, size = factor.indptr, factor.indices.astype(int), factor.shape[0]
    level_column = np.searchsorted(levels, np.arange(levels[-1] + 2))
    level_start = starts[level_column]
    updates = []
    for column in range(size):
        lower, upper = starts[column] + np.array(
            np.tril_indices(starts[column + 1] - starts[column], -1)
        )
        target = np.searchsorted(codes, rows[upper] * size + rows[lower])
        updates.append(np.column_stack([target, lower, upper - level_start[levels[column]]]))
    tables = {
        "level_column": level_column,
        "level_update": np.cumsum([0, *map(len, updates)])[level_column],
        "update": np.concatenate(updates),
    }
    widest = max(np.diff(level_start).max(), 1)
    return tables, {"factor_levels": len(level_column) - 1, "widest_level": widest}


def _by_rows(factor: sparse.csc_array) -> tuple[dict[str, Array], dict[str, int]]:
    slots = factor.copy()
    slots.data = np.arange(factor.nnz, dtype=float)
    by_row = slots.tocsr()
    return {"row_start": by_row.indptr, "row_slot": by_row.data.astype(int)}, {"factor_levels": 0}


def _pattern(pair_arrays: list[Array], place: Array) -> sparse.csc_array:
    """Symmetric, and diagonally dominant so that it can be factorised without pivoting."""
    pairs = np.concatenate([each.reshape(2, -1) for each in pair_arrays], axis=1)
    rows, columns = place[pairs[:, (pairs >= 0).all(axis=0)]]
    half = sparse.coo_array((np.ones(len(rows)), (rows, columns)), shape=(len(place),) * 2)
    both = half + half.T
    return sparse.csc_array(both + sparse.diags_array(both.sum(axis=0) + 1.0))


def _minimum_degree(matrix: sparse.csc_array) -> Array:
    options = {"SymmetricMode": True}
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options).perm_c.astype(int)


def _levels(factor: sparse.csc_array) -> Array:
    """A column depends only on columns of lower levels."""
    levels = np.zeros(factor.shape[0], int)
    for column in np.flatnonzero(np.diff(factor.indptr)):
        parent = factor.indices[factor.indptr[column]]
        levels[parent] = max(levels[parent], levels[column] + 1)
    return levels


def _factor_pattern(matrix: sparse.csc_array, name: str) -> sparse.csc_array:
    """Below the diagonal. A column passes its pattern on to the first row that it holds."""
    lower = sparse.csc_array(sparse.tril(matrix, -1))
    columns = np.split(lower.indices.astype(int), lower.indptr[1:-1])
    entries = 0
    for number in range(len(columns)):
        rows = columns[number] = np.unique(columns[number])
        entries += len(rows)
        if entries > MAX_FACTOR_ENTRIES:
            raise NotNative(f"{name}: too many turbines are linked; shorten controller.horizon")
        if len(rows):
            columns[rows[0]] = np.concatenate([columns[rows[0]], rows[1:]])
    starts = np.cumsum([0, *map(len, columns)])
    return sparse.csc_array((np.ones(entries), np.concatenate(columns), starts), shape=matrix.shape)
