/* The native solver for an MPC that keeps its stages. It is a series of QPs in the step d of a plan:
 *
 *     minimise   sum over nodes of d' H d / 2 + g' d
 *     such that  the next node's states step by G d + gap,  and  excess + C d <= 0 for each side
 *
 * A side with `compliance` yields by that much per unit of its multiplier, and one with a `price`
 * has no greater multiplier. Each Newton step is a Riccati recursion, so work grows with the horizon
 * in proportion, and code not at all.
 */
#ifndef WG_SOLVER_H
#define WG_SOLVER_H

#include "wg_model.h"
#include "wg_stage_shape.h"

/* Every path of a build has the same width, so they agree to the bit. */
#if defined(__GNUC__) && (defined(__SSE2__) || defined(__aarch64__))
#define WG_WIDTH 4
#else
#define WG_WIDTH 1
#endif
/* MinGW's gcc does not align the stack for wide vectors. */
#if WG_WIDTH > 1 && defined(__SSE2__) && !defined(__AVX__) && (defined(__clang__) || !defined(_WIN32))
#define WG_HAS_AVX2_PATH 1
#else
#define WG_HAS_AVX2_PATH 0
#endif

#define WG_PAD(count) (((count) + WG_WIDTH - 1) / WG_WIDTH * WG_WIDTH)
#define WG_NZ (WG_NX + WG_NU)
#define WG_ROW WG_PAD(WG_NZ + 1)
#define WG_SIDES WG_PAD((WG_STAGES + 1) * WG_NODE_SIDES + !WG_NODE_SIDES)

typedef struct {
    double dynamics[WG_NX][WG_ROW]; /* G, and after each row its gap */
    double gains[WG_NU][WG_ROW];    /* a control's row of the Hessian to go, over its pivot */
    double inverse[WG_NU], feed[WG_NU];
    double drift[WG_NZ]; /* the gradient to go that the gap causes */
    double z[WG_NZ], step[WG_NZ], direction[WG_NZ], gradient[WG_NZ];
    double hessian[WG_HESSIAN_ENTRIES + 1]; /* the first is zero */
    double slopes[WG_PAD(2 * WG_NU + 5 * WG_NZ + WG_HESSIAN_ENTRIES + WG_SLOPES + 2) -
                  (2 * WG_NU + 5 * WG_NZ + WG_HESSIAN_ENTRIES + 1)]; /* C, and room to a whole vector */
} wg_node;

typedef struct {
    wg_node nodes[WG_STAGES + 1];
    double excess[WG_SIDES], compliance[WG_SIDES], price[WG_SIDES];
    double stiffness[WG_SIDES], force[WG_SIDES], change[WG_SIDES]; /* of one Newton step */
    double held[WG_SIDES], multiplier[WG_SIDES]; /* held is 0, 1 at its limit, or 2 beyond it at its price */
    double dual[WG_SIDES], slack[WG_SIDES], second[WG_SIDES]; /* the interior-point method's */
    double over[WG_HAS_PRICES ? WG_SIDES : 4], second_over[WG_HAS_PRICES ? WG_SIDES : 4];
#if WG_INTEGRATED && WG_RK_NEWTON_STEPS
    double newton[WG_RK_POINTS * WG_INTEGRATED][WG_PAD(WG_RK_POINTS * WG_INTEGRATED) + WG_ROW];
#endif
    double last_step[WG_STAGES][WG_NU];
    double start_gap[WG_NX];
    double open;      /* the share of the gaps that the step has yet to close */
    double curvature; /* a typical entry of H's diagonal: the unit of multipliers */
    double softness;  /* the inverse of the greatest stiffness, which keeps the factor sound */
    double tolerance, negative_weights;
    int iterations, cap;
    int has_avx2;
} wg_solver;

#include "wg_plan.h"

/* wg_find_step on each vector path. */
int wg_find_step_baseline(wg_solver *s, const wg_given *given, double damping);
int wg_find_step_avx2(wg_solver *s, const wg_given *given, double damping);

#endif
