/* The native solver's memory, and its choice of a vector path. */
#include "wg_solver.h"

#if WG_HAS_AVX2_PATH
#include "wg_processor.h"
#endif

int wg_solver_init(wg_solver *s)
{
    (void)s;
#if WG_HAS_AVX2_PATH
    s->has_avx2 = wg_processor_lanes() >= 4;
#endif
    return 1;
}

void wg_solver_release(wg_solver *s) { (void)s; }

double *wg_solver_memory(wg_solver *s, long k)
{
    if (k < WG_PLAN_SIZE) return &s->nodes[k / WG_NZ].z[k % WG_NZ];
    const long side = (k - WG_PLAN_SIZE) / 2;
    return side >= (WG_STAGES + 1L) * WG_NODE_SIDES ? NULL : k % 2 ? &s->held[side] : &s->multiplier[side];
}

void wg_forget(wg_solver *s)
{
    for (int r = 0; r < WG_SIDES; r++) s->held[r] = s->multiplier[r] = 0.0;
}

int wg_find_step(wg_solver *s, const wg_given *given, double damping)
{
    s->tolerance = given->parameters->solver_tolerance;
    s->cap = s->iterations + (int)given->parameters->solver_max_iterations;
#if WG_HAS_AVX2_PATH
    if (s->has_avx2) return wg_find_step_avx2(s, given, damping);
#endif
    return wg_find_step_baseline(s, given, damping);
}
