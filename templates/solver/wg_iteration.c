/* One MPC step: Gauss-Newton steps from the last plan, as it stands. */
#include "wg_solver.h"

#include "wg_math.h"

#define LEAST_DAMPING 1e-3 /* of the curvature, where the model is not convex */
#define STILL_FAR 100.0    /* of the tolerance, for the last step */
#define SHORTEST 0.05      /* of a step */

/* The copies follow what they copy. The other states reach their first values only with the step. */
static int find_step(wg_solver *s, const wg_given *given, double damping)
{
    enum { OWN = WG_NX - WG_COPIES };
    wg_first_state(given, s->start_gap);
    for (int j = OWN; j < WG_NX; j++) s->nodes[0].z[j] = s->start_gap[j];
    for (int k = 0; k < WG_STAGES; k++)
        for (int j = OWN; j < WG_NX; j++) s->nodes[k + 1].z[j] = s->nodes[k].z[wg_source[j - OWN]];
    for (int j = 0; j < WG_NX; j++) s->start_gap[j] -= s->nodes[0].z[j];
    return wg_find_step(s, given, damping);
}

/* A step that undoes a share of the last one has overshot, by as much as a secant says. */
static double next_length(wg_solver *s, double length, int has_last)
{
    double along = 0.0, size = DBL_MIN;
    for (int k = 0; k < WG_STAGES; k++) {
        for (int j = 0; j < WG_NU; j++) {
            along += s->nodes[k].step[WG_NX + j] * s->last_step[k][j];
            size += wg_square(s->last_step[k][j]);
            s->last_step[k][j] = s->nodes[k].step[WG_NX + j];
        }
    }
    return has_last ? wg_clip(length / wg_max(1.0 - along / size, 0.5), SHORTEST, 1.0) : 1.0;
}

/* Returns how long the whole step is, against the size of each variable; NaN if it is not finite. */
static double take_step(wg_solver *s, double length)
{
    double most = 0.0, sum = 0.0;
    for (wg_node *node = s->nodes; node <= s->nodes + WG_STAGES; node++) {
        double longest = 0.0, total = 0.0;
        for (int j = 0; j < WG_NZ; j++) {
            total += node->z[j] += length * node->step[j];
            if (!WG_REAL_TIME) longest = wg_max(longest, fabs(node->step[j]) / wg_max(fabs(node->z[j]), 1.0));
        }
        most = wg_max(most, longest);
        sum += total;
    }
    return most + 0.0 * sum;
}

static int iterate(wg_solver *s, const wg_given *given)
{
    double length = WG_NONLINEAR && WG_STEP_LENGTH > 0.0 ? WG_STEP_LENGTH : 1.0, damping = 0.0, moved = 0.0;
    int status = WG_FALLBACK, steps = 0;
    for (int k = 0; k < WG_LINEARISATIONS(given->parameters); k++) {
        const int found = find_step(s, given, damping);
        if (found & WG_NOT_CONVEX && WG_NONLINEAR && !WG_REAL_TIME) {
            damping = wg_max(10.0 * damping, LEAST_DAMPING);
            status = steps ? status : found;
            continue;
        }
        status = found;
        if (status & WG_FALLBACK) break;
        if (WG_NONLINEAR && WG_STEP_LENGTH == 0.0) length = next_length(s, length, steps);
        moved = take_step(s, length);
        if (!wg_finite(moved)) return WG_FALLBACK;
        if (!WG_REAL_TIME && moved * (1.0 + damping) < given->parameters->solver_tolerance) break;
        damping = damping > LEAST_DAMPING ? 0.5 * damping : 0.0;
        steps++;
    }
    const int is_far = WG_MUST_CONVERGE && moved > STILL_FAR * given->parameters->solver_tolerance;
    return status == WG_OK && is_far ? WG_SOLVER_CAPPED : status;
}

int wg_solve(wg_solver *s, WG_SIGNALS *signals, int turbine, const wg_parameters *p, double period, int first)
{
    const wg_given given = {signals, turbine, p, period};
    s->iterations = 0;
    for (int k = 0; k <= WG_STAGES && first; k++) wg_guess_node(&given, k, s->nodes[k].z);
    if (first) wg_forget(s);
    const int status = iterate(s, &given);
    for (int k = 0; k <= WG_STAGES && !(status & WG_FALLBACK); k++) wg_take_node(&given, k, s->nodes[k].z);
#if !WG_ON_TURBINE
    signals->solver_iterations += s->iterations;
#endif
    return status;
}
