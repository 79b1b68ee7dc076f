/* One MPC step: a few active-set steps from the last solution, then the interior-point method. */
#include "wg_solver.h"

#define ACTIVE_SET_TRIES 12
/* Of the curvature. Stiffer saves a step in saturation, but rounding then spoils the factor. */
#define GREATEST_STIFFNESS 1e10

int wg_solver_init(wg_solver *s)
{
    /* Spare lanes get a problem whose solution is zero. */
    wg_qp_data *d = &s->group[WG_GROUPS - 1].data;
    for (int lane = WG_TURBINES - (WG_GROUPS - 1) * WG_LANES; lane < WG_LANES; lane++) {
        for (int k = 0; k < WG_VARIABLES; k++) WG_LANE(d->hessian[k][0], lane) = 1.0;
        for (int r = 0; r < WG_BOUNDS; r++) {
            WG_LANE(d->low[r], lane) = -1.0;
            WG_LANE(d->high[r], lane) = 1.0;
        }
    }
    return 1;
}

void wg_solver_release(wg_solver *s) { (void)s; }

double *wg_solver_memory(wg_solver *s, long k)
{
    enum { EACH = WG_VARIABLES + 2 * WG_BOUNDS };
    if (k < WG_FARM_ROWS) return &s->y[k];
    const long turbine = (k - WG_FARM_ROWS) / EACH, place = (k - WG_FARM_ROWS) % EACH;
    if (turbine >= WG_TURBINES) return NULL;
    wg_qp_group *g = &s->group[turbine / WG_LANES];
    wg_lane *lanes = place < WG_VARIABLES               ? &g->z[place]
                     : place < WG_VARIABLES + WG_BOUNDS ? &g->side[place - WG_VARIABLES]
                                                        : &g->multiplier[place - WG_VARIABLES - WG_BOUNDS];
    return (double *)lanes + turbine % WG_LANES;
}

static void forget(wg_solver *s)
{
    for (int m = 0; m < WG_FARM_ROWS; m++) s->y[m] = 0.0;
    for (wg_qp_group *g = s->group; g < s->group + WG_GROUPS; g++) {
        for (int k = 0; k < WG_VARIABLES; k++) g->z[k] = wg_splat(0.0);
        for (int r = 0; r < WG_BOUNDS; r++) g->side[r] = g->multiplier[r] = wg_splat(0.0);
    }
}

/* The bounds that held one stage later are the guess for now. */
static void shift_guess(wg_solver *s)
{
    for (wg_qp_group *g = s->group; g < s->group + WG_GROUPS; g++) {
        for (int r = 0; r < WG_BOUNDS; r++) {
            if ((r + 1) % WG_HORIZON == 0) continue;
            g->side[r] = g->side[r + 1];
            g->multiplier[r] = g->multiplier[r + 1];
        }
    }
}

static double mean_curvature(const wg_solver *s)
{
    wg_lane sum = wg_splat(0.0);
    for (const wg_qp_group *g = s->group; g < s->group + WG_GROUPS; g++)
        for (int k = 0; k < WG_VARIABLES; k++) sum += g->data.hessian[k][0];
    const double spare = (WG_GROUPS * WG_LANES - WG_TURBINES) * WG_VARIABLES;
    const double mean = (wg_lanes_sum(sum) - spare) / (WG_TURBINES * WG_VARIABLES);
    return mean > 0.0 ? mean : 1.0;
}

int wg_solve(wg_solver *s, wg_farm *f, const wg_parameters *p, double period, int first)
{
    const int cap = (int)p->solver_max_iterations;
    if (!wg_is_convex(f, p, period)) return WG_FALLBACK | WG_NOT_CONVEX;
    wg_qp_fill(s, f, p, period);
    s->curvature = mean_curvature(s);
    s->softness = 1.0 / (GREATEST_STIFFNESS * s->curvature);
    s->tolerance = p->solver_tolerance;
    s->iterations = 0;
    if (first) forget(s);
    else shift_guess(s);

    int status = wg_qp_active_set(s, cap / 3 < ACTIVE_SET_TRIES ? cap / 3 : ACTIVE_SET_TRIES);
    if (status != WG_OK) status = wg_qp_interior(s, cap);
    if (!(status & WG_FALLBACK)) wg_qp_take_controls(s, f, p, period);
    f->solver_iterations = s->iterations;
    return status;
}
