"""The elimination order and the factor's pattern, for a QP whose rows link turbines."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from codegen.solvers.native.condensing import CondensedQp, NotNative
from modelspec.arrays import Array

MAX_FACTOR_ENTRIES = 3_000_000


def sparse_tables(qp: CondensedQp, band: int) -> dict[str, Array]:
    """The index tables of wg_qp_sparse.c. Unknown `size * turbine + k` is a turbine's k-th."""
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
    place = _by_level(factor_for(least_fill))[least_fill]
    factor = factor_for(place)
    slots = factor.copy()
    slots.data = np.arange(factor.nnz, dtype=float)
    by_row = slots.tocsr()
    codes = np.repeat(np.arange(len(place)), np.diff(factor.indptr)) * len(place) + factor.indices

    def slots_of(pairs: Array) -> Array:
        """The values are the factor's entries, then its diagonal, then one for what is absent."""
        low, high = np.sort(place[pairs], axis=0)
        found = np.where(
            low == high, factor.nnz + low, np.searchsorted(codes, low * len(place) + high)
        )
        return np.where((pairs < 0).any(axis=0), factor.nnz + len(place), found)

    linked = np.concatenate(link_columns, axis=1)
    return {
        "place": place,
        "link_place": place[np.where(linked < 0, own[:, :1], linked)],
        "band_slot": slots_of(band_pairs),
        "pair_slot": slots_of(link_pairs),
        "column_start": factor.indptr,
        "column_row": factor.indices,
        "row_start": by_row.indptr,
        "row_column": by_row.indices,
        "row_slot": by_row.data.astype(int),
    }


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


def _by_level(factor: sparse.csc_array) -> Array:
    """New places with the same fill. Independent columns meet, so the processor overlaps them."""
    levels = np.zeros(factor.shape[0], int)
    for column in np.flatnonzero(np.diff(factor.indptr)):
        parent = factor.indices[factor.indptr[column]]
        levels[parent] = max(levels[parent], levels[column] + 1)
    return np.argsort(np.argsort(levels, kind="stable"))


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
