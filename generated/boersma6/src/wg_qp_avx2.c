/* The QP solver for processors with AVX2. */
#include "wg_paths.h"

#if WG_HAS_PATH(4)
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#else
#pragma GCC target("avx2")
#endif

#define WG_PATH_LANES 4
#define WG_PATH_ENTRY wg_qp_solve_avx2
#include "wg_qp_path.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
