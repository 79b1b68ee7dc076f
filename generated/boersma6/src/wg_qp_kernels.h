/* Both methods take the same Newton step. Given for each bound a `stiffness` and a `force`, so that
 * its new multiplier is force + stiffness (G dz), it solves
 *
 *     (H + G' stiffness G) dz + A' dy = -(H z + g + G' force + A' y)
 *                  A dz - dy / weight = -(A z + offset - y / weight)
 *
 * wg_qp_banded.h and wg_qp_sparse.h each offer that as these calls:
 *
 *     prepare      once for each QP; sets each group's value = G z
 *     begin        before each step; without `refactor`, the stiffnesses must be the last step's
 *     eliminate    for each group in turn
 *     couple       finds dy
 *     substitute   gives a group's dz, and change = G dz
 *     net_force    the sum of the sizes of G' multiplier
 *
 * Here is what they share: products with one group's matrices, and the Schur complement.
 */
#include "wg_lanes.h"

#define WG_DATA(g, name, k) ((g)->data[wg_##name##_at[k]])
#define WG_HESSIAN_AT(k, back) wg_hessian_at[(k) * (WG_BAND + 1) + (back)] /* H[k][k - back] */
#define WG_ROW_WIDTH(r) (wg_row_start[(r) + 1] - wg_row_start[r])
#define WG_IN_ROW(r, k) ((k) < WG_ROW_WIDTH(r) && wg_row_at[wg_row_start[r] + (k)])
#define WG_FARM_WIDTH(m) (wg_farm_start[(m) + 1] - wg_farm_start[m])
#define WG_SINGULARITY 1e-10 /* of the curvature, added to H so that it may be semidefinite */

/* out = G x */
static inline void wg_local_rows(const wg_qp_group *g, const wg_lane *x, wg_lane *restrict out)
{
    WG_UNROLL
    for (int r = 0; r < WG_LOCAL_BOUNDS; r++) {
        wg_lane sum = WG_DATA(g, row, wg_row_start[r]) * x[wg_row_first[r]];
        WG_UNROLL
        for (int k = 1; k <= WG_BAND; k++)
            if (WG_IN_ROW(r, k)) sum += WG_DATA(g, row, wg_row_start[r] + k) * x[wg_row_first[r] + k];
        out[r] = sum;
    }
}

/* matrix = H + G' stiffness G */
static inline void wg_local_matrix(const wg_solver *s, const wg_qp_group *g, const wg_lane *stiffness,
                                   wg_lane matrix[restrict WG_VARIABLES][WG_BAND + 1])
{
    WG_UNROLL
    for (int k = 0; k < WG_VARIABLES; k++) {
        WG_UNROLL
        for (int back = 0; back <= WG_BAND; back++) matrix[k][back] = g->data[WG_HESSIAN_AT(k, back)];
        matrix[k][0] += WG_SINGULARITY * s->curvature;
    }
    WG_UNROLL
    for (int r = 0; r < WG_LOCAL_BOUNDS; r++) {
        WG_UNROLL
        for (int k = 0; k <= WG_BAND; k++) {
            if (!WG_IN_ROW(r, k)) continue;
            const int term = wg_row_start[r] + k;
            WG_UNROLL
            for (int back = 0; back <= WG_BAND; back++)
                if (back <= k && WG_IN_ROW(r, k - back))
                    matrix[wg_row_first[r] + k][back] +=
                        stiffness[r] * (WG_DATA(g, row, term) * WG_DATA(g, row, term - back));
        }
    }
}

/* out -= G' force */
static inline void wg_local_forces(const wg_qp_group *g, const wg_lane *force, wg_lane *restrict out)
{
    WG_UNROLL
    for (int r = 0; r < WG_LOCAL_BOUNDS; r++) {
        WG_UNROLL
        for (int k = 0; k <= WG_BAND; k++)
            if (WG_IN_ROW(r, k))
                out[wg_row_first[r] + k] -= WG_DATA(g, row, wg_row_start[r] + k) * force[r];
    }
}

/* out = A x */
static inline void wg_farm_rows(const wg_qp_group *g, const wg_lane *x, wg_lane *restrict out)
{
    WG_UNROLL
    for (int m = 0; m < WG_FARM_ROWS; m++) {
        out[m] = WG_DATA(g, farm, wg_farm_start[m]) * x[wg_farm_first[m]];
        WG_UNROLL
        for (int k = 1; k < WG_VARIABLES; k++)
            if (k < WG_FARM_WIDTH(m)) out[m] += WG_DATA(g, farm, wg_farm_start[m] + k) * x[wg_farm_first[m] + k];
    }
}

/* out -= A' y */
static inline void wg_farm_forces(const wg_qp_group *g, const double *y, wg_lane *restrict out)
{
    WG_UNROLL
    for (int m = 0; m < WG_FARM_ROWS; m++) {
        WG_UNROLL
        for (int k = 0; k < WG_VARIABLES; k++)
            if (k < WG_FARM_WIDTH(m)) out[wg_farm_first[m] + k] -= WG_DATA(g, farm, wg_farm_start[m] + k) * y[m];
    }
}

/* out = -(H z + g + G' force + A' y) */
static inline void wg_local_residual(const wg_solver *s, const wg_qp_group *g, const wg_lane *force,
                                     wg_lane *restrict out)
{
    WG_UNROLL
    for (int k = 0; k < WG_VARIABLES; k++) {
        out[k] = -WG_DATA(g, gradient, k) - g->data[WG_HESSIAN_AT(k, 0)] * g->z[k];
        WG_UNROLL
        for (int back = 1; back <= WG_BAND; back++) {
            if (back > k || !WG_HESSIAN_AT(k, back)) continue;
            out[k] -= g->data[WG_HESSIAN_AT(k, back)] * g->z[k - back];
            out[k - back] -= g->data[WG_HESSIAN_AT(k, back)] * g->z[k];
        }
    }
    wg_local_forces(g, force, out);
    wg_farm_forces(g, s->y, out);
}

/* `schur` comes as A K^-1 A', and leaves as L below its diagonal and 1 / D on it. */
static void wg_factor_schur(wg_solver *s)
{
    for (int m = 0; m < WG_FARM_ROWS; m++) {
        const double inverse = 1.0 / wg_max(s->schur[m][m] + s->farm_compliance[m], s->farm_compliance[m]);
        s->schur[m][m] = inverse;
        for (int n = WG_FARM_ROWS - 1; n > m; n--) {
            const double scaled = s->schur[n][m] * inverse;
            for (int k = m + 1; k <= n; k++) s->schur[n][k] -= scaled * s->schur[k][m];
            s->schur[n][m] = scaled;
        }
    }
}

/* `dy` comes as A (z + dz), for the dz that a dy of zero would give. */
static inline void wg_solve_schur(wg_solver *s, double dy[WG_FARM_ROWS])
{
    WG_UNROLL
    for (int m = 0; m < WG_FARM_ROWS; m++) {
        dy[m] += s->farm_offset[m] - s->y[m] * s->farm_compliance[m];
        for (int n = 0; n < m; n++) dy[m] -= s->schur[m][n] * dy[n];
    }
    WG_UNROLL
    for (int m = WG_FARM_ROWS - 1; m >= 0; m--) {
        dy[m] *= s->schur[m][m];
        for (int n = WG_FARM_ROWS - 1; n > m; n--) dy[m] -= s->schur[n][m] * dy[n];
        s->dy[m] = dy[m];
    }
}
