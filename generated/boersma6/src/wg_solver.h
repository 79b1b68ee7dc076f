/* The native solver, for the convex QP
 *
 *     minimise   z' H z / 2 + g' z + sum of weight (A z + offset)^2 / 2
 *     such that  low <= G z <= high
 *
 * H is banded and local to each cluster: one turbine, or a few that are linked only to each other.
 * A is a few rows over the whole farm. Each has a variable y = weight (A z + offset) of its own,
 * which keeps a large weight out of H.
 * A bound with `compliance` is soft: it yields by that much per unit of its multiplier.
 * A nonlinear MPC is a short series of such QPs, each linearised at the last one's solution.
 */
#ifndef WG_SOLVER_H
#define WG_SOLVER_H

#include "wg_paths.h"

#define WG_BOUNDS (WG_LOCAL_BOUNDS + WG_LINKED_BOUNDS)
#define WG_UNKNOWNS (WG_CLUSTERS * WG_VARIABLES)
#define WG_PADDED(count) (((count) + WG_MOST_LANES - 1) / WG_MOST_LANES * WG_MOST_LANES)

/* One number for each of a path's clusters. */
#if defined(WG_PATH_LANES) && WG_PATH_LANES > 1
typedef double wg_lane __attribute__((vector_size(8 * WG_PATH_LANES)));
#else
typedef double wg_lane;
#endif

/* One side of a bound, in the interior-point method. */
typedef struct {
    wg_lane slack, dual;
} wg_qp_side;

/* A multiplier is positive at an upper bound and negative at a lower one, and so is its `side`. */
typedef struct {
    wg_lane data[WG_DATA_SIZE]; /* each distinct coefficient once; the first is zero */
    wg_lane z[WG_VARIABLES], side[WG_BOUNDS], multiplier[WG_BOUNDS]; /* these carry over */
    wg_lane value[WG_BOUNDS]; /* G z */
#if !WG_LINK_TERMS
    wg_lane forward[WG_VARIABLES];             /* L^-1 times the residual */
    wg_lane factor[WG_VARIABLES][WG_BAND + 1]; /* L, with 1 / D on its diagonal */
#endif
    wg_qp_side sides[WG_BOUNDS][2];
    wg_lane best[WG_VARIABLES], anchor[WG_VARIABLES]; /* z at its best, and where the QP began */
} wg_qp_group;

#define WG_GROUP_SIZE (sizeof(wg_qp_group) / sizeof(wg_lane))

/* What a path reads as lanes comes first, where the controller's memory is aligned. */
typedef struct {
    double groups[WG_PADDED(WG_CLUSTERS) * WG_GROUP_SIZE];
    double farm_sums[WG_FARM_ROWS][WG_MOST_LANES];
#if WG_LINK_TERMS
    double reduced[WG_UNKNOWNS][WG_PADDED(WG_FARM_ROWS)]; /* L^-1 A' */
    double factor[WG_FACTOR_ENTRIES + WG_UNKNOWNS + 1], work[WG_UNKNOWNS], point[WG_UNKNOWNS];
#if WG_LINKED_COSTS
    double linked_hessian[WG_FACTOR_ENTRIES + WG_UNKNOWNS + 1]; /* laid out as `factor` is */
#endif
#else
    double schur_sums[WG_FARM_ROWS * (WG_FARM_ROWS + 1) / 2][WG_MOST_LANES];
#endif
    double farm_offset[WG_FARM_ROWS], farm_compliance[WG_FARM_ROWS]; /* compliance is 1 / weight */
    double y[WG_FARM_ROWS], dy[WG_FARM_ROWS];
    double schur[WG_FARM_ROWS][WG_FARM_ROWS];
    double curvature; /* a typical entry of H's diagonal: the unit of multipliers */
    double softness;  /* the inverse of the greatest stiffness, which keeps the factor sound */
    double tolerance;
    double moved; /* how far the last QP's solution was from its anchor */
    int iterations, cap;
    int lanes; /* of the chosen path */
} wg_solver;

/* A cluster's first number in a field of wg_qp_group. The next ones are `lanes` apart. */
#define WG_QP_FIELD(s, cluster, field)                                 \
    ((s)->groups + (size_t)((cluster) & -(s)->lanes) * WG_GROUP_SIZE + \
     offsetof(wg_qp_group, field) / sizeof(wg_lane) * (size_t)(s)->lanes + ((cluster) & ((s)->lanes - 1)))

int wg_solver_init(wg_solver *s);
void wg_solver_release(wg_solver *s);
/* Returns WG_OK, WG_SOLVER_CAPPED or WG_FALLBACK, the last with its reason if that is known. */
int wg_solve(wg_solver *s, wg_farm *f, const wg_parameters *p, double period, int first);
/* The k-th number that carries over from one solve to the next; null beyond the last. */
double *wg_solver_memory(wg_solver *s, long k);

/* Generated. */
int wg_is_convex(const wg_farm *f, const wg_parameters *p, double period);
void wg_qp_guess(wg_solver *s, const wg_farm *f, const wg_parameters *p, double period);
void wg_qp_fill(wg_solver *s, const wg_farm *f, const wg_parameters *p, double period);
void wg_qp_take_controls(const wg_solver *s, wg_farm *f, const wg_parameters *p, double period);

/* One QP, on each vector path. With `shift`, the last solution was for one stage earlier. */
int wg_qp_solve_baseline(wg_solver *s, int shift);
int wg_qp_solve_avx2(wg_solver *s, int shift);
int wg_qp_solve_avx512(wg_solver *s, int shift);

#endif
