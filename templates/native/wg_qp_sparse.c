/* The Newton step when rows link turbines: one sparse L D L' in an order fixed when generating,
 * and one small Schur complement for the farm's rows, which are dense.
 *
 * `place` gives each turbine's variables their positions in that order; `link_place` does so for
 * the terms of the linked rows. `factor` holds L by columns (column_start, column_row), then the
 * diagonal, then a cell for absent neighbours. The `*_slot` tables say where each term of the
 * matrix is added, and the `row_*` tables list L by rows.
 */
#include "wg_qp_kernels.h"
#include "wg_qp_pattern.h"

#define LINKS (WG_LINKED_BOUNDS + WG_LINKED_COSTS)
#define FARM_ROW(lanes, m) WG_LANE((lanes)[(m) / WG_LANES], (m) % WG_LANES)
#define LANES_IN(group) \
    ((group) < WG_GROUPS - 1 ? WG_LANES : WG_TURBINES - (WG_GROUPS - 1) * WG_LANES)

static inline double link_times(const wg_qp_data *d, int lane, int turbine, int link, const double *x)
{
    double sum = 0.0;
    for (int k = wg_link_start[link]; k < wg_link_start[link + 1]; k++)
        sum += WG_LANE(d->link[k], lane) * x[wg_sparse_link_place[turbine * WG_LINK_TERMS + k]];
    return sum;
}

static void to_order(const wg_lane *lanes, int group, double *ordered)
{
    for (int lane = 0; lane < LANES_IN(group); lane++) {
        const int start = (group * WG_LANES + lane) * WG_VARIABLES;
        for (int k = 0; k < WG_VARIABLES; k++)
            ordered[wg_sparse_place[start + k]] = WG_LANE(lanes[k], lane);
    }
}

static void linked_bounds(const wg_qp_data *d, int group, const double *ordered, wg_lane *rows)
{
    for (int lane = 0; lane < LANES_IN(group); lane++) {
        WG_UNROLL
        for (int link = 0; link < WG_LINKED_BOUNDS; link++)
            WG_LANE(rows[WG_LOCAL_BOUNDS + link], lane) =
                link_times(d, lane, group * WG_LANES + lane, link, ordered);
    }
}

void wg_qp_evaluate(wg_solver *s)
{
    for (int group = 0; group < WG_GROUPS; group++) to_order(s->group[group].z, group, s->point);
    for (int group = 0; group < WG_GROUPS; group++) {
        wg_qp_group *g = &s->group[group];
        wg_local_rows(&g->data, g->z, g->value);
        linked_bounds(&g->data, group, s->point, g->value);
    }
}

static void assemble_links(wg_solver *s, const wg_qp_group *g, int lane, int turbine)
{
    const wg_qp_data *d = &g->data;
    int pair = turbine * (int)(sizeof wg_sparse_pair_slot / sizeof *wg_sparse_pair_slot / WG_TURBINES);
    for (int link = 0; link < LINKS; link++) {
        const int start = wg_link_start[link], end = wg_link_start[link + 1];
        const double stiffness = link < WG_LINKED_BOUNDS
                                     ? WG_LANE(g->stiffness[WG_LOCAL_BOUNDS + link], lane)
                                     : WG_LANE(d->link_weight[link - WG_LINKED_BOUNDS], lane);
        for (int k = start; k < end; k++) {
            const double scaled = stiffness * WG_LANE(d->link[k], lane);
            if (scaled == 0.0) {
                pair += k - start + 1;
                continue;
            }
            for (int j = start; j <= k; j++) {
                const int slot = wg_sparse_pair_slot[pair++];
                /* Two terms of a row may be the same variable, reached by two paths. */
                const double twice = j < k && slot >= WG_FACTOR_ENTRIES ? 2.0 : 1.0;
                s->factor[slot] += twice * scaled * WG_LANE(d->link[j], lane);
            }
        }
    }
}

static void assemble_farm_rows(wg_solver *s, const wg_qp_data *d, int lane, int turbine)
{
    WG_UNROLL
    for (int m = 0; m < WG_FARM_ROWS; m++) {
        for (int k = 0; k < WG_FARM_WIDTH(m); k++) {
            const int place = wg_sparse_place[turbine * WG_VARIABLES + wg_farm_first[m] + k];
            FARM_ROW(s->reduced[place], m) = WG_LANE(d->farm[wg_farm_start[m] + k], lane);
        }
    }
}

static void assemble(wg_solver *s)
{
    enum { BAND_TERMS = WG_VARIABLES * (WG_BAND + 1) };
    for (int k = 0; k <= WG_FACTOR_ENTRIES + WG_UNKNOWNS; k++) s->factor[k] = 0.0;
    for (int k = 0; k < WG_UNKNOWNS; k++)
        for (int part = 0; part < WG_FARM_GROUPS; part++) s->reduced[k][part] = wg_splat(0.0);
    for (int group = 0; group < WG_GROUPS; group++) {
        const wg_qp_group *g = &s->group[group];
        wg_lane matrix[WG_VARIABLES][WG_BAND + 1];
        wg_local_matrix(s, g, matrix);
        for (int lane = 0; lane < LANES_IN(group); lane++) {
            const int turbine = group * WG_LANES + lane;
            for (int k = 0; k < BAND_TERMS; k++)
                s->factor[wg_sparse_band_slot[turbine * BAND_TERMS + k]] +=
                    WG_LANE(matrix[k / (WG_BAND + 1)][k % (WG_BAND + 1)], lane);
            assemble_farm_rows(s, &g->data, lane, turbine);
            assemble_links(s, g, lane, turbine);
        }
    }
}

/* Row k of L, from the rows above it. */
static inline void factor_row(wg_solver *s, int k)
{
    double *restrict entries = s->factor, *restrict row = s->work;
    double *diagonal = entries + WG_FACTOR_ENTRIES, pivot = diagonal[k];
    const int start = wg_sparse_row_start[k], end = wg_sparse_row_start[k + 1];
    for (int e = start; e < end; e++) row[wg_sparse_row_column[e]] = entries[wg_sparse_row_slot[e]];
    for (int e = start; e < end; e++) {
        const int column = wg_sparse_row_column[e], slot = wg_sparse_row_slot[e];
        const double x = row[column];
        entries[slot] = x * diagonal[column];
        /* Idle bounds leave much of the pattern empty. */
        if (x == 0.0) continue;
        for (int above = wg_sparse_column_start[column]; above < slot; above++)
            row[wg_sparse_column_row[above]] -= entries[above] * x;
        pivot -= x * entries[slot];
        for (int part = 0; part < WG_FARM_GROUPS; part++)
            s->reduced[k][part] -= entries[slot] * s->reduced[column][part];
    }
    diagonal[k] = 1.0 / wg_max(pivot, WG_SINGULARITY * s->curvature);
}

void wg_qp_factor(wg_solver *s)
{
    wg_lane schur[WG_FARM_ROWS][WG_FARM_GROUPS];
    for (int m = 0; m < WG_FARM_ROWS; m++)
        for (int part = 0; part < WG_FARM_GROUPS; part++) schur[m][part] = wg_splat(0.0);
    assemble(s);
    for (int k = 0; k < WG_UNKNOWNS; k++) factor_row(s, k);
    for (int k = 0; k < WG_UNKNOWNS; k++) {
        WG_UNROLL
        for (int m = 0; m < WG_FARM_ROWS; m++) {
            const double scaled = FARM_ROW(s->reduced[k], m) * s->factor[WG_FACTOR_ENTRIES + k];
            for (int part = 0; part <= m / WG_LANES; part++)
                schur[m][part] += scaled * s->reduced[k][part];
        }
    }
    for (int m = 0; m < WG_FARM_ROWS; m++)
        for (int n = 0; n <= m; n++) s->schur[m][n] = FARM_ROW(schur[m], n);
    wg_factor_schur(s);
}

/* `work` comes as the residual, and leaves as dz. `farm` is A z. */
static void substitute(wg_solver *s, const wg_lane *farm)
{
    const double *restrict entries = s->factor, *diagonal = entries + WG_FACTOR_ENTRIES;
    double *restrict x = s->work, dy[WG_FARM_ROWS];
    wg_lane reached[WG_FARM_GROUPS];
    for (int part = 0; part < WG_FARM_GROUPS; part++) reached[part] = wg_splat(0.0);
    for (int k = 0; k < WG_UNKNOWNS; k++) {
        const double known = x[k];
        for (int e = wg_sparse_column_start[k]; e < wg_sparse_column_start[k + 1]; e++)
            x[wg_sparse_column_row[e]] -= entries[e] * known;
        for (int part = 0; part < WG_FARM_GROUPS; part++)
            reached[part] += known * diagonal[k] * s->reduced[k][part];
    }
    for (int m = 0; m < WG_FARM_ROWS; m++) dy[m] = wg_lanes_sum(farm[m]) + FARM_ROW(reached, m);
    wg_solve_schur(s, dy);
    for (int k = WG_UNKNOWNS - 1; k >= 0; k--) {
        double sum = x[k];
        WG_UNROLL
        for (int m = 0; m < WG_FARM_ROWS; m++) sum -= FARM_ROW(s->reduced[k], m) * dy[m];
        sum *= diagonal[k];
        for (int e = wg_sparse_column_start[k + 1] - 1; e >= wg_sparse_column_start[k]; e--)
            sum -= entries[e] * x[wg_sparse_column_row[e]];
        x[k] = sum;
    }
}

static inline void subtract_link_forces(wg_solver *s, int turbine, int links)
{
    const wg_qp_group *g = &s->group[turbine / WG_LANES];
    const wg_qp_data *d = &g->data;
    const int lane = turbine % WG_LANES;
    WG_UNROLL
    for (int link = 0; link < links; link++) {
        const int cost = link - WG_LINKED_BOUNDS;
        const double force = cost < 0 ? WG_LANE(g->force[WG_LOCAL_BOUNDS + link], lane)
                                      : WG_LANE(d->link_weight[cost], lane) *
                                            (link_times(d, lane, turbine, link, s->point) +
                                             WG_LANE(d->link_offset[cost], lane));
        for (int k = wg_link_start[link]; k < wg_link_start[link + 1]; k++)
            s->work[wg_sparse_link_place[turbine * WG_LINK_TERMS + k]] -=
                force * WG_LANE(d->link[k], lane);
    }
}

void wg_qp_newton(wg_solver *s)
{
    wg_lane farm[WG_FARM_ROWS];
    for (int m = 0; m < WG_FARM_ROWS; m++) farm[m] = wg_splat(0.0);
    for (int group = 0; group < WG_GROUPS; group++) {
        wg_lane residual[WG_VARIABLES];
        wg_local_residual(s, &s->group[group], residual, farm);
        to_order(residual, group, s->work);
        if (WG_LINKED_COSTS) to_order(s->group[group].z, group, s->point);
    }
    for (int turbine = 0; turbine < WG_TURBINES; turbine++) subtract_link_forces(s, turbine, LINKS);

    substitute(s, farm);

    for (int group = 0; group < WG_GROUPS; group++) {
        wg_qp_group *g = &s->group[group];
        for (int lane = 0; lane < LANES_IN(group); lane++)
            for (int k = 0; k < WG_VARIABLES; k++)
                WG_LANE(g->dz[k], lane) =
                    s->work[wg_sparse_place[(group * WG_LANES + lane) * WG_VARIABLES + k]];
        wg_local_rows(&g->data, g->dz, g->change);
        linked_bounds(&g->data, group, s->work, g->change);
    }
}

double wg_qp_net_force(wg_solver *s)
{
    double sum = 0.0;
    for (int group = 0; group < WG_GROUPS; group++) {
        wg_lane net[WG_VARIABLES];
        for (int k = 0; k < WG_VARIABLES; k++) net[k] = wg_splat(0.0);
        wg_local_forces(&s->group[group], net);
        to_order(net, group, s->work);
    }
    for (int turbine = 0; turbine < WG_TURBINES; turbine++)
        subtract_link_forces(s, turbine, WG_LINKED_BOUNDS);
    for (int k = 0; k < WG_UNKNOWNS; k++) sum += fabs(s->work[k]);
    return sum;
}
