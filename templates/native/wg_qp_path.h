/* One QP: active-set steps from the last solution, and the interior-point method if they fail.
 * Each vector path compiles this, with its own WG_PATH_LANES and WG_PATH_ENTRY. */
#include "wg_qp_kernels.h"

#if WG_LINK_TERMS
#include "wg_qp_factor.h"
#include "wg_qp_sparse.h"
#else
#include "wg_qp_banded.h"
#endif

#include "wg_qp_active_set.h"
#include "wg_qp_interior.h"

/* Of the curvature. Stiffer saves a step in saturation, but rounding then spoils the factor. */
#define GREATEST_STIFFNESS 1e10

/* The bounds that held one stage later are the guess for now. */
static void shift_guess(wg_qp_group *g)
{
    for (int term = 0; term < WG_BOUNDS; term += WG_HORIZON) {
        for (int r = term; r < term + WG_HORIZON - 1; r++) {
            g->side[r] = g->side[r + 1];
            g->multiplier[r] = g->multiplier[r + 1];
        }
    }
}

int WG_PATH_ENTRY(wg_solver *s, int shift)
{
    wg_sum diagonal = {{wg_splat(0.0)}};
    for (int group = 0; group < WG_GROUPS; group++) {
        wg_qp_group *g = WG_GROUP(s, group);
        if (shift) shift_guess(g);
        for (int k = 0; k < WG_VARIABLES; k++) {
            WG_PART(diagonal.part, group) += g->data[WG_HESSIAN_AT(k, 0)];
            if (WG_NONLINEAR) g->anchor[k] = g->z[k];
        }
    }
    const double mean = wg_take_total(diagonal.each) / WG_UNKNOWNS;
    s->curvature = mean > 0.0 ? mean : 1.0;
    s->softness = 1.0 / (GREATEST_STIFFNESS * s->curvature);

    prepare(s);
    const int status = active_set(s, MOST_TRIES) ? WG_OK : interior_point(s);

    wg_lane moved = wg_splat(0.0);
    for (const wg_qp_group *g = WG_GROUP(s, 0); WG_NONLINEAR && g < WG_GROUP(s, WG_GROUPS); g++)
        for (int k = 0; k < WG_VARIABLES; k++) moved = wg_lane_max(moved, wg_lane_abs(g->z[k] - g->anchor[k]));
    s->moved = wg_lanes_max(moved);
    return status;
}
