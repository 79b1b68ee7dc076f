/* Each step of the plan is one real-time iteration of the solver that acados_template generated. */
#include "wg_solver.h"

#include "wg_acados.h"

double *wg_solver_memory(wg_solver *s, long k) { return k < WG_PLAN_SIZE ? &s->nodes[k / WG_NZ].z[k % WG_NZ] : NULL; }

/* acados keeps a NaN in its memory until it is reset. */
void wg_forget(wg_solver *s) { wg_ocp_acados_reset(s->capsule, WG_OCP_RESET_FLAGS); }

static int set_problem(wg_solver *s, const wg_given *given)
{
    wg_ocp_solver_capsule *c = s->capsule;
    double x0[WG_NX], data[2 * WG_OCP_STAGE_DATA], low[WG_OCP_NH + 1], high[WG_OCP_NH + 1];
    for (int j = 0; j < WG_NX; j++) x0[j] = s->nodes[0].z[j] + s->start_gap[j];
    SET_BOUND(0, "lbx", x0);
    SET_BOUND(0, "ubx", x0);
    int finite = all_finite(x0, WG_NX);
    for (int stage = 0; stage <= WG_STAGES; stage++) {
        const int rows = stage < WG_STAGES ? WG_OCP_NH : WG_OCP_NH_END;
        wg_stage_data(given, stage, data);
        wg_stage_data(given, stage - 1, data + WG_OCP_STAGE_DATA);
        finite &= all_finite(data, 2 * WG_OCP_STAGE_DATA);
        wg_ocp_acados_update_params(c, stage, data, 2 * WG_OCP_STAGE_DATA);
        SET_GUESS(stage, "x", s->nodes[stage].z);
        if (stage < WG_STAGES) SET_GUESS(stage, "u", s->nodes[stage].z + WG_NX);
        for (int r = 0; r < rows; r++) low[r] = -WG_OCP_FAR, high[r] = 0.0;
        set_side(c, stage, "lh", "lg_mask", low, rows);
        set_side(c, stage, "uh", "ug_mask", high, rows);
    }
    return finite;
}

int wg_find_step(wg_solver *s, const wg_given *given, double damping)
{
    wg_ocp_solver_capsule *c = s->capsule;
    int iterations = 0;
    (void)damping; /* acados never says that a problem is not convex */
    set_options(c, given->parameters);
    if (!set_problem(s, given)) return WG_FALLBACK;
    const int status = wg_ocp_acados_solve(c);
    GET("qp_iter", &iterations);
    s->iterations += iterations;
    if (status == ACADOS_QP_FAILURE && left_bounds_broken(c)) return WG_FALLBACK | WG_INFEASIBLE;
    if (status != ACADOS_SUCCESS && status != ACADOS_MAXITER) return WG_FALLBACK;
    for (int stage = 0; stage <= WG_STAGES; stage++) {
        wg_node *node = &s->nodes[stage];
        ocp_nlp_out_get(c->nlp_config, c->nlp_dims, c->nlp_out, stage, "x", node->step);
        if (stage < WG_STAGES) ocp_nlp_out_get(c->nlp_config, c->nlp_dims, c->nlp_out, stage, "u", node->step + WG_NX);
        for (int j = 0; j < (stage < WG_STAGES ? WG_NZ : WG_NX); j++) node->step[j] -= node->z[j];
    }
    return iterations >= (int)given->parameters->solver_max_iterations ? WG_SOLVER_CAPPED : WG_OK;
}
