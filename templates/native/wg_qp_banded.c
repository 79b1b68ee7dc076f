/* The Newton step when turbines meet only in the farm's rows: a banded L D L' for each, across
 * the lanes, and one small Schur complement. The cost is linear in the farm's size. */
#include "wg_qp_kernels.h"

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

static inline void factor_group(const wg_solver *s, wg_qp_group *g)
{
    wg_lane matrix[WG_VARIABLES][WG_BAND + 1];
    wg_local_matrix(s, g, matrix);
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
        /* Rounding beside a stiff bound must not make a pivot negative. */
        g->factor[k][0] = 1.0 / wg_lane_max(matrix[k][0], wg_splat(WG_SINGULARITY * s->curvature));
    }
}

/* schur += A K^-1 A' */
static inline void reduce_group(wg_qp_group *g, wg_lane schur[WG_FARM_ROWS][WG_FARM_ROWS])
{
    WG_UNROLL
    for (int m = 0; m < WG_FARM_ROWS; m++) {
        const int first = wg_farm_first[m];
        wg_lane column[WG_VARIABLES];
        WG_UNROLL
        for (int k = 0; k < WG_VARIABLES; k++) {
            const int inside = k >= first && k < first + WG_FARM_WIDTH(m);
            column[k] = inside ? g->data.farm[wg_farm_start[m] + k - first] : wg_splat(0.0);
        }
        forward(g, column, first);
        WG_UNROLL
        for (int k = 0; k < WG_VARIABLES; k++) {
            if (k < first) continue;
            g->reduced[m][k] = column[k];
            column[k] *= g->factor[k][0];
        }
        WG_UNROLL
        for (int n = 0; n < WG_FARM_ROWS; n++) {
            if (n > m) continue;
            wg_lane sum = schur[m][n];
            WG_UNROLL
            for (int k = 0; k < WG_VARIABLES; k++)
                if (k >= first && k >= wg_farm_first[n]) sum += column[k] * g->reduced[n][k];
            schur[m][n] = sum;
        }
    }
}

void wg_qp_evaluate(wg_solver *s)
{
    for (wg_qp_group *g = s->group; g < s->group + WG_GROUPS; g++)
        wg_local_rows(&g->data, g->z, g->value);
}

void wg_qp_factor(wg_solver *s)
{
    wg_lane schur[WG_FARM_ROWS][WG_FARM_ROWS];
    for (int m = 0; m < WG_FARM_ROWS; m++)
        for (int n = 0; n <= m; n++) schur[m][n] = wg_splat(0.0);
    for (wg_qp_group *g = s->group; g < s->group + WG_GROUPS; g++) factor_group(s, g);
    for (wg_qp_group *g = s->group; g < s->group + WG_GROUPS; g++) reduce_group(g, schur);

    for (int m = 0; m < WG_FARM_ROWS; m++)
        for (int n = 0; n <= m; n++) s->schur[m][n] = wg_lanes_sum(schur[m][n]);
    wg_factor_schur(s);
}

void wg_qp_newton(wg_solver *s)
{
    wg_lane farm[WG_FARM_ROWS];
    for (int m = 0; m < WG_FARM_ROWS; m++) farm[m] = wg_splat(0.0);
    for (wg_qp_group *g = s->group; g < s->group + WG_GROUPS; g++) {
        wg_lane x[WG_VARIABLES];
        wg_local_residual(s, g, x, farm);
        forward(g, x, 0);
        WG_UNROLL
        for (int k = 0; k < WG_VARIABLES; k++) {
            const wg_lane scaled = x[k] * g->factor[k][0];
            g->dz[k] = x[k];
            WG_UNROLL
            for (int m = 0; m < WG_FARM_ROWS; m++)
                if (k >= wg_farm_first[m]) farm[m] += g->reduced[m][k] * scaled;
        }
    }

    double dy[WG_FARM_ROWS];
    for (int m = 0; m < WG_FARM_ROWS; m++) dy[m] = wg_lanes_sum(farm[m]);
    wg_solve_schur(s, dy);

    for (wg_qp_group *g = s->group; g < s->group + WG_GROUPS; g++) {
        wg_lane x[WG_VARIABLES];
        WG_UNROLL
        for (int k = WG_VARIABLES - 1; k >= 0; k--) {
            x[k] = g->dz[k];
            WG_UNROLL
            for (int m = 0; m < WG_FARM_ROWS; m++)
                if (k >= wg_farm_first[m]) x[k] -= g->reduced[m][k] * dy[m];
            x[k] *= g->factor[k][0];
            WG_UNROLL
            for (int back = WG_BAND; back >= 1; back--)
                if (k + back < WG_VARIABLES) x[k] -= g->factor[k + back][back] * x[k + back];
            g->dz[k] = x[k];
        }
        wg_local_rows(&g->data, x, g->change);
    }
}

double wg_qp_net_force(wg_solver *s)
{
    wg_lane sum = wg_splat(0.0);
    for (wg_qp_group *g = s->group; g < s->group + WG_GROUPS; g++) {
        wg_lane net[WG_VARIABLES];
        for (int k = 0; k < WG_VARIABLES; k++) net[k] = wg_splat(0.0);
        wg_local_forces(g, net);
        for (int k = 0; k < WG_VARIABLES; k++) sum += wg_lane_abs(net[k]);
    }
    return wg_lanes_sum(sum);
}
