/* A primal-dual interior-point method, from a cold start.
 *
 * For each side of a bound, with `outside` the distance by which the bound is broken,
 *     outside + slack - compliance dual = 0,   slack dual = target,   slack, dual >= 0.
 *
 * The usual method shortens the whole step to keep every slack and dual positive, so one bound
 * among thousands holds the farm back. This one takes the whole step, and stops only the slacks
 * and duals that would cross zero just short of it. That needs one solve a step, and no search for
 * its length. It has no proof of convergence: a result counts only by its own error.
 * Its last digits come slowly where a bound barely holds, so active-set steps take over near the end.
 */

#define START_SLACK 0.5
#define START_GAP 60.0 /* of the greatest pull on a bound */
#define FARM_GAP 0.2 /* of the pull that the farm's rows can have, if that is more */
#define MOST_AIM 0.06 /* the target is a share of the gap: more while many steps are cut short */
#define LEAST_AIM 0.015
#define AIM_PER_CUT 5.0
#define KEPT 0.3 /* of the aim: the least that is left of a slack, or twice that of a dual */
#define OVERSHOOT 0.1 /* the share of a product that counts toward the gap, where it is negative */
#define NEAR_ERROR 0.01 /* per-unit; the active-set steps take over below this error... */
#define NEAR_GAP 1e-7 /* ...and this gap, of the curvature */
#define NEARER 1e-3 /* of the gap at which they failed, before they try again */
#define NEAR_TRIES 5
#define PATIENCE 12 /* steps, before one that gains little is checked for infeasibility */
#define LEAST_GAP 1e-24 /* of the curvature; far below any tolerance, and far above underflow */
#define REACH 1e3 /* problems are per-unit, so no solution is this large */
#define LEAST_CONFLICT 1e-9 /* per-unit; less may be rounding */

typedef struct {
    double gap;   /* the mean of slack dual */
    double cut;   /* the share of sides whose step was cut short */
    double error; /* how far this is from a solution, in units of z; NaN if it is not finite */
} standing;

/* Side 0 is the upper one. A soft bound has moved by compliance dual. */
static inline wg_lane outside(const wg_qp_group *g, int r, int k)
{
    const wg_lane hard = k ? WG_DATA(g, low, r) - g->value[r] : g->value[r] - WG_DATA(g, high, r);
    return WG_HAS_SOFT_BOUNDS ? hard - WG_DATA(g, compliance, r) * g->sides[r][k].dual : hard;
}

static inline wg_lane yielding(const wg_solver *s, const wg_qp_group *g, int r)
{
    return WG_HAS_SOFT_BOUNDS ? WG_DATA(g, compliance, r) + s->softness : wg_splat(s->softness);
}

/* Of each side's pivot. One division serves both, and costs a large farm less than storing them. */
static inline void inverses(const wg_solver *s, const wg_qp_group *g, int r, wg_lane inverse[2])
{
    const wg_qp_side *up = &g->sides[r][0], *down = up + 1;
    const wg_lane compliance = yielding(s, g, r);
    const wg_lane a = up->slack + up->dual * compliance, b = down->slack + down->dual * compliance;
    const wg_lane both = 1.0 / (a * b);
    inverse[0] = both * b;
    inverse[1] = both * a;
}

/* On a typical variable, were all of them off by one. It grows with the farm, and from a gap far
 * below it the multipliers overshoot for dozens of steps. */
static double farm_pull(const wg_solver *s)
{
    double most = 0.0;
    for (int m = 0; m < WG_FARM_ROWS; m++) {
        wg_sum sizes = {{wg_splat(0.0)}};
        for (int group = 0; group < WG_GROUPS; group++)
            for (int k = wg_farm_start[m]; k < wg_farm_start[m + 1]; k++)
                WG_PART(sizes.part, group) += wg_lane_abs(WG_DATA(WG_GROUP(s, group), farm, k));
        const double terms = WG_CLUSTERS * WG_FARM_WIDTH(m);
        most = wg_max(most, wg_square(wg_take_total(sizes.each)) / (terms * s->farm_compliance[m]));
    }
    return most;
}

/* Starts where weak springs to the middle of each bound balance the cost. Returns the gap. */
static double start(wg_solver *s)
{
    wg_lane pull = wg_splat(s->curvature);
    for (int m = 0; m < WG_FARM_ROWS; m++) s->y[m] = 0.0;
    for (wg_qp_group *g = WG_GROUP(s, 0); g < WG_GROUP(s, WG_GROUPS); g++)
        for (int k = 0; k < WG_VARIABLES; k++) g->z[k] = wg_splat(0.0);
    begin(s, 1);
    for (int group = 0; group < WG_GROUPS; group++) {
        /* Until the method ends, these two are free to hold the springs. */
        wg_qp_group *g = WG_GROUP(s, group);
        wg_lane *stiffness = g->side, *force = g->multiplier;
        for (int r = 0; r < WG_BOUNDS; r++) {
            const wg_lane low = WG_DATA(g, low, r), high = WG_DATA(g, high, r);
            stiffness[r] = s->curvature / ((high - low) * (high - low) + 0.01);
            force[r] = -0.5 * stiffness[r] * (high + low);
        }
        eliminate(s, group, stiffness, force, 1);
    }
    couple(s, 1);
    for (int m = 0; m < WG_FARM_ROWS; m++) s->y[m] = s->dy[m];
    for (int group = 0; group < WG_GROUPS; group++) {
        wg_qp_group *g = WG_GROUP(s, group);
        substitute(s, group, g->z, g->value);
        for (int r = 0; r < WG_BOUNDS; r++)
            pull = wg_lane_max(pull, wg_lane_abs(g->multiplier[r] + g->side[r] * g->value[r]));
    }
    const double gap = wg_max(START_GAP * wg_lanes_max(pull), FARM_GAP * farm_pull(s));
    for (wg_qp_group *g = WG_GROUP(s, 0); g < WG_GROUP(s, WG_GROUPS); g++) {
        for (int r = 0; r < WG_BOUNDS; r++) {
            wg_qp_side *sides = g->sides[r];
            sides[0].slack = wg_lane_max(WG_DATA(g, high, r) - g->value[r], wg_splat(START_SLACK));
            sides[1].slack = wg_lane_max(g->value[r] - WG_DATA(g, low, r), wg_splat(START_SLACK));
            for (int k = 0; k < 2; k++) sides[k].dual = gap / sides[k].slack;
        }
    }
    return gap;
}

static void aim_at(wg_solver *restrict s, double target)
{
    begin(s, 1);
    for (int group = 0; group < WG_GROUPS; group++) {
        wg_qp_group *g = WG_GROUP(s, group);
        wg_lane stiffness[WG_BOUNDS], force[WG_BOUNDS];
        for (int r = 0; r < WG_BOUNDS; r++) {
            const wg_qp_side *up = &g->sides[r][0], *down = up + 1;
            const wg_lane above = outside(g, r, 0), below = outside(g, r, 1);
            wg_lane inverse[2];
            inverses(s, g, r, inverse);
            stiffness[r] = up->dual * inverse[0] + down->dual * inverse[1];
            force[r] = (up->dual + (up->dual * above + target) * inverse[0]) -
                       (down->dual + (down->dual * below + target) * inverse[1]);
        }
        eliminate(s, group, stiffness, force, 1);
    }
    couple(s, 1);
}

static standing step_to(wg_solver *restrict s, double target, double kept)
{
    const wg_lane zero = wg_splat(0.0), one = wg_splat(1.0);
    const double per_dual = 1.0 / s->curvature;
    wg_sum gaps = {{zero}}, cuts = {{zero}};
    wg_lane errors = zero;
    for (int group = WG_GROUPS - 1; group >= 0; group--) {
        wg_qp_group *g = WG_GROUP(s, group);
        wg_lane dz[WG_VARIABLES], change[WG_BOUNDS], gap = zero, cut = zero, error = zero;
        substitute(s, group, dz, change);
        for (int k = 0; k < WG_VARIABLES; k++) {
            g->z[k] += dz[k];
            gap += 0.0 * dz[k];
            error = wg_lane_max(error, wg_lane_abs(dz[k]));
        }
        for (int r = 0; r < WG_BOUNDS; r++) {
            wg_lane inverse[2], products[2], crossed[2], wrong[2];
            inverses(s, g, r, inverse);
            WG_UNROLL
            for (int k = 0; k < 2; k++) {
                wg_qp_side *side = &g->sides[r][k];
                const wg_lane out = k ? outside(g, r, k) - change[r] : outside(g, r, k) + change[r];
                const wg_lane d_dual = (side->dual * out + target) * inverse[k];
                const wg_lane slack = yielding(s, g, r) * d_dual - out, dual = side->dual + d_dual;
                /* At a solution one of the two is zero, and neither is negative. */
                const wg_lane least = wg_lane_max(-slack, dual * -per_dual);
                crossed[k] = WG_WHERE(least > zero, one, zero);
                wrong[k] = wg_lane_max(wg_lane_abs(least), wg_lane_abs(s->softness * d_dual));
                side->slack = wg_lane_max(slack, kept * side->slack);
                side->dual = wg_lane_max(dual, 2.0 * kept * side->dual);
                products[k] = wg_lane_max(side->slack * side->dual, -OVERSHOOT * slack * dual);
            }
            g->value[r] += change[r];
            gap += products[0] + products[1];
            cut += crossed[0] + crossed[1];
            error = wg_lane_max(error, wg_lane_max(wrong[0], wrong[1]));
        }
        WG_PART(gaps.part, group) += wg_clusters_only(gap, group);
        WG_PART(cuts.part, group) += wg_clusters_only(cut, group);
        errors = wg_lane_max(errors, wg_clusters_only(error, group));
    }
    for (int m = 0; m < WG_FARM_ROWS; m++) s->y[m] += s->dy[m];
    const double sides = 2.0 * WG_CLUSTERS * WG_BOUNDS, gap = wg_take_total(gaps.each) / sides;
    const standing now = {gap, wg_take_total(cuts.each) / sides, wg_lanes_max(errors) + 0.0 * gap};
    return now;
}

/* Farkas: where hard bounds conflict, they settle at the least that they can be broken by, and those
 * amounts are forces that cancel. No z within REACH can then mend them. */
static int proved_infeasible(wg_solver *s)
{
    const wg_lane zero = wg_splat(0.0);
    wg_sum broken = {{zero}};
    wg_lane furthest = zero;
    prepare(s); /* long steps leave rounding in `value` */
    for (int group = 0; group < WG_GROUPS; group++) {
        wg_qp_group *g = WG_GROUP(s, group);
        for (int k = 0; k < WG_VARIABLES; k++) furthest = wg_lane_max(furthest, wg_lane_abs(g->z[k]));
        for (int r = 0; r < WG_BOUNDS; r++) {
            if (wg_compliance_at[r]) {
                g->multiplier[r] = zero;
                continue;
            }
            const wg_lane up = wg_lane_max(outside(g, r, 0), zero), down = wg_lane_max(outside(g, r, 1), zero);
            g->multiplier[r] = up - down;
            WG_PART(broken.part, group) += up * (up - LEAST_CONFLICT) + down * (down - LEAST_CONFLICT);
        }
    }
    const double excess = wg_take_total(broken.each);
    return excess > 0.0 && wg_lanes_max(furthest) < REACH && excess > 2.0 * REACH * net_force(s);
}

static void remember_best(wg_solver *s)
{
    for (wg_qp_group *g = WG_GROUP(s, 0); g < WG_GROUP(s, WG_GROUPS); g++)
        for (int k = 0; k < WG_VARIABLES; k++) g->best[k] = g->z[k];
}

/* Leaves the best point, and the bounds that hold there as the next solve's guess. */
static void finish(wg_solver *s)
{
    const wg_lane zero = wg_splat(0.0), one = wg_splat(1.0);
    for (int group = 0; group < WG_GROUPS; group++) {
        wg_qp_group *g = WG_GROUP(s, group);
        for (int k = 0; k < WG_VARIABLES; k++) g->z[k] = g->best[k];
        for (int r = 0; r < WG_BOUNDS; r++) {
            const wg_qp_side *up = &g->sides[r][0], *down = up + 1;
            const wg_lane side = WG_WHERE(up->dual > s->curvature * up->slack, one, zero) -
                                 WG_WHERE(down->dual > s->curvature * down->slack, one, zero);
            g->side[r] = wg_clusters_only(side, group);
            g->multiplier[r] = wg_clusters_only(side * side * (up->dual - down->dual), group);
        }
    }
}

/* From the best point. If it fails, that point is left as it was. */
static int cross_over(wg_solver *s)
{
    double y[WG_FARM_ROWS];
    for (int m = 0; m < WG_FARM_ROWS; m++) y[m] = s->y[m];
    finish(s);
    if (active_set(s, NEAR_TRIES)) return 1;
    for (int m = 0; m < WG_FARM_ROWS; m++) s->y[m] = y[m];
    finish(s);
    prepare(s);
    return 0;
}

static int interior_point(wg_solver *s)
{
    /* A tolerance of zero asks for the worst case, which has none of the cheaper steps. */
    double least_error = DBL_MAX, near_gap = s->tolerance > 0.0 ? NEAR_GAP * s->curvature : 0.0;
    standing now = {start(s), 1.0, DBL_MAX};
    for (int steps = 1; s->iterations < s->cap && !(least_error < s->tolerance); steps++) {
        const double aim = wg_clip(AIM_PER_CUT * now.cut, LEAST_AIM, MOST_AIM);
        const double target = wg_max(aim * now.gap, LEAST_GAP * s->curvature);
        s->iterations++;
        aim_at(s, target);
        now = step_to(s, target, KEPT * aim);
        if (!wg_finite(now.error)) return WG_FALLBACK;
        if (now.error < least_error) remember_best(s);
        if (steps > PATIENCE && now.error > 0.5 * least_error && proved_infeasible(s))
            return WG_FALLBACK | WG_INFEASIBLE;
        if (now.gap < near_gap && now.error < wg_min(least_error, NEAR_ERROR) && now.error > 100.0 * s->tolerance) {
            if (cross_over(s)) return WG_OK;
            near_gap = NEARER * now.gap;
        }
        least_error = wg_min(least_error, now.error);
    }
    finish(s);
    return least_error < s->tolerance ? WG_OK : WG_SOLVER_CAPPED;
}
