/* One QP: active-set steps from the last one's guess, and the interior-point method if they fail.
 * Each vector path compiles this, with its own WG_PATH_ENTRY. */
#include "wg_stage_vectors.h"

#include "wg_stage_model.h"
#if WG_INTEGRATED
#include "wg_stage_integrator.h"
#endif

#include "wg_stage_riccati.h"

#include "wg_stage_active_set.h"
#include "wg_stage_interior.h"

#define GREATEST_STIFFNESS 1e9 /* of the curvature. From stiffer, rounding spoils the factor. */
#define MOST_TRIES 8
#define NO_PRICE 1e30

/* Returns whether every number is finite. A side that a node lacks is one that always holds. */
static int linearise(wg_solver *restrict s, const wg_given *given)
{
    vector sum = SPLAT(0.0);
    double total = s->negative_weights = 0.0;
    for (wg_node *node = s->nodes; node <= s->nodes + WG_STAGES; node++) {
        EACH(j, WG_NZ) node->step[j] = node->gradient[j] = 0.0;
        EACH(e, WG_HESSIAN_ENTRIES) node->hessian[e + 1] = 0.0;
    }
    EACH_SIDE(r) {
        AT(s->excess, r) = SPLAT(-1.0);
        if (WG_HAS_PRICES) AT(s->price, r) = SPLAT(NO_PRICE);
    }
    add_terms(s, given);
    add_advance(s, given);
#if WG_INTEGRATED
    /* The last lanes may repeat some stages. */
    for (int k = 0; k < WG_STAGES; k += ABREAST) integrate(s, given, k + ABREAST < WG_STAGES ? k : WG_STAGES - ABREAST);
#endif
    for (wg_node *node = s->nodes; node < s->nodes + WG_STAGES; node++)
        EACH(i, WG_NX) EACH_VECTOR(q, WG_ROW) sum += AT(node->dynamics[i], q);
    for (wg_node *node = s->nodes; node <= s->nodes + WG_STAGES; node++) {
        double part = 0.0;
        if (node > s->nodes) EACH(i, WG_NX) node[-1].dynamics[i][WG_NZ] -= node->z[i];
        EACH(j, WG_NZ) part += node->gradient[j] + node->hessian[HESSIAN_AT(j, j)];
        total += part;
    }
    EACH_SIDE(r) sum += AT(s->excess, r);
    EACH(j, WG_NX) total += s->start_gap[j];
    return wg_finite(total + TOTAL(sum));
}

/* Weights may lie many orders apart, so it is midway between them on a log scale. */
static double typical_curvature(const wg_solver *s)
{
    double least = WG_INFINITY, most = 0.0, entries[WG_NZ] = {0.0};
    for (int k = 0; k < WG_STAGES; k++) EACH(j, WG_NZ) entries[j] += fabs(s->nodes[k].hessian[HESSIAN_AT(j, j)]);
    EACH(j, WG_NZ) most = wg_max(most, entries[j] += fabs(s->nodes[WG_STAGES].hessian[HESSIAN_AT(j, j)]));
    EACH(j, WG_NZ) least = entries[j] > 1e-10 * most ? wg_min(least, entries[j]) : least;
    return most > 0.0 ? sqrt(least * most) / WG_STAGES : 1.0;
}

int WG_PATH_ENTRY(wg_solver *s, const wg_given *given, double damping)
{
    if (!linearise(s, given)) return WG_FALLBACK;
    if (s->negative_weights != 0.0) return WG_FALLBACK | WG_NOT_CONVEX;
    s->curvature = typical_curvature(s);
    s->softness = 1.0 / (GREATEST_STIFFNESS * s->curvature);
    s->open = 1.0;
    for (int k = 0; k <= WG_STAGES && damping > 0.0; k++)
        EACH(j, WG_NZ) s->nodes[k].hessian[HESSIAN_AT(j, j)] += damping * s->curvature;
    const int status = active_set(s, s->tolerance > 0.0 ? MOST_TRIES : 1);
    if (status == WG_NOT_CONVEX && s->open == 1.0) {
        /* Rounding beside a stiff side can spoil a pivot too, so the test is without them. */
        EACH_SIDE(r) AT(s->stiffness, r) = SPLAT(0.0);
        if (!factorise(s)) return WG_FALLBACK | WG_NOT_CONVEX;
    }
    return status == WG_OK ? WG_OK : interior_point(s);
}
