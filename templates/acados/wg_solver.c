/* Calls the solver that acados_template generated. */
#include "wg_solver.h"

#include "acados_c/ocp_nlp_interface.h"
#include "acados_c/ocp_qp_interface.h"
#include "acados_solver_wg_ocp.h"
#include "wg_math.h"

#define LEAST_CONFLICT 1e-5 /* per-unit */

/* Newer versions of acados pass the solution to more of their calls. */
#if WG_OCP_SETTER_TAKES_OUT
#define SET_BOUND(stage, name, values) \
    ocp_nlp_constraints_model_set(c->nlp_config, c->nlp_dims, c->nlp_in, c->nlp_out, stage, name, values)
#define SET_GUESS(stage, name, values) \
    ocp_nlp_out_set(c->nlp_config, c->nlp_dims, c->nlp_out, c->nlp_in, stage, name, values)
#else
#define SET_BOUND(stage, name, values) \
    ocp_nlp_constraints_model_set(c->nlp_config, c->nlp_dims, c->nlp_in, stage, name, values)
#define SET_GUESS(stage, name, values) \
    ocp_nlp_out_set(c->nlp_config, c->nlp_dims, c->nlp_out, stage, name, values)
#endif
#if WG_OCP_GETTER_TAKES_CONFIG
#define GET(name, value) ocp_nlp_get(c->nlp_config, c->nlp_solver, name, value)
#else
#define GET(name, value) ocp_nlp_get(c->nlp_solver, name, value)
#endif

int wg_solver_init(wg_solver *s)
{
    s->capsule = wg_ocp_acados_create_capsule();
    return s->capsule && wg_ocp_acados_create(s->capsule) == 0;
}

void wg_solver_release(wg_solver *s)
{
    if (!s->capsule) return;
    wg_ocp_acados_free(s->capsule);
    wg_ocp_acados_free_capsule(s->capsule);
    s->capsule = NULL;
}

double *wg_solver_memory(wg_solver *s, long k)
{
    (void)s, (void)k;
    return NULL;
}

static int all_finite(const double *x, size_t count)
{
    for (size_t k = 0; k < count; k++)
        if (!wg_finite(x[k])) return 0;
    return 1;
}

static void set_options(wg_ocp_solver_capsule *c, const wg_parameters *p)
{
    int cap = (int)p->solver_max_iterations;
    double stationarity = WG_OCP_STATIONARITY * p->solver_tolerance;
    double feasibility = p->solver_tolerance, gap = WG_OCP_GAP * p->solver_tolerance;
    double first_gap = WG_OCP_FIRST_GAP;
    ocp_nlp_solver_opts_set(c->nlp_config, c->nlp_opts, "qp_iter_max", &cap);
    ocp_nlp_solver_opts_set(c->nlp_config, c->nlp_opts, "qp_mu0", &first_gap);
    ocp_nlp_solver_opts_set(c->nlp_config, c->nlp_opts, "qp_tol_stat", &stationarity);
    ocp_nlp_solver_opts_set(c->nlp_config, c->nlp_opts, "qp_tol_eq", &feasibility);
    ocp_nlp_solver_opts_set(c->nlp_config, c->nlp_opts, "qp_tol_ineq", &feasibility);
    ocp_nlp_solver_opts_set(c->nlp_config, c->nlp_opts, "qp_tol_comp", &gap);
    if (WG_OCP_ITERATES) ocp_nlp_solver_opts_set(c->nlp_config, c->nlp_opts, "max_iter", &cap);
}

/* A side at WG_OCP_FAR is no bound. Newer versions of acados see that for themselves. */
static void set_side(wg_ocp_solver_capsule *c, int stage, char *name, char *mask_name, double *limits, int count)
{
#ifndef ACADOS_INFTY
    double mask[WG_OCP_NBU + WG_OCP_NBX + WG_OCP_NH + 1];
    ocp_qp_in *problem;
    for (int k = 0; k < count; k++) {
        mask[k] = fabs(limits[k]) < WG_OCP_FAR;
        if (mask[k] == 0.0) limits[k] = wg_sign(limits[k]);
    }
    GET("qp_in", &problem);
    if (count) d_ocp_qp_set(mask_name, stage, mask, problem);
#endif
    (void)mask_name;
    if (count) SET_BOUND(stage, name, limits);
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

/* HPIPM proves nothing. Stalled by rounding it has met the bounds; by a conflict, it has not. */
static int left_bounds_broken(wg_ocp_solver_capsule *c)
{
    enum { STATIONARITY, DYNAMICS, BOUNDS, GAP, RESIDUALS };
    ocp_qp_in *problem;
    ocp_qp_out *point;
    double residuals[RESIDUALS];
    GET("qp_in", &problem);
    GET("qp_out", &point);
    ocp_qp_inf_norm_residuals(problem->dim, problem, point, residuals);
    return residuals[DYNAMICS] + residuals[BOUNDS] > LEAST_CONFLICT;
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
    f->solver_iterations = iterations;
    ocp_nlp_out_get(c->nlp_config, c->nlp_dims, c->nlp_out, 0, "u", s->u0);
    if (WG_OCP_IS_QP && status == ACADOS_QP_FAILURE && left_bounds_broken(c)) return WG_FALLBACK | WG_INFEASIBLE;
    if ((status != ACADOS_SUCCESS && status != ACADOS_MAXITER) || !all_finite(s->u0, WG_OCP_NU))
        return WG_FALLBACK;
    wg_ocp_take_controls(s, f, p, period);
    return status == ACADOS_MAXITER || iterations >= (int)p->solver_max_iterations ? WG_SOLVER_CAPPED : WG_OK;
}
