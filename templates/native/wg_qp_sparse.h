/* The Newton step when rows link turbines: one sparse L D L' in an order fixed when generating,
 * and one small Schur complement for the farm's rows, which are dense. Each cluster is one turbine.
 *
 * `place` gives each turbine's variables their positions in that order; `link_place` does so for
 * the terms of the linked rows. `factor` holds L by columns, then the diagonal, then a cell for
 * absent neighbours. `entry_row` and `entry_column` place each entry of L, and `column_start`
 * says where each column begins. The `*_slot` tables say where each term of the matrix is added.
 */

#define LINKS (WG_LINKED_BOUNDS + WG_LINKED_COSTS)
#define FACTOR_SIZE (WG_FACTOR_ENTRIES + WG_UNKNOWNS + 1)
#define FOR_TURBINES(group)                                                   \
    for (int lane = 0, turbine = (group) * WG_PATH_LANES; lane < WG_LANES_IN(group); lane++, turbine++)

static inline double link_times(const wg_qp_group *g, int lane, int turbine, int link, const double *x)
{
    double sum = 0.0;
    WG_UNROLL
    for (int k = wg_link_start[link]; k < wg_link_start[link + 1]; k++)
        sum += WG_LANE(WG_DATA(g, link, k), lane) * x[wg_sparse_link_place[turbine * WG_LINK_TERMS + k]];
    return sum;
}

/* x -= force times a linked row */
static inline void push(const wg_qp_group *g, int lane, int turbine, int link, double force, double *x)
{
    WG_UNROLL
    for (int k = wg_link_start[link]; k < wg_link_start[link + 1]; k++)
        x[wg_sparse_link_place[turbine * WG_LINK_TERMS + k]] -= force * WG_LANE(WG_DATA(g, link, k), lane);
}

/* matrix += stiffness times a linked row's outer product */
static inline void stiffen(const wg_qp_group *g, int lane, int turbine, int link, double stiffness,
                           double *matrix)
{
    const int start = wg_link_start[link], end = wg_link_start[link + 1];
    int pair = turbine * wg_pair_start[LINKS] + wg_pair_start[link];
    for (int k = start; k < end; k++) {
        const double scaled = stiffness * WG_LANE(WG_DATA(g, link, k), lane);
        for (int j = start; scaled != 0.0 && j <= k; j++) {
            const int slot = wg_sparse_pair_slot[pair + j - start];
            /* Two terms of a row may be the same variable, reached by two paths. */
            const double twice = j < k && slot >= WG_FACTOR_ENTRIES ? 2.0 : 1.0;
            matrix[slot] += twice * scaled * WG_LANE(WG_DATA(g, link, j), lane);
        }
        pair += k - start + 1;
    }
}

static void order_z(wg_solver *s)
{
    for (int group = 0; group < WG_GROUPS; group++) {
        FOR_TURBINES(group) {
            WG_UNROLL
            for (int k = 0; k < WG_VARIABLES; k++)
                s->point[wg_sparse_place[turbine * WG_VARIABLES + k]] = WG_LANE(WG_GROUP(s, group)->z[k], lane);
        }
    }
}

/* rows = G x, given x both in lanes and in order */
static void all_rows(const wg_qp_group *g, int group, const wg_lane *x, const double *ordered,
                     wg_lane *restrict rows)
{
    for (int r = WG_LOCAL_BOUNDS; r < WG_BOUNDS; r++) rows[r] = wg_splat(0.0);
    FOR_TURBINES(group) {
        WG_UNROLL
        for (int link = 0; link < WG_LINKED_BOUNDS; link++)
            WG_LANE(rows[WG_LOCAL_BOUNDS + link], lane) = link_times(g, lane, turbine, link, ordered);
    }
    wg_local_rows(g, x, rows);
}

/* work += own - (the linked rows of G)' force */
static void add_forces(wg_solver *s, int group, const wg_lane *own, const wg_lane *force)
{
    FOR_TURBINES(group) {
        WG_UNROLL
        for (int k = 0; k < WG_VARIABLES; k++)
            s->work[wg_sparse_place[turbine * WG_VARIABLES + k]] += WG_LANE(own[k], lane);
        WG_UNROLL
        for (int link = 0; link < WG_LINKED_BOUNDS; link++) {
            const double pushed = WG_LANE(force[WG_LOCAL_BOUNDS + link], lane);
            if (pushed != 0.0) push(WG_GROUP(s, group), lane, turbine, link, pushed, s->work);
        }
    }
}

static void prepare(wg_solver *s)
{
    order_z(s);
    for (int group = 0; group < WG_GROUPS; group++) {
        wg_qp_group *g = WG_GROUP(s, group);
        all_rows(g, group, g->z, s->point, g->value);
    }
#if WG_LINKED_COSTS
    for (int k = 0; k < FACTOR_SIZE; k++) s->linked_hessian[k] = 0.0;
    for (int group = 0; group < WG_GROUPS; group++) {
        const wg_qp_group *g = WG_GROUP(s, group);
        FOR_TURBINES(group) {
            for (int cost = 0; cost < WG_LINKED_COSTS; cost++)
                stiffen(g, lane, turbine, WG_LINKED_BOUNDS + cost, WG_LANE(WG_DATA(g, link_weight, cost), lane),
                        s->linked_hessian);
        }
    }
#endif
}

static void begin(wg_solver *s, int refactor)
{
    for (int k = 0; k < WG_UNKNOWNS; k++) s->work[k] = 0.0;
#if WG_LINKED_COSTS
    order_z(s);
    for (int group = 0; group < WG_GROUPS; group++) {
        const wg_qp_group *g = WG_GROUP(s, group);
        FOR_TURBINES(group) {
            WG_UNROLL
            for (int cost = 0; cost < WG_LINKED_COSTS; cost++) {
                const int link = WG_LINKED_BOUNDS + cost;
                const double error =
                    link_times(g, lane, turbine, link, s->point) + WG_LANE(WG_DATA(g, link_offset, cost), lane);
                push(g, lane, turbine, link, WG_LANE(WG_DATA(g, link_weight, cost), lane) * error, s->work);
            }
        }
    }
    if (refactor)
        for (int k = 0; k < FACTOR_SIZE; k++) s->factor[k] = s->linked_hessian[k];
#else
    if (refactor)
        for (int k = 0; k < FACTOR_SIZE; k++) s->factor[k] = 0.0;
#endif
}

static void assemble(wg_solver *s, int group, const wg_lane *stiffness)
{
    enum { BAND_TERMS = WG_VARIABLES * (WG_BAND + 1) };
    const wg_qp_group *g = WG_GROUP(s, group);
    wg_lane matrix[WG_VARIABLES][WG_BAND + 1];
    wg_local_matrix(s, g, stiffness, matrix);
    FOR_TURBINES(group) {
        WG_UNROLL
        for (int k = 0; k < WG_VARIABLES; k++) {
            WG_UNROLL
            for (int back = 0; back <= WG_BAND; back++)
                if (back <= k)
                    s->factor[wg_sparse_band_slot[turbine * BAND_TERMS + k * (WG_BAND + 1) + back]] +=
                        WG_LANE(matrix[k][back], lane);
            const int place = wg_sparse_place[turbine * WG_VARIABLES + k];
            for (int part = 0; part < FARM_PARTS; part++) REDUCED(s, place)[part] = wg_splat(0.0);
            WG_UNROLL
            for (int m = 0; m < WG_FARM_ROWS; m++)
                if (k >= wg_farm_first[m] && k < wg_farm_first[m] + WG_FARM_WIDTH(m))
                    s->reduced[place][m] = WG_LANE(WG_DATA(g, farm, wg_farm_start[m] + k - wg_farm_first[m]), lane);
        }
        for (int link = 0; link < WG_LINKED_BOUNDS; link++) {
            const double own = WG_LANE(stiffness[WG_LOCAL_BOUNDS + link], lane);
            if (own != 0.0) stiffen(g, lane, turbine, link, own, s->factor);
        }
    }
}

static void eliminate(wg_solver *s, int group, const wg_lane *stiffness, const wg_lane *force, int refactor)
{
    wg_lane residual[WG_VARIABLES], farm[WG_FARM_ROWS];
    if (refactor) assemble(s, group, stiffness);
    wg_local_residual(s, WG_GROUP(s, group), force, residual);
    wg_farm_rows(WG_GROUP(s, group), WG_GROUP(s, group)->z, farm);
    for (int m = 0; m < WG_FARM_ROWS; m++) WG_PART(s->farm_sums[m], group) += farm[m];
    add_forces(s, group, residual, force);
}

/* Leaves dz in `work`. */
static void couple(wg_solver *s, int refactor)
{
    const double *restrict entries = s->factor, *diagonal = entries + WG_FACTOR_ENTRIES;
    double *restrict x = s->work, dy[WG_FARM_ROWS];
    wg_lane reached[FARM_PARTS] = {wg_splat(0.0)};
    if (refactor) factorise(s);
    for (int e = 0; e < WG_FACTOR_ENTRIES; e++)
        x[wg_sparse_entry_row[e]] -= entries[e] * x[wg_sparse_entry_column[e]];
    for (int k = 0; k < WG_UNKNOWNS; k++) {
        WG_UNROLL
        for (int part = 0; part < FARM_PARTS; part++) reached[part] += x[k] * diagonal[k] * REDUCED(s, k)[part];
    }
    for (int m = 0; m < WG_FARM_ROWS; m++)
        dy[m] = wg_take_total(s->farm_sums[m]) + WG_LANE(reached[m / WG_PATH_LANES], m % WG_PATH_LANES);
    wg_solve_schur(s, dy);
    for (int k = 0; k < WG_UNKNOWNS; k++) {
        double sum = x[k];
        WG_UNROLL
        for (int m = 0; m < WG_FARM_ROWS; m++) sum -= s->reduced[k][m] * dy[m];
        x[k] = sum * diagonal[k];
    }
    for (int e = WG_FACTOR_ENTRIES - 1; e >= 0; e--)
        x[wg_sparse_entry_column[e]] -= entries[e] * x[wg_sparse_entry_row[e]];
}

static void substitute(const wg_solver *s, int group, wg_lane *restrict dz, wg_lane *restrict change)
{
    for (int k = 0; k < WG_VARIABLES; k++) dz[k] = wg_splat(0.0);
    FOR_TURBINES(group) {
        WG_UNROLL
        for (int k = 0; k < WG_VARIABLES; k++)
            WG_LANE(dz[k], lane) = s->work[wg_sparse_place[turbine * WG_VARIABLES + k]];
    }
    all_rows(WG_GROUP(s, group), group, dz, s->work, change);
}

static double net_force(wg_solver *s)
{
    double sum = 0.0;
    for (int k = 0; k < WG_UNKNOWNS; k++) s->work[k] = 0.0;
    for (int group = 0; group < WG_GROUPS; group++) {
        wg_lane net[WG_VARIABLES] = {wg_splat(0.0)};
        wg_local_forces(WG_GROUP(s, group), WG_GROUP(s, group)->multiplier, net);
        add_forces(s, group, net, WG_GROUP(s, group)->multiplier);
    }
    for (int k = 0; k < WG_UNKNOWNS; k++) sum += fabs(s->work[k]);
    return sum;
}
