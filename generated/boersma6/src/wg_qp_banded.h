/* The Newton step when clusters meet only in the farm's rows: a banded L D L' for each, across
 * the lanes, and one small Schur complement. The cost is linear in the farm's size. */

#define SCHUR_SUM(s, m, n) ((s)->schur_sums[(m) * ((m) + 1) / 2 + (n)])

/* x = L^-1 x, where x is zero before `first` */
static inline void forward(const wg_qp_group *g, wg_lane *x, int first)
{
    WG_UNROLL
    for (int k = 1; k < WG_VARIABLES; k++) {
        WG_UNROLL
        for (int back = WG_BAND; back >= 1; back--)
            if (k - back >= first) x[k] -= g->factor[k][back] * x[k - back];
    }
}

/* x = L'^-1 D^-1 x */
static inline void backward(const wg_qp_group *g, wg_lane *restrict x)
{
    WG_UNROLL
    for (int k = WG_VARIABLES - 1; k >= 0; k--) {
        x[k] *= g->factor[k][0];
        WG_UNROLL
        for (int back = WG_BAND; back >= 1; back--)
            if (k + back < WG_VARIABLES) x[k] -= g->factor[k + back][back] * x[k + back];
    }
}

static void factor_group(const wg_solver *s, wg_qp_group *restrict g, const wg_lane *restrict stiffness)
{
    wg_lane matrix[WG_VARIABLES][WG_BAND + 1];
    /* Rounding beside a stiff bound must not make a pivot negative. */
    const wg_lane least = wg_splat(WG_SINGULARITY * s->curvature);
    wg_local_matrix(s, g, stiffness, matrix);
    WG_UNROLL
    for (int k = 0; k < WG_VARIABLES; k++) {
        /* matrix[k] becomes row k of L D. */
        WG_UNROLL
        for (int back = WG_BAND; back >= 1; back--) {
            if (back > k) continue;
            WG_UNROLL
            for (int far = WG_BAND; far >= 2; far--)
                if (far > back && far <= k)
                    matrix[k][back] -= matrix[k][far] * g->factor[k - back][far - back];
            g->factor[k][back] = matrix[k][back] * g->factor[k - back][0];
            matrix[k][0] -= matrix[k][back] * g->factor[k][back];
        }
        g->factor[k][0] = 1.0 / wg_lane_max(matrix[k][0], least);
    }
}

/* schur += A K^-1 A'. L^-1 A' is not kept: solving again costs less than fetching it. */
static void reduce_group(wg_solver *s, wg_qp_group *restrict g, int group)
{
    wg_lane reduced[WG_FARM_ROWS][WG_VARIABLES];
    WG_UNROLL
    for (int m = 0; m < WG_FARM_ROWS; m++) {
        const int first = wg_farm_first[m];
        wg_lane column[WG_VARIABLES];
        WG_UNROLL
        for (int k = 0; k < WG_VARIABLES; k++) {
            const int inside = k >= first && k < first + WG_FARM_WIDTH(m);
            column[k] = inside ? WG_DATA(g, farm, wg_farm_start[m] + k - first) : wg_splat(0.0);
        }
        forward(g, column, first);
        WG_UNROLL
        for (int k = 0; k < WG_VARIABLES; k++) {
            if (k < first) continue;
            reduced[m][k] = column[k];
            column[k] *= g->factor[k][0];
        }
        WG_UNROLL
        for (int n = 0; n < WG_FARM_ROWS; n++) {
            if (n > m) continue;
            wg_lane sum = WG_PART(SCHUR_SUM(s, m, n), group);
            WG_UNROLL
            for (int k = 0; k < WG_VARIABLES; k++)
                if (k >= first && k >= wg_farm_first[n]) sum += column[k] * reduced[n][k];
            WG_PART(SCHUR_SUM(s, m, n), group) = sum;
        }
    }
}

static void prepare(wg_solver *s)
{
    for (wg_qp_group *g = WG_GROUP(s, 0); g < WG_GROUP(s, WG_GROUPS); g++) wg_local_rows(g, g->z, g->value);
}

static void begin(wg_solver *s, int refactor) { (void)s, (void)refactor; }

static void eliminate(wg_solver *s, int group, const wg_lane *stiffness, const wg_lane *force, int refactor)
{
    wg_qp_group *g = WG_GROUP(s, group);
    wg_lane x[WG_VARIABLES], farm[WG_FARM_ROWS];
    if (refactor) factor_group(s, g, stiffness);
    wg_local_residual(s, g, force, x);
    forward(g, x, 0);
    WG_UNROLL
    for (int k = 0; k < WG_VARIABLES; k++) g->forward[k] = x[k];
    backward(g, x);
    WG_UNROLL
    for (int k = 0; k < WG_VARIABLES; k++) x[k] += g->z[k];
    wg_farm_rows(g, x, farm);
    if (refactor) reduce_group(s, g, group);
    WG_UNROLL
    for (int m = 0; m < WG_FARM_ROWS; m++) WG_PART(s->farm_sums[m], group) += farm[m];
}

static void couple(wg_solver *s, int refactor)
{
    double dy[WG_FARM_ROWS];
    for (int m = 0; m < WG_FARM_ROWS; m++) {
        dy[m] = wg_take_total(s->farm_sums[m]);
        for (int n = 0; refactor && n <= m; n++) s->schur[m][n] = wg_take_total(SCHUR_SUM(s, m, n));
    }
    if (refactor) wg_factor_schur(s);
    wg_solve_schur(s, dy);
}

static void substitute(const wg_solver *s, int group, wg_lane *restrict dz, wg_lane *restrict change)
{
    const wg_qp_group *g = WG_GROUP(s, group);
    wg_lane x[WG_VARIABLES];
    WG_UNROLL
    for (int k = 0; k < WG_VARIABLES; k++) x[k] = wg_splat(0.0);
    wg_farm_forces(g, s->dy, x);
    forward(g, x, 0);
    WG_UNROLL
    for (int k = 0; k < WG_VARIABLES; k++) x[k] += g->forward[k];
    backward(g, x);
    WG_UNROLL
    for (int k = 0; k < WG_VARIABLES; k++) dz[k] = x[k];
    wg_local_rows(g, dz, change);
}

static double net_force(wg_solver *s)
{
    wg_sum sum = {{wg_splat(0.0)}};
    for (int group = 0; group < WG_GROUPS; group++) {
        wg_lane net[WG_VARIABLES] = {wg_splat(0.0)};
        wg_local_forces(WG_GROUP(s, group), WG_GROUP(s, group)->multiplier, net);
        for (int k = 0; k < WG_VARIABLES; k++) WG_PART(sum.part, group) += wg_lane_abs(net[k]);
    }
    return wg_take_total(sum.each);
}
