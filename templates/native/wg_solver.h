/* The native solver, for the convex QP
 *
 *     minimise   z' H z / 2 + g' z + sum of weight (A z + offset)^2 / 2
 *     such that  low <= G z <= high
 *
 * H is banded and local to each turbine, and A is a few rows over the whole farm. Each has a
 * variable y = weight (A z + offset) of its own, which keeps a large weight out of H.
 * A bound with `give` is soft: it yields by that much per unit of its multiplier.
 *
 * Both methods take the same Newton step. Given for each bound a `stiffness` and a `force`, so
 * that its new multiplier is force + stiffness (G dz), it solves
 *
 *     (H + G' stiffness G) dz + A' dy = -(H z + g + G' force + A' y)
 *                  A dz - dy / weight = -(A z + offset - y / weight)
 */
#ifndef WG_SOLVER_H
#define WG_SOLVER_H

#include "wg_lanes.h"
#include "wg_model.h"
#include "wg_qp_shape.h"

#define WG_GROUPS ((WG_TURBINES + WG_LANES - 1) / WG_LANES)
#define WG_BOUNDS (WG_LOCAL_BOUNDS + WG_LINKED_BOUNDS)
#define WG_UNKNOWNS (WG_TURBINES * WG_VARIABLES)
#define WG_FARM_GROUPS ((WG_FARM_ROWS + WG_LANES - 1) / WG_LANES)

/* Unrolled, the loops over a small problem's pattern lose their index tables. */
#if defined(WG_UNROLL)
#elif defined(__clang__) && WG_VARIABLES <= 16 && WG_LANES > 1
#define WG_UNROLL _Pragma("clang loop unroll(full)")
#elif defined(__GNUC__) && __GNUC__ >= 8 && WG_VARIABLES <= 16 && WG_LANES > 1
#define WG_UNROLL _Pragma("GCC unroll 64")
#else
#define WG_UNROLL
#endif

typedef struct {
    wg_lane hessian[WG_VARIABLES][WG_BAND + 1]; /* [k][back] is H[k][k - back] */
    wg_lane gradient[WG_VARIABLES];
    wg_lane row[WG_ROW_TERMS], low[WG_BOUNDS], high[WG_BOUNDS], give[WG_BOUNDS];
    wg_lane farm[WG_FARM_TERMS];
#if WG_LINK_TERMS
    /* Bounds, then squared costs, whose rows hold neighbours' variables too. */
    wg_lane link[WG_LINK_TERMS], link_weight[WG_LINKED_COSTS + 1], link_offset[WG_LINKED_COSTS + 1];
#endif
} wg_qp_data;

/* WG_LANES turbines. A multiplier is positive at an upper bound and negative at a lower one. */
typedef struct {
    wg_qp_data data;
    wg_lane z[WG_VARIABLES], dz[WG_VARIABLES];
    wg_lane value[WG_BOUNDS], change[WG_BOUNDS]; /* G z and G dz */
    wg_lane multiplier[WG_BOUNDS], side[WG_BOUNDS], stiffness[WG_BOUNDS], force[WG_BOUNDS];
#if !WG_LINK_TERMS
    wg_lane factor[WG_VARIABLES][WG_BAND + 1]; /* L, with 1 / D on its diagonal */
    wg_lane reduced[WG_FARM_ROWS][WG_VARIABLES]; /* L^-1 A' */
#endif
} wg_qp_group;

/* One side of a bound, in the interior-point method. */
typedef struct {
    wg_lane slack, dual, d_slack, d_dual, inverse;
} wg_qp_side;

typedef struct {
    wg_qp_group group[WG_GROUPS];
    wg_qp_side sides[WG_GROUPS][WG_BOUNDS][2];
    wg_lane best[WG_GROUPS][WG_VARIABLES];
    double farm_offset[WG_FARM_ROWS], farm_give[WG_FARM_ROWS]; /* give is 1 / weight */
    double y[WG_FARM_ROWS], dy[WG_FARM_ROWS];
#if WG_LINK_TERMS
    double factor[WG_FACTOR_ENTRIES + WG_UNKNOWNS + 1], work[WG_UNKNOWNS], point[WG_UNKNOWNS];
    wg_lane reduced[WG_UNKNOWNS][WG_FARM_GROUPS]; /* L^-1 A', with the farm's rows in the lanes */
#endif
    double schur[WG_FARM_ROWS][WG_FARM_ROWS];
    double curvature; /* a typical entry of H's diagonal: the unit of multipliers */
    double softness;  /* the inverse of the greatest stiffness, which keeps the factor sound */
    double tolerance;
    int iterations;
} wg_solver;

int wg_solver_init(wg_solver *s);
void wg_solver_release(wg_solver *s);
/* Returns WG_OK, WG_SOLVER_CAPPED or WG_FALLBACK, the last with its reason if that is known. */
int wg_solve(wg_solver *s, wg_farm *f, const wg_parameters *p, double period, int first);
/* The k-th number that carries over from one solve to the next; null beyond the last. */
double *wg_solver_memory(wg_solver *s, long k);

/* Generated. */
int wg_is_convex(const wg_farm *f, const wg_parameters *p, double period);
void wg_qp_fill(wg_solver *s, const wg_farm *f, const wg_parameters *p, double period);
void wg_qp_take_controls(const wg_solver *s, wg_farm *f, const wg_parameters *p, double period);

/* The linear algebra, banded or sparse: value = G z; the factor; dz, dy and change. */
void wg_qp_evaluate(wg_solver *s);
void wg_qp_factor(wg_solver *s);
void wg_qp_newton(wg_solver *s);
/* The sum of the sizes of G' force. */
double wg_qp_net_force(wg_solver *s);

/* Each stops when `iterations` reaches `cap`, and returns what wg_solve does. */
int wg_qp_active_set(wg_solver *s, int cap);
int wg_qp_interior(wg_solver *s, int cap);

#endif
