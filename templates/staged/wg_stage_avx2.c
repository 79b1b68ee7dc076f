/* One QP, for processors with AVX2. */
#include "wg_solver.h"

#if WG_HAS_AVX2_PATH
#if __STDC_HOSTED__
#include <math.h>
#endif
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#else
#pragma GCC target("avx2")
#endif

#define WG_IN_AVX2_PATH
#define WG_PATH_ENTRY wg_find_step_avx2
#include "wg_stage_path.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
