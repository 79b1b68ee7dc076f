/* Runge-Kutta steps over one stage, with the derivative of their result.
 * A row holds one state's derivatives by the node's z, and after those the state itself. */

#define POINTS WG_RK_POINTS
#define RK_A(point, other) wg_rk_a[(point) * POINTS + (other)]
#define IS_J(column) ((column) == j ? 1.0 : 0.0)
#define EACH_LANE for (int lane = 0; lane < ABREAST; lane++)

typedef double row[WG_ROW];
typedef row step_rates[POINTS][WG_INTEGRATED];

/* Each rate's derivatives by the node's z, from `rows`, which has those of the point's states. */
static inline void chain(double (*restrict out)[WG_ROW], double (*restrict rows)[WG_ROW], double (*rate)[ABREAST],
                         double (*slope)[ABREAST], int lane)
{
    EACH(i, WG_INTEGRATED) EACH_VECTOR(q, WG_ROW) {
        int j;
        vector sum = NOTHING;
        EACH_IN(e, wg_rate_start, i) {
            j = wg_rate_index[e];
            if (j < WG_INTEGRATED) sum += slope[e][lane] * AT(rows[j], q);
            else if (j >= q && j < q + WG_WIDTH) sum += slope[e][lane] * GATHER(IS_J, q);
        }
        j = WG_NZ;
        if (j >= q && j < q + WG_WIDTH) sum = WHERE(GATHER(IS_J, q) == SPLAT(1.0), SPLAT(rate[i][lane]), sum);
        AT(out[i], q) = sum;
    }
}

/* Where a step is at one of its points, from the rates at the first `known`: `rows`, or still `start`. */
static inline row *move_to(row *rows, double (*z)[ABREAST], row *start, step_rates rates, int point, int known, int lane)
{
    row *from = start;
    for (int other = 0; other < known; other++) {
        const double share = RK_A(point, other);
        if (share == 0.0) continue;
        EACH(i, WG_INTEGRATED) EACH_VECTOR(q, WG_ROW) AT(rows[i], q) = AT(from[i], q) + share * AT(rates[other][i], q);
        from = rows;
    }
    EACH(i, WG_INTEGRATED) z[i][lane] = from[i][WG_NZ];
    return from;
}

#if WG_RK_NEWTON_STEPS
enum { UNKNOWNS = POINTS * WG_INTEGRATED, RIGHT = WG_PAD(UNKNOWNS) };

/* Gauss and Jordan's elimination, with the largest pivot in each column. */
static void solve_newton(double (*m)[RIGHT + WG_ROW])
{
    for (int c = 0; c < UNKNOWNS; c++) {
        int best = c;
        for (int i = c + 1; i < UNKNOWNS; i++)
            if (fabs(m[i][c]) > fabs(m[best][c])) best = i;
        const double inverse = 1.0 / m[best][c];
        for (int q = c / WG_WIDTH * WG_WIDTH; q < RIGHT + WG_ROW; q += WG_WIDTH) {
            const vector scaled = inverse * AT(m[best], q);
            AT(m[best], q) = AT(m[c], q);
            AT(m[c], q) = scaled;
        }
        for (int i = 0; i < UNKNOWNS; i++) {
            const double factor = i == c ? 0.0 : m[i][c];
            for (int q = c / WG_WIDTH * WG_WIDTH; factor != 0.0 && q < RIGHT + WG_ROW; q += WG_WIDTH)
                AT(m[i], q) -= factor * AT(m[c], q);
        }
    }
}

/* Newton's method, on the rates and their derivatives together. Without a solution they are NaN. */
static void find_rates(wg_solver *s, const wg_given *given, int stage, double (*z)[1], step_rates *lanes)
{
    double rows[WG_INTEGRATED][WG_ROW], wanted[WG_INTEGRATED][WG_ROW], rate[WG_INTEGRATED][1];
    double slope[WG_RATE_SLOPES + 1][1], (*rates)[WG_INTEGRATED][WG_ROW] = lanes[0], moved = WG_INFINITY;
    for (int k = 0; k < UNKNOWNS * WG_ROW; k++) rates[k / WG_ROW / WG_INTEGRATED][k / WG_ROW % WG_INTEGRATED][k % WG_ROW] = 0.0;
    for (int step = 0; step < WG_RK_NEWTON_STEPS && moved > 1e-10; step++) {
        for (int point = 0; point < POINTS; point++) {
            row *at = move_to(rows, z, s->nodes[stage].dynamics, rates, point, POINTS, 0);
            rates_at(given, stage, z, rate, slope);
            chain(wanted, at, rate, slope, 0);
            for (int i = 0; i < WG_INTEGRATED; i++) {
                double *line = s->newton[point * WG_INTEGRATED + i];
                for (int k = 0; k < RIGHT; k++) line[k] = k == point * WG_INTEGRATED + i;
                for (int e = wg_rate_start[i]; e < wg_rate_start[i + 1]; e++)
                    for (int other = 0; other < POINTS && wg_rate_index[e] < WG_INTEGRATED; other++)
                        line[other * WG_INTEGRATED + wg_rate_index[e]] -= RK_A(point, other) * slope[e][0];
                EACH_VECTOR(q, WG_ROW) AT(line, RIGHT + q) = AT(wanted[i], q) - AT(rates[point][i], q);
            }
        }
        solve_newton(s->newton);
        moved = 0.0;
        for (int k = 0; k < UNKNOWNS; k++) {
            double *found = rates[k / WG_INTEGRATED][k % WG_INTEGRATED];
            EACH_VECTOR(q, WG_ROW) AT(found, q) += AT(s->newton[k], RIGHT + q);
            moved = wg_max(moved, fabs(s->newton[k][RIGHT + WG_NZ]) / (1.0 + fabs(found[WG_NZ])));
        }
    }
    if (moved > 1e-6) rates[0][0][WG_NZ] = 0.0 * WG_INFINITY;
}
#else
static inline void find_rates(wg_solver *s, const wg_given *given, int first, double (*z)[ABREAST], step_rates *rates)
{
    double rows[ABREAST][WG_INTEGRATED][WG_ROW], rate[WG_INTEGRATED][ABREAST], slope[WG_RATE_SLOPES + 1][ABREAST];
    for (int point = 0; point < POINTS; point++) {
        row *at[ABREAST];
        EACH_LANE at[lane] = move_to(rows[lane], z, s->nodes[first + lane].dynamics, rates[lane], point, point, lane);
        rates_at(given, first, z, rate, slope);
        EACH_LANE chain(rates[lane][point], at[lane], rate, slope, lane);
    }
}
#endif

/* The stages from `first`, one in each lane. */
static void integrate(wg_solver *s, const wg_given *given, int first)
{
    double z[WG_NZ][ABREAST];
    step_rates rates[ABREAST];
#define START(column) ((column) == i ? 1.0 : (column) == WG_NZ ? node->z[i] : 0.0)
    EACH_LANE {
        wg_node *node = &s->nodes[first + lane];
        EACH(j, WG_NZ) z[j][lane] = node->z[j];
        EACH(i, WG_INTEGRATED) EACH_VECTOR(q, WG_ROW) AT(node->dynamics[i], q) = GATHER(START, q);
    }
    for (int step = 0; step < WG_RK_STEPS; step++) {
        find_rates(s, given, first, z, rates);
        EACH_LANE EACH(i, WG_INTEGRATED) EACH_VECTOR(q, WG_ROW) {
            vector sum = AT(s->nodes[first + lane].dynamics[i], q);
            EACH(point, POINTS) sum += wg_rk_b[point] * AT(rates[lane][point][i], q);
            AT(s->nodes[first + lane].dynamics[i], q) = sum;
        }
    }
}
