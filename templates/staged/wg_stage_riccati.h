/* One Newton step, in which each side pushes with its `force`, and `stiffness` times its change. */

#define HESSIAN_AT(i, j) ((j) < WG_NZ ? wg_hessian_at[(i) * WG_NZ + (j)] : 0)
/* Whether a next state may depend on the vector of z that starts at q. */
#define IS_DRIVEN(state, q) (wg_driver_start[state] < wg_driver_start[(state) + 1] && wg_driver_index[wg_driver_start[state]] < (q) + WG_WIDTH)
#define LEAST_PIVOT 1e-12 /* of the curvature, for a control that nothing weighs */

/* H with the sides' stiffness. */
static inline void stiffen(const wg_solver *s, int k, double *restrict h)
{
    const wg_node *node = &s->nodes[k];
    EACH(e, WG_HESSIAN_ENTRIES + 1) h[e] = e ? node->hessian[e] : 0.0;
    EACH(r, WG_NODE_SIDES) EACH_IN(e, wg_side_start, r) {
        const double push = s->stiffness[k * WG_NODE_SIDES + r] * node->slopes[e];
        EACH_IN(other, wg_side_start, r)
            if (other <= e) h[HESSIAN_AT(wg_side_index[e], wg_side_index[other])] += push * node->slopes[other];
    }
}

/* Returns zero at a pivot that is not positive. Only the lower triangle of m is read. */
static int factorise(wg_solver *restrict s)
{
    double m[WG_NZ][WG_ROW], pushed[WG_NX][WG_ROW], drift[WG_ROW], h[WG_HESSIAN_ENTRIES + 1];
    const double least = LEAST_PIVOT * s->curvature;
#define ENTRY(column) ((column) < WG_NZ && HESSIAN_AT(j, column) ? h[HESSIAN_AT(j, column)] : -0.0)
    stiffen(s, WG_STAGES, h);
    EACH(j, WG_NX) EACH_VECTOR(q, j + 1) AT(m[j], q) = GATHER(ENTRY, q);
    for (int k = WG_STAGES - 1; k >= 0; k--) {
        wg_node *node = &s->nodes[k];
        EACH(i, WG_NX) EACH_VECTOR(q, WG_NZ) {
            vector sum = NOTHING;
            EACH(l, WG_NX) if (IS_DRIVEN(l, q)) sum += (l < i ? m[i][l] : m[l][i]) * AT(node->dynamics[l], q);
            AT(pushed[i], q) = sum;
        }
        stiffen(s, k, h);
        EACH(j, WG_NZ) EACH_VECTOR(q, j + 1) {
            vector sum = GATHER(ENTRY, q);
            EACH_IN(e, wg_driven_start, j) sum += node->dynamics[wg_driven_index[e]][j] * AT(pushed[wg_driven_index[e]], q);
            AT(m[j], q) = sum;
        }
        EACH_VECTOR(q, WG_NZ) {
            vector sum = NOTHING;
            EACH(l, WG_NX) sum += node->dynamics[l][WG_NZ] * AT(pushed[l], q);
            AT(drift, q) = sum;
        }
        EACH(j, WG_NZ) node->drift[j] = drift[j];
        EACH(back, WG_NU) {
            const int c = WG_NZ - 1 - back;
            if (!(m[c][c] + least > 0.0)) return 0;
            const double inverse = node->inverse[c - WG_NX] = 1.0 / (m[c][c] + least);
            EACH_VECTOR(q, c) AT(node->gains[c - WG_NX], q) = inverse * AT(m[c], q);
            EACH(j, c) EACH_VECTOR(q, j + 1) AT(m[j], q) -= m[c][j] * AT(node->gains[c - WG_NX], q);
        }
    }
    return 1;
}

static inline void pull_at(const wg_solver *s, int k, double *restrict pull)
{
    const wg_node *node = &s->nodes[k];
    EACH(j, WG_NZ) pull[j] = node->gradient[j];
    EACH(r, WG_NODE_SIDES) EACH_IN(e, wg_side_start, r) pull[wg_side_index[e]] += s->force[k * WG_NODE_SIDES + r] * node->slopes[e];
}

static inline void keep_direction(wg_solver *restrict s, int k, const double *d)
{
    wg_node *node = &s->nodes[k];
    EACH(j, WG_NZ) node->direction[j] = d[j];
    EACH(r, WG_NODE_SIDES) {
        double change = 0.0;
        EACH_IN(e, wg_side_start, r) change += node->slopes[e] * d[wg_side_index[e]];
        s->change[k * WG_NODE_SIDES + r] = change;
    }
}

/* Gives each node's `direction`, and each side's `change`. */
static void substitute(wg_solver *restrict s)
{
    const double open = s->open;
    double x[WG_NZ], d[WG_NZ];
    pull_at(s, WG_STAGES, x);
    for (int k = WG_STAGES - 1; k >= 0; k--) {
        wg_node *node = &s->nodes[k];
        pull_at(s, k, d);
        EACH(j, WG_NZ) {
            d[j] += open * node->drift[j];
            EACH_IN(e, wg_driven_start, j) d[j] += node->dynamics[wg_driven_index[e]][j] * x[wg_driven_index[e]];
        }
        EACH(back, WG_NU) {
            const int c = WG_NZ - 1 - back;
            node->feed[c - WG_NX] = -d[c] * node->inverse[c - WG_NX];
            EACH(j, c) d[j] -= d[c] * node->gains[c - WG_NX][j];
        }
        EACH(j, WG_NX) x[j] = d[j];
    }
    EACH(j, WG_NX) d[j] = open * s->start_gap[j];
    for (int k = 0; k < WG_STAGES; k++) {
        const wg_node *node = &s->nodes[k];
        EACH(c, WG_NU) {
            d[WG_NX + c] = node->feed[c];
            EACH(j, WG_NX + c) d[WG_NX + c] -= node->gains[c][j] * d[j];
        }
        keep_direction(s, k, d);
        EACH(i, WG_NX) {
            x[i] = open * node->dynamics[i][WG_NZ];
            EACH_IN(e, wg_driver_start, i) x[i] += node->dynamics[i][wg_driver_index[e]] * d[wg_driver_index[e]];
        }
        EACH(j, WG_NX) d[j] = x[j];
    }
    EACH(c, WG_NU) d[WG_NX + c] = 0.0;
    keep_direction(s, WG_STAGES, d);
}

/* Adds a share of the direction to the step. */
static void advance(wg_solver *restrict s, double share)
{
    for (wg_node *node = s->nodes; node <= s->nodes + WG_STAGES; node++) {
        double d[WG_NZ];
        EACH(j, WG_NZ) node->step[j] += d[j] = share * node->direction[j];
        EACH(e, WG_HESSIAN_ENTRIES) {
            const int i = wg_hessian_row[e], j = wg_hessian_column[e];
            node->gradient[i] += node->hessian[e + 1] * d[j];
            if (i != j) node->gradient[j] += node->hessian[e + 1] * d[i];
        }
    }
    EACH_SIDE(r) AT(s->excess, r) += share * AT(s->change, r);
    s->open *= 1.0 - share;
}
