/* A primal-dual active-set method: hold the sides in `held`, solve, and correct the guess.
 * From a good guess it ends in a step or two. It moves only once a guess has proved right. */

#define PRICE(r) (WG_HAS_PRICES ? AT(s->price, r) : SPLAT(WG_INFINITY))

/* A held side's multiplier is its stiffness times its stretch. */
static void hold_sides(wg_solver *s)
{
    const vector zero = SPLAT(0.0), one = SPLAT(1.0);
    EACH_SIDE(r) {
        const vector stiffness = WHERE(AT(s->held, r) == one, 1.0 / (AT(s->compliance, r) + s->softness), zero);
        const vector force = stiffness * (AT(s->excess, r) + s->softness * AT(s->multiplier, r));
        AT(s->stiffness, r) = stiffness;
        AT(s->force, r) = WG_HAS_PRICES ? WHERE(AT(s->held, r) > one, PRICE(r), force) : force;
    }
}

/* Returns how many sides change. `off` is how far the held ones are from their limits. */
static double correct_guess(wg_solver *restrict s, double *off)
{
    const vector zero = SPLAT(0.0), one = SPLAT(1.0), two = SPLAT(2.0);
    const vector slack = SPLAT(0.1 * s->tolerance), pull = SPLAT(0.01 * s->tolerance * s->curvature);
    vector changes = zero, moved = zero;
    EACH_SIDE(r) {
        const vector excess = AT(s->excess, r) + AT(s->change, r), was = AT(s->held, r);
        const vector multiplier = AT(s->force, r) + AT(s->stiffness, r) * AT(s->change, r);
        vector held = WHERE(was == zero, WHERE(excess > slack, one, zero), WHERE(multiplier < -pull, zero, one));
        if (WG_HAS_PRICES) {
            held = WHERE(multiplier > PRICE(r) + pull, two, held);
            held = WHERE(was == two, WHERE(excess < -slack, one, two), held);
        }
        const vector gain = WHERE(was == one, multiplier - AT(s->multiplier, r), zero);
        RAISE(moved, gain * gain);
        changes += WHERE(held == was, zero, one);
        AT(s->held, r) = held;
        AT(s->force, r) = multiplier;
    }
    *off = s->softness * sqrt(LARGEST(moved));
    return TOTAL(changes);
}

/* Where a bound on a state is held over too many nodes, only the first has a negative multiplier,
 * and the guess would creep by a node a step. So that one's pull frees its neighbours too, for as
 * long as half of it outweighs their push. */
static void free_neighbours(wg_solver *restrict s)
{
    for (int r = 0; r < WG_SIDES; r++) {
        if (!(s->force[r] < 0.0 && s->held[r] == 0.0)) continue;
        for (int way = -WG_NODE_SIDES; way <= WG_NODE_SIDES; way += 2 * WG_NODE_SIDES) {
            double pull = 0.5 * s->force[r];
            for (int next = r + way; next >= 0 && next < WG_SIDES && s->held[next] == 1.0; next += way) {
                if ((pull += s->force[next]) >= 0.0) break;
                s->held[next] = 0.0;
            }
        }
    }
}

/* Returns WG_OK at the solution, WG_NOT_CONVEX, or else WG_SOLVER_CAPPED. */
static int active_set(wg_solver *s, int tries)
{
    int refactor = 1;
    double fewest = WG_SIDES;
    for (int refinements = 3; tries >= refactor && refinements > 0 && s->iterations < s->cap;) {
        double off;
        s->iterations++;
        tries -= refactor;
        hold_sides(s);
        if (refactor && !factorise(s)) return WG_NOT_CONVEX;
        substitute(s);
        const double changes = correct_guess(s, &off);
        refactor = changes != 0.0;
        if (refactor) {
            /* From a poor guess it holds sides that conflict, and then gets worse. */
            if (changes > 2.0 * fewest + 8.0) break;
            fewest = wg_min(fewest, changes);
            free_neighbours(s);
            continue;
        }
        advance(s, 1.0);
        EACH_SIDE(r) AT(s->multiplier, r) = AT(s->force, r);
        if (off < 0.1 * s->tolerance) return WG_OK;
        refinements--;
    }
    return WG_SOLVER_CAPPED;
}
