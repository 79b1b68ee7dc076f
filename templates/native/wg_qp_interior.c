/* Mehrotra's predictor-corrector interior-point method, from a cold start.
 *
 * For each side of a bound, with sign +1 for the upper one and -1 for the lower,
 *     sign (value - bound) + slack - give dual = 0,   slack dual = 0,   slack, dual >= 0.
 */
#include "wg_solver.h"

#define START_STIFFNESS 1.0
#define START_GAP 1.0
#define START_SLACK 0.1
#define TO_BOUNDARY 0.995
#define REACH 1e3 /* problems are per-unit, so no solution is this far away */
#define LEAST_CONFLICT 1e-9 /* per-unit; less may be rounding */
#define LEAST_GAP 1e-24 /* of the curvature; far below any tolerance, and far above underflow */

static const double signs[2] = {1.0, -1.0};

static inline wg_lane residual(const wg_qp_group *g, int r, int k, const wg_qp_side *side)
{
    const wg_lane outside = k ? g->data.low[r] - g->value[r] : g->value[r] - g->data.high[r];
    return outside + side->slack - g->data.give[r] * side->dual;
}

/* Starts inside the bounds' slacks, with duals as large as the cost's pull on them. */
static void start(wg_solver *s)
{
    const wg_lane zero = wg_splat(0.0);
    for (int m = 0; m < WG_FARM_ROWS; m++) s->y[m] = 0.0;
    for (wg_qp_group *g = s->group; g < s->group + WG_GROUPS; g++) {
        for (int k = 0; k < WG_VARIABLES; k++) g->z[k] = zero;
        for (int r = 0; r < WG_BOUNDS; r++) {
            const wg_lane width = g->data.high[r] - g->data.low[r];
            g->stiffness[r] = START_STIFFNESS * s->curvature / (width * width + 0.01);
            g->force[r] = -0.5 * g->stiffness[r] * (g->data.high[r] + g->data.low[r]);
        }
    }
    wg_qp_factor(s);
    wg_qp_newton(s);
    wg_lane pull = wg_splat(s->curvature);
    for (int m = 0; m < WG_FARM_ROWS; m++) s->y[m] = s->dy[m];
    for (wg_qp_group *g = s->group; g < s->group + WG_GROUPS; g++) {
        for (int k = 0; k < WG_VARIABLES; k++) g->z[k] = g->dz[k];
        for (int r = 0; r < WG_BOUNDS; r++) {
            g->value[r] = g->change[r];
            pull = wg_lane_max(pull, wg_lane_abs(g->force[r] + g->stiffness[r] * g->change[r]));
        }
    }
    const double gap = START_GAP * wg_lanes_max(pull);
    for (int group = 0; group < WG_GROUPS; group++) {
        const wg_qp_group *g = &s->group[group];
        for (int r = 0; r < WG_BOUNDS; r++) {
            wg_qp_side *sides = s->sides[group][r];
            sides[0].slack = wg_lane_max(g->data.high[r] - g->value[r], wg_splat(START_SLACK));
            sides[1].slack = wg_lane_max(g->value[r] - g->data.low[r], wg_splat(START_SLACK));
            for (int k = 0; k < 2; k++) sides[k].dual = gap / sides[k].slack;
        }
    }
}

/* Sets up the step toward slack dual = target; the corrector adds the predictor's curvature. */
static inline void aim(wg_solver *s, int corrector, double target)
{
    for (int group = 0; group < WG_GROUPS; group++) {
        wg_qp_group *g = &s->group[group];
        for (int r = 0; r < WG_BOUNDS; r++) {
            wg_lane stiffness = wg_splat(0.0), force = stiffness;
            WG_UNROLL
            for (int k = 0; k < 2; k++) {
                wg_qp_side *side = &s->sides[group][r][k];
                wg_lane wanted = -side->slack * side->dual;
                if (corrector) wanted += target - side->d_slack * side->d_dual;
                else side->inverse = 1.0 / (side->slack + side->dual * (g->data.give[r] + s->softness));
                side->d_dual = (side->dual * residual(g, r, k, side) + wanted) * side->inverse;
                stiffness += side->dual * side->inverse;
                force += signs[k] * (side->dual + side->d_dual);
            }
            g->stiffness[r] = stiffness;
            g->force[r] = force;
        }
    }
}

typedef struct {
    double step;             /* the longest, up to 1, that keeps slacks and duals positive */
    double gap, slope, bend; /* the mean of slack dual is gap + slope step + bend step^2 */
    double error;            /* how far the whole step is from a solution, in units of z */
} prospect;

static inline prospect complete(wg_solver *s)
{
    const wg_lane zero = wg_splat(0.0);
    const double per_dual = 1.0 / s->curvature;
    wg_lane shrink = zero, gap = zero, slope = zero, bend = zero, error = zero;
    for (int group = 0; group < WG_GROUPS; group++) {
        const wg_qp_group *g = &s->group[group];
        for (int k = 0; k < WG_VARIABLES; k++) error = wg_lane_max(error, wg_lane_abs(g->dz[k]));
        for (int r = 0; r < WG_BOUNDS; r++) {
            WG_UNROLL
            for (int k = 0; k < 2; k++) {
                wg_qp_side *side = &s->sides[group][r][k];
                const wg_lane slack = side->slack, dual = side->dual, outward = signs[k] * g->change[r];
                const wg_lane d_dual = side->d_dual + dual * side->inverse * outward;
                const wg_lane off = s->softness * d_dual;
                const wg_lane d_slack = g->data.give[r] * d_dual + off - residual(g, r, k, side) - outward;
                const wg_lane product = slack * dual, by_slack = d_slack * dual, by_dual = d_dual * slack;
                side->d_dual = d_dual;
                side->d_slack = d_slack;
                shrink = wg_lane_max(shrink, wg_lane_max(-by_slack, -by_dual) / product);
                gap += product;
                slope += by_slack + by_dual;
                bend += d_slack * d_dual;
                /* At a solution one of the two is zero, and neither is negative. */
                const wg_lane least = wg_lane_max(-(slack + d_slack), -(dual + d_dual) * per_dual);
                error = wg_lane_max(error, wg_lane_max(wg_lane_abs(least), wg_lane_abs(off)));
            }
        }
    }
    const double count = 2.0 * WG_GROUPS * WG_LANES * WG_BOUNDS;
    prospect p = {1.0 / wg_max(wg_lanes_max(shrink), 1.0), wg_lanes_sum(gap) / count,
                  wg_lanes_sum(slope) / count, wg_lanes_sum(bend) / count, wg_lanes_max(error)};
    return p;
}

static void advance(wg_solver *s, double step)
{
    for (int m = 0; m < WG_FARM_ROWS; m++) s->y[m] += step * s->dy[m];
    for (int group = 0; group < WG_GROUPS; group++) {
        wg_qp_group *g = &s->group[group];
        for (int k = 0; k < WG_VARIABLES; k++) g->z[k] += step * g->dz[k];
        for (int r = 0; r < WG_BOUNDS; r++) {
            g->value[r] += step * g->change[r];
            for (wg_qp_side *side = s->sides[group][r]; side < s->sides[group][r] + 2; side++) {
                side->slack += step * side->d_slack;
                side->dual += step * side->d_dual;
            }
        }
    }
}

/* Farkas: where hard bounds conflict, their duals grow in a direction whose forces cancel. No step
 * of up to REACH can then mend what those bounds are broken by. */
static int proved_infeasible(wg_solver *s)
{
    const wg_lane zero = wg_splat(0.0);
    wg_lane broken = zero, total = zero;
    for (int group = 0; group < WG_GROUPS; group++) {
        wg_qp_group *g = &s->group[group];
        for (int r = 0; r < WG_BOUNDS; r++) {
            const wg_qp_side *sides = s->sides[group][r];
            const wg_lane up = WG_WHERE(g->data.give[r] == zero, wg_lane_max(sides[0].d_dual, zero), zero);
            const wg_lane down = WG_WHERE(g->data.give[r] == zero, wg_lane_max(sides[1].d_dual, zero), zero);
            g->force[r] = up - down;
            total += up + down;
            broken += up * (g->value[r] - g->data.high[r]) + down * (g->data.low[r] - g->value[r]);
        }
    }
    const double excess = wg_lanes_sum(broken) - LEAST_CONFLICT * wg_lanes_sum(total);
    return excess > 0.0 && excess > REACH * wg_qp_net_force(s);
}

static void remember_best(wg_solver *s)
{
    for (int group = 0; group < WG_GROUPS; group++)
        for (int k = 0; k < WG_VARIABLES; k++)
            s->best[group][k] = s->group[group].z[k] + s->group[group].dz[k];
}

/* Leaves the best point, and the bounds that hold there as the next solve's guess. */
static void finish(wg_solver *s)
{
    const wg_lane zero = wg_splat(0.0), one = wg_splat(1.0);
    for (int group = 0; group < WG_GROUPS; group++) {
        wg_qp_group *g = &s->group[group];
        for (int k = 0; k < WG_VARIABLES; k++) g->z[k] = s->best[group][k];
        for (int r = 0; r < WG_BOUNDS; r++) {
            const wg_qp_side *upper = &s->sides[group][r][0], *lower = upper + 1;
            g->side[r] = WG_WHERE(upper->dual > s->curvature * upper->slack, one, zero) -
                         WG_WHERE(lower->dual > s->curvature * lower->slack, one, zero);
            g->multiplier[r] = g->side[r] * g->side[r] * (upper->dual - lower->dual);
        }
    }
}

int wg_qp_interior(wg_solver *s, int cap)
{
    double least_error = DBL_MAX;
    start(s);
    while (s->iterations < cap) {
        s->iterations++;
        aim(s, 0, 0.0);
        wg_qp_factor(s);
        wg_qp_newton(s);
        const prospect predicted = complete(s);
        if (!wg_finite(predicted.slope)) break;
        if (predicted.error < least_error) {
            least_error = predicted.error;
            remember_best(s);
        }
        if (least_error < s->tolerance) break;
        if (proved_infeasible(s)) return WG_FALLBACK | WG_INFEASIBLE;

        const double step = predicted.step;
        const double left = 1.0 + step * (predicted.slope + step * predicted.bend) / predicted.gap;
        aim(s, 1, wg_max(left * left * left * predicted.gap, LEAST_GAP * s->curvature));
        wg_qp_newton(s);
        advance(s, TO_BOUNDARY * complete(s).step);
    }
    finish(s);
    if (least_error < s->tolerance) return WG_OK;
    return s->iterations < cap || least_error == DBL_MAX ? WG_FALLBACK : WG_SOLVER_CAPPED;
}
