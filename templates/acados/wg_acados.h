/* The calls to acados that both of its forms make. Only wg_solver.c includes this. */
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
    double mask[WG_OCP_MOST_SIDES + 1];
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

/* HPIPM proves nothing. Stalled by rounding it has met the bounds; by a conflict, it has not. */
static int left_bounds_broken(wg_ocp_solver_capsule *c)
{
    enum { STATIONARITY, DYNAMICS, BOUNDS, GAP, RESIDUALS };
    ocp_qp_in *problem;
    ocp_qp_out *point;
    double residuals[RESIDUALS];
    GET("qp_in", &problem);
    GET("qp_out", &point);
    for (int k = 0; k <= problem->dim->N; k++)
        if (!all_finite(problem->d[k].pa, (size_t)problem->d[k].m)) return 0;
    ocp_qp_inf_norm_residuals(problem->dim, problem, point, residuals);
    return residuals[DYNAMICS] + residuals[BOUNDS] > LEAST_CONFLICT;
}
