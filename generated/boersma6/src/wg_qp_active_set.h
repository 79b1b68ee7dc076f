/* A primal-dual active-set method: hold the bounds in `side`, solve, and correct the guess.
 * From a good guess it ends in a few steps. From a poor one it holds bounds that conflict, and then
 * gets worse with each step, so it gives up early. */

#define MOST_TRIES 12 /* guesses; the steps that refine the last one do not count */
#define MOST_CHANGES 0.25 /* of the guess in one step, for each unknown, while held bounds conflict */
#define LONGEST_STEP 2.0 /* per-unit, while they conflict */
#define CONFLICT 0.01 /* per-unit; held bounds that are off by more cannot all hold */

typedef struct {
    double length; /* NaN if the step is not finite */
    double changes;
    int conflict;
} progress;

/* A held bound's multiplier is its stiffness times its stretch. */
static inline wg_lane held_stiffness(const wg_solver *s, const wg_qp_group *g, int r)
{
    const wg_lane zero = wg_splat(0.0);
    const wg_lane held =
        WG_HAS_SOFT_BOUNDS ? 1.0 / (WG_DATA(g, compliance, r) + s->softness) : wg_splat(1.0 / s->softness);
    return WG_WHERE(g->side[r] != zero, held, zero);
}

static inline wg_lane stretch(const wg_solver *s, const wg_qp_group *g, int r)
{
    const wg_lane bound = WG_WHERE(g->side[r] > wg_splat(0.0), WG_DATA(g, high, r), WG_DATA(g, low, r));
    return g->value[r] - bound + s->softness * g->multiplier[r];
}

static void hold_bounds(wg_solver *s, int refactor)
{
    begin(s, refactor);
    for (int group = 0; group < WG_GROUPS; group++) {
        const wg_qp_group *g = WG_GROUP(s, group);
        wg_lane stiffness[WG_BOUNDS], force[WG_BOUNDS];
        for (int r = 0; r < WG_BOUNDS; r++) {
            stiffness[r] = held_stiffness(s, g, r);
            force[r] = stiffness[r] * stretch(s, g, r);
        }
        eliminate(s, group, stiffness, force, refactor);
    }
    couple(s, refactor);
}

/* 1 above a bound, and -1 below it. */
static inline wg_lane broken_side(const wg_qp_group *g, int r, wg_lane value, wg_lane slack)
{
    const wg_lane zero = wg_splat(0.0), one = wg_splat(1.0);
    return WG_WHERE(value > WG_DATA(g, high, r) + slack, one, zero) -
           WG_WHERE(value < WG_DATA(g, low, r) - slack, one, zero);
}

/* A long step breaks a soft bound and the hard one beyond it. Held together, they would pull the
 * neighbours far off, and the guesses would go round. So the hard ones wait for a step. */
static inline wg_lane newly_soft(const wg_qp_group *g, const wg_lane *change, wg_lane slack)
{
    const wg_lane zero = wg_splat(0.0);
    wg_lane count = zero;
    for (int r = 0; WG_HAS_SOFT_BOUNDS && r < WG_BOUNDS; r++) {
        if (!wg_compliance_at[r]) continue;
        const wg_lane broken = broken_side(g, r, g->value[r] + change[r], slack);
        count += WG_WHERE(g->side[r] == zero, broken * broken, zero);
    }
    return count;
}

/* Takes the whole step. The groups go last to first, since the last are still in the cache. */
static progress correct_guess(wg_solver *restrict s)
{
    const wg_lane zero = wg_splat(0.0);
    const wg_lane slack = wg_splat(s->tolerance), pull = wg_splat(-s->tolerance * s->curvature);
    wg_lane length = zero, off = zero;
    wg_sum finite = {{zero}}, changes = {{zero}};
    for (int group = WG_GROUPS - 1; group >= 0; group--) {
        wg_qp_group *g = WG_GROUP(s, group);
        wg_lane dz[WG_VARIABLES], change[WG_BOUNDS], changed = zero, sum = zero;
        substitute(s, group, dz, change);
        for (int k = 0; k < WG_VARIABLES; k++) {
            sum += g->z[k] += dz[k];
            length = wg_lane_max(length, wg_lane_abs(dz[k]));
        }
        const wg_lane soft = newly_soft(g, change, slack);
        for (int r = 0; r < WG_BOUNDS; r++) {
            const wg_lane value = g->value[r] + change[r], side = g->side[r];
            const wg_lane multiplier = held_stiffness(s, g, r) * (stretch(s, g, r) + change[r]);
            wg_lane broken = broken_side(g, r, value, slack);
            if (WG_HAS_SOFT_BOUNDS && !wg_compliance_at[r]) broken = WG_WHERE(soft > zero, zero, broken);
            const wg_lane kept = WG_WHERE(side * multiplier < pull, zero, side);
            g->side[r] = WG_WHERE(side != zero, kept, broken);
            changed += (g->side[r] - side) * (g->side[r] - side);
            off = wg_lane_max(off, wg_lane_abs(multiplier - g->multiplier[r]));
            g->value[r] = value;
            g->multiplier[r] = multiplier * kept * kept;
        }
        WG_PART(finite.part, group) += sum * 0.0;
        WG_PART(changes.part, group) += changed;
    }
    for (int m = 0; m < WG_FARM_ROWS; m++) s->y[m] += s->dy[m];
    /* A held bound is still off by the softness times the change of its multiplier. */
    const double held_off = s->softness * wg_lanes_max(off);
    const progress made = {wg_max(wg_lanes_max(length), held_off) + wg_take_total(finite.each),
                           wg_take_total(changes.each), held_off > CONFLICT};
    return made;
}

/* Returns whether it found the solution. */
static int active_set(wg_solver *s, int tries)
{
    int refactor = 1;
    for (int steps = (s->cap - s->iterations) / 3; steps > 0 && tries >= refactor; steps--) {
        tries -= refactor;
        s->iterations++;
        hold_bounds(s, refactor);
        const progress made = correct_guess(s);
        const int lost = made.changes > MOST_CHANGES * WG_UNKNOWNS || made.length > LONGEST_STEP;
        if (!wg_finite(made.length) || (made.conflict && lost)) return 0;
        if (made.changes == 0.0 && made.length < s->tolerance) return 1;
        /* A tolerance of zero asks for the worst case, in which every step factorises. */
        refactor = made.changes != 0.0 || s->tolerance == 0.0;
    }
    return 0;
}
