/* The QP solver for processors with AVX-512. */
#include "wg_paths.h"

#if WG_HAS_PATH(8)
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f"))), apply_to = function)
#else
#pragma GCC target("avx512f")
#endif

#define WG_PATH_LANES 8
#define WG_PATH_ENTRY wg_qp_solve_avx512
#include "wg_qp_path.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
