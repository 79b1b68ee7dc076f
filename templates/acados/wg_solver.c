/* Calls the solver that acados_template generated. */
#include "wg_solver.h"

#include "wg_acados.h"

double *wg_solver_memory(wg_solver *s, long k)
{
    (void)s, (void)k;
    return NULL;
}

static int set_problem(wg_solver *s, wg_farm *f, const wg_parameters *p, double period)
{
    wg_ocp_solver_capsule *c = s->capsule;
    wg_ocp_stage *data = &s->stage;
    wg_ocp_start(s, f, p, period);
    SET_BOUND(0, "lbx", s->x0);
    SET_BOUND(0, "ubx", s->x0);
    int finite = all_finite(s->x0, WG_OCP_NX);
    for (int stage = 0; stage < WG_OCP_HORIZON; stage++) {
        wg_ocp_fill(data, f, p, period, stage);
        finite &= all_finite(data->p, sizeof *data / sizeof(double));
        wg_ocp_acados_update_params(c, stage, data->p, WG_OCP_NP);
        SET_GUESS(stage, "x", s->x0);
        SET_GUESS(stage, "u", s->u0);
        set_side(c, stage, "lbu", "lbu_mask", data->lbu, WG_OCP_NBU);
        set_side(c, stage, "ubu", "ubu_mask", data->ubu, WG_OCP_NBU);
        set_side(c, stage, "lh", "lg_mask", data->lh, WG_OCP_NH);
        set_side(c, stage, "uh", "ug_mask", data->uh, WG_OCP_NH);
        set_side(c, stage + 1, "lbx", "lbx_mask", data->lbx, WG_OCP_NBX);
        set_side(c, stage + 1, "ubx", "ubx_mask", data->ubx, WG_OCP_NBX);
    }
    wg_ocp_acados_update_params(c, WG_OCP_HORIZON, data->p, WG_OCP_NP);
    SET_GUESS(WG_OCP_HORIZON, "x", s->x0);
    return finite;
}

int wg_solve(wg_solver *s, wg_farm *f, const wg_parameters *p, double period, int first)
{
    wg_ocp_solver_capsule *c = s->capsule;
    int iterations = 0;
    /* acados keeps a NaN in its memory until it is reset. The step after a failure is a first. */
    if (first) wg_ocp_acados_reset(c, WG_OCP_RESET_FLAGS);
    if (!wg_is_convex(f, p, period)) return WG_FALLBACK | WG_NOT_CONVEX;
    set_options(c, p);
    if (!set_problem(s, f, p, period)) return WG_FALLBACK;

    const int status = wg_ocp_acados_solve(c);
    GET(WG_OCP_ITERATES ? "sqp_iter" : "qp_iter", &iterations);
    f->solver_iterations += iterations;
    ocp_nlp_out_get(c->nlp_config, c->nlp_dims, c->nlp_out, 0, "u", s->u0);
    if (WG_OCP_IS_QP && status == ACADOS_QP_FAILURE && left_bounds_broken(c)) return WG_FALLBACK | WG_INFEASIBLE;
    if ((status != ACADOS_SUCCESS && status != ACADOS_MAXITER) || !all_finite(s->u0, WG_OCP_NU))
        return WG_FALLBACK;
    wg_ocp_take_controls(s, f, p, period);
    return status == ACADOS_MAXITER || iterations >= (int)p->solver_max_iterations ? WG_SOLVER_CAPPED : WG_OK;
}
