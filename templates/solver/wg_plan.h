/* What the solvers that keep an MPC's stages share. A node's z is its states, then its controls. */
#ifndef WG_PLAN_H
#define WG_PLAN_H

#define WG_PLAN_SIZE ((WG_STAGES + 1L) * WG_NZ)

typedef struct {
    WG_SIGNALS *signals;
    int turbine; /* if the farm solves one problem for each */
    const wg_parameters *parameters;
    double period;
} wg_given;

/* Returns WG_OK, WG_SOLVER_CAPPED or WG_FALLBACK, the last with its reason if that is known. */
int wg_solve(wg_solver *s, WG_SIGNALS *signals, int turbine, const wg_parameters *p, double period, int first);

/* Each back end's own. */
int wg_solver_init(wg_solver *s);
void wg_solver_release(wg_solver *s);
/* The k-th number that carries over from one solve to the next; null beyond the last. */
double *wg_solver_memory(wg_solver *s, long k);
/* Drops all that carries over, but for the plan. */
void wg_forget(wg_solver *s);
/* Linearises about the plan, and finds each node's step. `damping` makes the QP more convex. */
int wg_find_step(wg_solver *s, const wg_given *given, double damping);

/* Generated. */
void wg_first_state(const wg_given *given, double *x);
void wg_guess_node(const wg_given *given, int stage, double *z);
void wg_take_node(const wg_given *given, int stage, const double *z);

#endif
