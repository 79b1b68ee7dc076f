/* The acados back end. acados keeps its own memory, on the heap. */
#ifndef WG_SOLVER_H
#define WG_SOLVER_H

#include "wg_model.h"
#include "wg_ocp_shape.h"

/* One stage's data. The bounds on states are those of the stage after it. */
typedef struct {
    double p[WG_OCP_NP];
    double lbu[WG_OCP_NBU + 1], ubu[WG_OCP_NBU + 1];
    double lbx[WG_OCP_NBX + 1], ubx[WG_OCP_NBX + 1];
    double lh[WG_OCP_NH + 1], uh[WG_OCP_NH + 1];
} wg_ocp_stage;

typedef struct {
    void *capsule;
    wg_ocp_stage stage;
    double x0[WG_OCP_NX], u0[WG_OCP_NU];
} wg_solver;

int wg_solver_init(wg_solver *s);
void wg_solver_release(wg_solver *s);
/* Returns WG_OK, WG_SOLVER_CAPPED or WG_FALLBACK, the last with its reason if that is known. */
int wg_solve(wg_solver *s, wg_farm *f, const wg_parameters *p, double period, int first);
/* Null: every solve starts afresh, so a checkpoint has nothing to keep. */
double *wg_solver_memory(wg_solver *s, long k);

/* Generated. */
int wg_is_convex(const wg_farm *f, const wg_parameters *p, double period);
void wg_ocp_start(wg_solver *s, wg_farm *f, const wg_parameters *p, double period);
void wg_ocp_fill(wg_ocp_stage *s, wg_farm *f, const wg_parameters *p, double period, int stage);
void wg_ocp_take_controls(wg_solver *s, wg_farm *f, const wg_parameters *p, double period);

#endif
