/* Mehrotra's interior-point method, from a cold start. For each side,
 *
 *     excess + slack - over - compliance dual = 0,   slack dual = over (price - dual) = target,
 *
 * where `over` is zero without a price. Active-set steps take over once it has found which sides hold.
 */

#define START_GAP 1.0 /* of the curvature, or of the greatest gradient if that is more */
#define NEARLY_ALL 0.995
#define NEARER 1e-2 /* of the gap at which the active-set steps failed, before they try again */
#define NEAR_TRIES 3
#define LEAST_GAP 1e-20     /* of the curvature */
#define PATIENCE 12         /* steps, before sides that stay broken count as a conflict */
#define LEAST_CONFLICT 1e-5 /* against a slope of 1 */
#define PAIRS (WG_SIDES * (1.0 + WG_HAS_PRICES))

typedef struct {
    double gap;     /* the mean of the products */
    double broken;  /* the most that a side is */
    double unsure;  /* the most that a side is from either holding or being free */
    double changes; /* in the guess of which hold */
} standing;

static double start(wg_solver *s)
{
    double gap = s->curvature;
    for (int k = 0; k <= WG_STAGES; k++) EACH(j, WG_NZ) gap = wg_max(gap, fabs(s->nodes[k].gradient[j]));
    gap *= START_GAP;
    EACH_SIDE(r) {
        vector slack = SPLAT(1.0);
        RAISE(slack, -AT(s->excess, r));
        RAISE(slack, AT(s->excess, r));
        if (WG_HAS_PRICES) RAISE(slack, 2.0 * gap / PRICE(r));
        AT(s->slack, r) = slack;
        AT(s->dual, r) = gap / slack;
        if (WG_HAS_PRICES) AT(s->over, r) = gap / (PRICE(r) - AT(s->dual, r));
    }
    return gap;
}

/* The step that aims every product at zero. */
static void predict(wg_solver *restrict s)
{
    EACH_SIDE(r) {
        const vector dual = AT(s->dual, r);
        vector yield = AT(s->slack, r) + dual * (AT(s->compliance, r) + s->softness);
        if (WG_HAS_PRICES) yield += dual * AT(s->over, r) / (PRICE(r) - dual);
        AT(s->stiffness, r) = dual / yield;
        AT(s->force, r) = dual + AT(s->stiffness, r) * (AT(s->excess, r) - AT(s->compliance, r) * dual);
    }
}

#define DUAL_STEP(r) (AT(s->force, r) + AT(s->stiffness, r) * AT(s->change, r) - AT(s->dual, r))

/* Aims at a share of the gap, which is less the further that step could go. `second` becomes what
 * the aim adds to each slack's step. */
static void correct(wg_solver *restrict s, double gap)
{
    vector crossing = SPLAT(1.0), products = SPLAT(0.0);
    EACH_SIDE(r) {
        const vector step = DUAL_STEP(r), share = step / AT(s->dual, r);
        RAISE(crossing, -share);
        RAISE(crossing, 1.0 + share);
        products += AT(s->second, r) = -AT(s->slack, r) * (1.0 + share) * step;
        if (WG_HAS_PRICES) {
            const vector nearer = step / (PRICE(r) - AT(s->dual, r));
            RAISE(crossing, nearer);
            RAISE(crossing, 1.0 - nearer);
            products += AT(s->second_over, r) = AT(s->over, r) * (1.0 - nearer) * step;
        }
    }
    const double reach = 1.0 / LARGEST(crossing);
    const double left = wg_clip(1.0 - reach + reach * reach * TOTAL(products) / (PAIRS * gap), 0.0, 1.0);
    const double target = wg_max(left * left * left * gap, LEAST_GAP * s->curvature);
    /* The second-order terms mislead where the step could hardly move. */
    const double trust = wg_min(1.0, 3.0 * reach);
    EACH_SIDE(r) {
        vector push = AT(s->second, r) = (target - trust * AT(s->second, r)) / AT(s->dual, r);
        if (WG_HAS_PRICES)
            push -= AT(s->second_over, r) = (target - trust * AT(s->second_over, r)) / (PRICE(r) - AT(s->dual, r));
        AT(s->force, r) += AT(s->stiffness, r) * push;
    }
}

/* Leaves the steps in `force`, `second` and `second_over`. Returns the share that keeps all positive. */
static double longest_share(wg_solver *restrict s)
{
    vector crossing = SPLAT(NEARLY_ALL);
    EACH_SIDE(r) {
        const vector step = DUAL_STEP(r), share = step / AT(s->dual, r);
        AT(s->force, r) = step;
        AT(s->second, r) -= AT(s->slack, r) * (1.0 + share);
        RAISE(crossing, -share);
        RAISE(crossing, -AT(s->second, r) / AT(s->slack, r));
        if (WG_HAS_PRICES) {
            const vector nearer = step / (PRICE(r) - AT(s->dual, r));
            AT(s->second_over, r) -= AT(s->over, r) * (1.0 - nearer);
            RAISE(crossing, nearer);
            RAISE(crossing, -AT(s->second_over, r) / AT(s->over, r));
        }
    }
    return NEARLY_ALL / LARGEST(crossing);
}

/* A side seems to hold if its slack shrinks faster than its dual. */
static standing move(wg_solver *restrict s, double share)
{
    const vector zero = SPLAT(0.0), one = SPLAT(1.0);
    const double per_dual = 1.0 / s->curvature;
    vector products = zero, broken = zero, unsure = zero, changes = zero;
    advance(s, share);
    EACH_SIDE(r) {
        const vector dual = AT(s->dual, r) + share * AT(s->force, r), slack = AT(s->slack, r) + share * AT(s->second, r);
        vector held = WHERE(dual * AT(s->slack, r) > slack * AT(s->dual, r), one, zero), over = zero;
        if (WG_HAS_PRICES) {
            const vector room = PRICE(r) - dual;
            over = AT(s->over, r) + share * AT(s->second_over, r);
            held = WHERE(over * (PRICE(r) - AT(s->dual, r)) > room * AT(s->over, r), 2.0 * held, held);
            RAISE(unsure, WHERE(over < per_dual * room, over, per_dual * room));
            products += over * room;
            AT(s->over, r) = over;
        }
        RAISE(broken, AT(s->excess, r) - over - AT(s->compliance, r) * dual);
        RAISE(unsure, WHERE(slack < per_dual * dual, slack, per_dual * dual));
        products += slack * dual;
        changes += WHERE(held == AT(s->held, r), zero, one);
        AT(s->held, r) = held;
        AT(s->multiplier, r) = AT(s->dual, r) = dual;
        AT(s->slack, r) = slack;
    }
    const standing now = {TOTAL(products) / PAIRS, LARGEST(broken) + s->open, LARGEST(unsure), TOTAL(changes)};
    return now;
}

static int interior_point(wg_solver *s)
{
    standing now = {start(s), WG_INFINITY, WG_INFINITY, 0.0};
    /* A tolerance of zero asks for the worst case, which has none of the cheaper steps. */
    double near_gap = s->tolerance > 0.0 ? NEARER * now.gap : 0.0;
    int steps = 0, status = WG_SOLVER_CAPPED;
    for (; s->iterations < s->cap; steps++) {
        s->iterations++;
        predict(s);
        if (!factorise(s)) {
            /* Near the end it is rounding that fails, and the point is as good as it will get. */
            if (now.broken + now.unsure > LEAST_CONFLICT) status = WG_FALLBACK | WG_NOT_CONVEX;
            break;
        }
        substitute(s);
        correct(s, now.gap);
        substitute(s);
        const standing next = move(s, longest_share(s));
        if (!wg_finite(next.gap)) {
            status = WG_FALLBACK;
            break;
        }
        now = next;
        if (now.broken + now.unsure < s->tolerance) return WG_OK;
        if (now.gap < near_gap && now.changes <= 2.0) {
            if (active_set(s, NEAR_TRIES) == WG_OK) return WG_OK;
            near_gap = NEARER * now.gap;
        }
    }
    return steps > PATIENCE && now.broken > LEAST_CONFLICT ? WG_FALLBACK | WG_INFEASIBLE : status;
}
