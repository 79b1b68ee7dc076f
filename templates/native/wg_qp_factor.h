/* The sparse L D L' itself, in place, and the Schur complement that follows from it. */

#define FARM_PARTS ((WG_FARM_ROWS + WG_PATH_LANES - 1) / WG_PATH_LANES)
#define REDUCED(s, k) ((wg_lane *)(s)->reduced[k]) /* with the farm's rows in the lanes */

#if WG_FACTOR_LEVELS
/* A small factor is a list of updates. Columns of one level do not depend on each other, so the
 * loops are long, with no branch to mispredict. */
static void factor_entries(wg_solver *s)
{
    double *entries = s->factor, *diagonal = entries + WG_FACTOR_ENTRIES, scaled[WG_WIDEST_LEVEL];
    const double least = WG_SINGULARITY * s->curvature;
    for (int level = 0; level < WG_FACTOR_LEVELS; level++) {
        const int first = wg_sparse_level_column[level], last = wg_sparse_level_column[level + 1];
        const int start = wg_sparse_column_start[first], end = wg_sparse_column_start[last];
        for (int k = first; k < last; k++) diagonal[k] = 1.0 / wg_max(diagonal[k], least);
        for (int e = start; e < end; e++) {
            scaled[e - start] = entries[e];
            entries[e] *= diagonal[wg_sparse_entry_column[e]];
            diagonal[wg_sparse_entry_row[e]] -= entries[e] * scaled[e - start];
        }
        for (int u = 3 * wg_sparse_level_update[level]; u < 3 * wg_sparse_level_update[level + 1]; u += 3)
            entries[wg_sparse_update[u]] -= entries[wg_sparse_update[u + 1]] * scaled[wg_sparse_update[u + 2]];
    }
}
#else
/* Each row of L, from the rows above it. The `row_*` tables list L by rows. */
static void factor_entries(wg_solver *s)
{
    double *restrict entries = s->factor, *restrict row = s->point, *diagonal = entries + WG_FACTOR_ENTRIES;
    for (int k = 0; k < WG_UNKNOWNS; k++) {
        const int start = wg_sparse_row_start[k], end = wg_sparse_row_start[k + 1];
        double pivot = diagonal[k];
        for (int e = start; e < end; e++)
            row[wg_sparse_entry_column[wg_sparse_row_slot[e]]] = entries[wg_sparse_row_slot[e]];
        for (int e = start; e < end; e++) {
            const int slot = wg_sparse_row_slot[e], column = wg_sparse_entry_column[slot];
            const double x = row[column];
            entries[slot] = x * diagonal[column];
            /* Idle bounds leave much of the pattern empty. */
            if (x == 0.0) continue;
            for (int above = wg_sparse_column_start[column]; above < slot; above++)
                row[wg_sparse_entry_row[above]] -= entries[above] * x;
            pivot -= x * entries[slot];
        }
        diagonal[k] = 1.0 / wg_max(pivot, WG_SINGULARITY * s->curvature);
    }
}
#endif

static void factorise(wg_solver *s)
{
    wg_lane schur[WG_FARM_ROWS][FARM_PARTS] = {{wg_splat(0.0)}};
    factor_entries(s);
    for (int e = 0; e < WG_FACTOR_ENTRIES; e++) {
        const double entry = s->factor[e];
        WG_UNROLL
        for (int part = 0; part < FARM_PARTS; part++)
            REDUCED(s, wg_sparse_entry_row[e])[part] -= entry * REDUCED(s, wg_sparse_entry_column[e])[part];
    }
    for (int k = 0; k < WG_UNKNOWNS; k++) {
        WG_UNROLL
        for (int part = 0; part < FARM_PARTS; part++) {
            const wg_lane scaled = REDUCED(s, k)[part] * s->factor[WG_FACTOR_ENTRIES + k];
            WG_UNROLL
            for (int m = 0; m < WG_FARM_ROWS; m++)
                if (m >= part * WG_PATH_LANES) schur[m][part] += scaled * s->reduced[k][m];
        }
    }
    for (int m = 0; m < WG_FARM_ROWS; m++)
        for (int n = 0; n <= m; n++) s->schur[m][n] = WG_LANE(schur[m][n / WG_PATH_LANES], n % WG_PATH_LANES);
    wg_factor_schur(s);
}
