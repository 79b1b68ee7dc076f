/* One MPC step, on the widest vector path that the processor has. */
#include "wg_solver.h"

#if WG_HAS_PATH(4)
#include "wg_processor.h"

static int processor_lanes(void)
{
    const int lanes = wg_processor_lanes();
    return lanes < WG_MOST_LANES ? lanes : WG_MOST_LANES;
}
#else
static int processor_lanes(void) { return WG_BASELINE_LANES; }
#endif

int wg_solver_init(wg_solver *s)
{
    s->lanes = processor_lanes();
    return 1;
}

void wg_solver_release(wg_solver *s) { (void)s; }

double *wg_solver_memory(wg_solver *s, long k)
{
    enum { EACH = WG_VARIABLES + 2 * WG_BOUNDS };
    /* One spare number tells a checkpoint of merged turbines from one that had them apart. */
    if (WG_MEMBERS > 1 && k-- == 0) return &s->moved;
    if (k < WG_FARM_ROWS) return &s->y[k];
    const long cluster = (k - WG_FARM_ROWS) / EACH, place = (k - WG_FARM_ROWS) % EACH;
    return cluster < WG_CLUSTERS ? WG_QP_FIELD(s, cluster, z) + place * s->lanes : NULL;
}

static void forget(wg_solver *s)
{
    for (int m = 0; m < WG_FARM_ROWS; m++) s->y[m] = 0.0;
    for (int i = 0; i < WG_PADDED(WG_CLUSTERS); i += s->lanes) {
        double *carried = WG_QP_FIELD(s, i, z);
        for (int k = 0; k < (WG_VARIABLES + 2 * WG_BOUNDS) * s->lanes; k++) carried[k] = 0.0;
    }
}

static int solve_qp(wg_solver *s, const wg_farm *f, const wg_parameters *p, double period, int shift)
{
    wg_qp_fill(s, f, p, period);
    s->cap = s->iterations + (int)p->solver_max_iterations;
#if WG_HAS_PATH(8)
    if (s->lanes == 8) return wg_qp_solve_avx512(s, shift);
#endif
#if WG_HAS_PATH(4)
    if (s->lanes == 4) return wg_qp_solve_avx2(s, shift);
#endif
    return wg_qp_solve_baseline(s, shift);
}

#if WG_NONLINEAR
#define PATIENCE 3     /* QPs that take their whole step */
#define SHORTEST 0.125 /* of a step */

static void shorten(wg_solver *s, double length)
{
    for (int i = 0; i < WG_CLUSTERS; i++) {
        double *z = WG_QP_FIELD(s, i, z);
        const double *anchor = WG_QP_FIELD(s, i, anchor);
        for (int k = 0; k < WG_VARIABLES * s->lanes; k += s->lanes) z[k] = anchor[k] + length * (z[k] - anchor[k]);
    }
}

/* Real-time iterations: Gauss-Newton steps from the last plan, moved on by a stage. */
static int solve_problem(wg_solver *s, const wg_farm *f, const wg_parameters *p, double period, int first)
{
    enum { STAGE = WG_VARIABLES / WG_HORIZON };
    for (int i = 0; i < WG_CLUSTERS; i++) {
        double *z = WG_QP_FIELD(s, i, z);
        for (int k = STAGE; k < WG_VARIABLES; k++) z[(k - STAGE) * s->lanes] = z[k * s->lanes];
    }
    for (int m = 1; m < WG_FARM_ROWS; m++)
        if (m % WG_HORIZON) s->y[m - 1] = s->y[m];
    if (first) wg_qp_guess(s, f, p, period);
    int status = solve_qp(s, f, p, period, 1);
    double length = 1.0, before = DBL_MAX;
    for (int k = 1; k < (int)p->solver_linearisations && !(status & WG_FALLBACK); k++) {
        if (s->moved < s->tolerance) break;
        /* Steps that do not shrink are swinging about the solution. */
        if (s->moved > 0.95 * before && k > PATIENCE) length = wg_max(0.5 * length, SHORTEST);
        before = s->moved;
        if (length < 1.0) shorten(s, length);
        status = solve_qp(s, f, p, period, 0);
    }
    return status;
}
#else
static int solve_problem(wg_solver *s, const wg_farm *f, const wg_parameters *p, double period, int first)
{
    return solve_qp(s, f, p, period, !first);
}
#endif

int wg_solve(wg_solver *s, wg_farm *f, const wg_parameters *p, double period, int first)
{
    if (!wg_is_convex(f, p, period)) return WG_FALLBACK | WG_NOT_CONVEX;
    s->tolerance = p->solver_tolerance;
    s->iterations = 0;
    if (first) forget(s);
    const int status = solve_problem(s, f, p, period, first);
    if (!(status & WG_FALLBACK)) wg_qp_take_controls(s, f, p, period);
    f->solver_iterations += s->iterations;
    return status;
}
