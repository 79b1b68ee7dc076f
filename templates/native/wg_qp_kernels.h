/* What both Newton steps share: products with one group's matrices, and the Schur complement. */
#ifndef WG_QP_KERNELS_H
#define WG_QP_KERNELS_H

#include "wg_solver.h"

#define WG_ROW_WIDTH(r) (wg_row_start[(r) + 1] - wg_row_start[r])
#define WG_FARM_WIDTH(m) (wg_farm_start[(m) + 1] - wg_farm_start[m])
#define WG_SINGULARITY 1e-10 /* of the curvature, added to H so that it may be semidefinite */

/* out = G x */
static inline void wg_local_rows(const wg_qp_data *restrict d, const wg_lane *restrict x,
                                 wg_lane *restrict out)
{
    WG_UNROLL
    for (int r = 0; r < WG_LOCAL_BOUNDS; r++) {
        wg_lane sum = d->row[wg_row_start[r]] * x[wg_row_first[r]];
        WG_UNROLL
        for (int k = 1; k <= WG_BAND; k++)
            if (k < WG_ROW_WIDTH(r)) sum += d->row[wg_row_start[r] + k] * x[wg_row_first[r] + k];
        out[r] = sum;
    }
}

/* matrix = H + G' stiffness G */
static inline void wg_local_matrix(const wg_solver *s, const wg_qp_group *restrict g,
                                   wg_lane matrix[restrict WG_VARIABLES][WG_BAND + 1])
{
    const wg_qp_data *d = &g->data;
    WG_UNROLL
    for (int k = 0; k < WG_VARIABLES; k++) {
        WG_UNROLL
        for (int back = 0; back <= WG_BAND; back++) matrix[k][back] = d->hessian[k][back];
        matrix[k][0] += WG_SINGULARITY * s->curvature;
    }
    WG_UNROLL
    for (int r = 0; r < WG_LOCAL_BOUNDS; r++) {
        const wg_lane *row = &d->row[wg_row_start[r]];
        WG_UNROLL
        for (int k = 0; k <= WG_BAND; k++) {
            if (k >= WG_ROW_WIDTH(r)) continue;
            const wg_lane scaled = g->stiffness[r] * row[k];
            WG_UNROLL
            for (int back = 0; back <= WG_BAND; back++)
                if (back <= k) matrix[wg_row_first[r] + k][back] += scaled * row[k - back];
        }
    }
}

/* out -= G' force */
static inline void wg_local_forces(const wg_qp_group *restrict g, wg_lane *restrict out)
{
    WG_UNROLL
    for (int r = 0; r < WG_LOCAL_BOUNDS; r++) {
        WG_UNROLL
        for (int k = 0; k <= WG_BAND; k++)
            if (k < WG_ROW_WIDTH(r))
                out[wg_row_first[r] + k] -= g->data.row[wg_row_start[r] + k] * g->force[r];
    }
}

/* out = -(H z + g + G' force + A' y), and farm += A z */
static inline void wg_local_residual(const wg_solver *s, const wg_qp_group *restrict g,
                                     wg_lane *restrict out, wg_lane *restrict farm)
{
    const wg_qp_data *d = &g->data;
    WG_UNROLL
    for (int k = 0; k < WG_VARIABLES; k++) {
        out[k] = -d->gradient[k] - d->hessian[k][0] * g->z[k];
        WG_UNROLL
        for (int back = 1; back <= WG_BAND; back++) {
            if (back > k) continue;
            out[k] -= d->hessian[k][back] * g->z[k - back];
            out[k - back] -= d->hessian[k][back] * g->z[k];
        }
    }
    wg_local_forces(g, out);
    WG_UNROLL
    for (int m = 0; m < WG_FARM_ROWS; m++) {
        WG_UNROLL
        for (int k = 0; k < WG_VARIABLES; k++) {
            if (k >= WG_FARM_WIDTH(m)) continue;
            const wg_lane a = d->farm[wg_farm_start[m] + k];
            out[wg_farm_first[m] + k] -= a * s->y[m];
            farm[m] += a * g->z[wg_farm_first[m] + k];
        }
    }
}

/* `schur` comes as A K^-1 A', and leaves as L below its diagonal and 1 / D on it. */
static inline void wg_factor_schur(wg_solver *s)
{
    WG_UNROLL
    for (int m = 0; m < WG_FARM_ROWS; m++) {
        double scaled[WG_FARM_ROWS];
        const double least = s->farm_give[m];
        double pivot = s->schur[m][m] + least;
        for (int n = 0; n < m; n++) {
            scaled[n] = s->schur[m][n];
            for (int k = 0; k < n; k++) scaled[n] -= scaled[k] * s->schur[n][k];
            s->schur[m][n] = scaled[n] * s->schur[n][n];
            pivot -= scaled[n] * s->schur[m][n];
        }
        s->schur[m][m] = 1.0 / wg_max(pivot, least);
    }
}

/* `dy` comes as A (z + dz), for the dz that a dy of zero would give. */
static inline void wg_solve_schur(wg_solver *s, double dy[WG_FARM_ROWS])
{
    WG_UNROLL
    for (int m = 0; m < WG_FARM_ROWS; m++) {
        dy[m] += s->farm_offset[m] - s->y[m] * s->farm_give[m];
        for (int n = 0; n < m; n++) dy[m] -= s->schur[m][n] * dy[n];
    }
    WG_UNROLL
    for (int m = WG_FARM_ROWS - 1; m >= 0; m--) {
        dy[m] *= s->schur[m][m];
        for (int n = WG_FARM_ROWS - 1; n > m; n--) dy[m] -= s->schur[n][m] * dy[n];
        s->dy[m] = dy[m];
    }
}

#endif
