/* Runge-Kutta steps over one stage, with the derivative of their result.
 * A row holds one state's derivatives by the node's z, and after those the state itself. */

#define POINTS WG_RK_POINTS
#define RK_A(point, other) wg_rk_a[(point) * POINTS + (other)]
#define IS_J(column) ((column) == j ? 1.0 : 0.0)

/* Each rate's derivatives by the node's z, from `rows`, which has those of the point's states. */
static inline void chain(double (*restrict out)[WG_ROW], double (*restrict rows)[WG_ROW], const double *rate,
                         const double *slope)
{
    EACH(i, WG_INTEGRATED) EACH_VECTOR(q, WG_ROW) {
        int j = WG_NZ;
        vector sum = GATHER(IS_J, q) * rate[i];
        const vector keep = 1.0 - GATHER(IS_J, q);
        vector through = SPLAT(0.0);
        EACH_IN(e, wg_rate_start, i) {
            j = wg_rate_index[e];
            if (j < WG_INTEGRATED) through += slope[e] * AT(rows[j], q);
            else if (j >= q && j < q + WG_WIDTH) sum += slope[e] * GATHER(IS_J, q);
        }
        AT(out[i], q) = sum + through * keep;
    }
}

/* Where a step is at one of its points, from the rates at the first `known`. */
static inline void move_to(double (*restrict rows)[WG_ROW], double *z, double (*restrict start)[WG_ROW],
                           double (*restrict rates)[WG_INTEGRATED][WG_ROW], int point, int known)
{
    EACH(i, WG_INTEGRATED) {
        EACH_VECTOR(q, WG_ROW) {
            vector sum = AT(start[i], q);
            for (int other = 0; other < known; other++)
                if (RK_A(point, other) != 0.0) sum += RK_A(point, other) * AT(rates[other][i], q);
            AT(rows[i], q) = sum;
        }
        z[i] = rows[i][WG_NZ];
    }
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
            const vector row = inverse * AT(m[best], q);
            AT(m[best], q) = AT(m[c], q);
            AT(m[c], q) = row;
        }
        for (int i = 0; i < UNKNOWNS; i++) {
            const double factor = i == c ? 0.0 : m[i][c];
            for (int q = c / WG_WIDTH * WG_WIDTH; factor != 0.0 && q < RIGHT + WG_ROW; q += WG_WIDTH)
                AT(m[i], q) -= factor * AT(m[c], q);
        }
    }
}

/* Newton's method, on the rates and their derivatives together. Without a solution they are NaN. */
static void find_rates(wg_solver *s, const wg_given *given, int stage, double *z, double (*start)[WG_ROW],
                       double (*rates)[WG_INTEGRATED][WG_ROW])
{
    double rows[WG_INTEGRATED][WG_ROW], wanted[WG_INTEGRATED][WG_ROW], rate[WG_INTEGRATED];
    double slope[WG_RATE_SLOPES + 1], moved = WG_INFINITY;
    for (int k = 0; k < UNKNOWNS * WG_ROW; k++) rates[k / WG_ROW / WG_INTEGRATED][k / WG_ROW % WG_INTEGRATED][k % WG_ROW] = 0.0;
    for (int step = 0; step < WG_RK_NEWTON_STEPS && moved > 1e-10; step++) {
        for (int point = 0; point < POINTS; point++) {
            move_to(rows, z, start, rates, point, POINTS);
            rates_at(given, stage, z, rate, slope);
            chain(wanted, rows, rate, slope);
            for (int i = 0; i < WG_INTEGRATED; i++) {
                double *row = s->newton[point * WG_INTEGRATED + i];
                for (int k = 0; k < RIGHT; k++) row[k] = k == point * WG_INTEGRATED + i;
                for (int e = wg_rate_start[i]; e < wg_rate_start[i + 1]; e++)
                    for (int other = 0; other < POINTS && wg_rate_index[e] < WG_INTEGRATED; other++)
                        row[other * WG_INTEGRATED + wg_rate_index[e]] -= RK_A(point, other) * slope[e];
                EACH_VECTOR(q, WG_ROW) AT(row, RIGHT + q) = AT(wanted[i], q) - AT(rates[point][i], q);
            }
        }
        solve_newton(s->newton);
        moved = 0.0;
        for (int k = 0; k < UNKNOWNS; k++) {
            double *row = rates[k / WG_INTEGRATED][k % WG_INTEGRATED];
            EACH_VECTOR(q, WG_ROW) AT(row, q) += AT(s->newton[k], RIGHT + q);
            moved = wg_max(moved, fabs(s->newton[k][RIGHT + WG_NZ]) / (1.0 + fabs(row[WG_NZ])));
        }
    }
    if (moved > 1e-6) rates[0][0][WG_NZ] = 0.0 * WG_INFINITY;
}
#else
static inline void find_rates(wg_solver *s, const wg_given *given, int stage, double *z, double (*start)[WG_ROW],
                              double (*rates)[WG_INTEGRATED][WG_ROW])
{
    double rows[WG_INTEGRATED][WG_ROW], rate[WG_INTEGRATED], slope[WG_RATE_SLOPES + 1];
    (void)s;
    for (int point = 0; point < POINTS; point++) {
        move_to(rows, z, start, rates, point, point);
        rates_at(given, stage, z, rate, slope);
        chain(rates[point], rows, rate, slope);
    }
}
#endif

static void integrate(wg_solver *s, const wg_given *given, int stage)
{
    wg_node *node = &s->nodes[stage];
    double z[WG_NZ], rates[POINTS][WG_INTEGRATED][WG_ROW];
#define START(column) ((column) == i ? 1.0 : (column) == WG_NZ ? z[i] : 0.0)
    EACH(j, WG_NZ) z[j] = node->z[j];
    EACH(i, WG_INTEGRATED) EACH_VECTOR(q, WG_ROW) AT(node->dynamics[i], q) = GATHER(START, q);
    for (int step = 0; step < WG_RK_STEPS; step++) {
        find_rates(s, given, stage, z, node->dynamics, rates);
        EACH(i, WG_INTEGRATED) EACH_VECTOR(q, WG_ROW) {
            vector sum = AT(node->dynamics[i], q);
            EACH(point, POINTS) sum += wg_rk_b[point] * AT(rates[point][i], q);
            AT(node->dynamics[i], q) = sum;
        }
    }
}
