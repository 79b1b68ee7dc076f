/* The acados back end for an MPC that keeps its stages. acados keeps its own memory, on the heap. */
#ifndef WG_SOLVER_H
#define WG_SOLVER_H

#include "wg_model.h"
#include "wg_ocp_shape.h"
#include "wg_stage_shape.h"

#define WG_NZ (WG_NX + WG_NU)

typedef struct {
    double z[WG_NZ], step[WG_NZ];
} wg_node;

typedef struct {
    void *capsule;
    wg_node nodes[WG_STAGES + 1];
    double last_step[WG_STAGES][WG_NU], start_gap[WG_NX];
    int iterations;
} wg_solver;

#include "wg_plan.h"

/* Generated. */
void wg_stage_data(const wg_given *given, int stage, double *data);

#endif
