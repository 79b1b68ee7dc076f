/* Which vector paths this build holds. A path's lanes are the clusters that one instruction serves.
 *
 * On x86 the wider paths are chosen in wg_init, unless the compiler's flags or WG_LANES fix one.
 */
#ifndef WG_PATHS_H
#define WG_PATHS_H

#include "wg_math.h"
#include "wg_model.h"
#include "wg_qp_shape.h"

#if defined(WG_LANES)
#define WG_BASELINE_LANES WG_LANES
#elif !defined(__GNUC__)
#define WG_BASELINE_LANES 1
#elif defined(__AVX512F__)
#define WG_BASELINE_LANES 8
#elif defined(__AVX__)
#define WG_BASELINE_LANES 4
#elif defined(__SSE2__) || defined(__aarch64__)
#define WG_BASELINE_LANES 2
#else
#define WG_BASELINE_LANES 1
#endif

/* MinGW's gcc does not align the stack for wide vectors. A small farm gains little from AVX-512. */
#if !defined(WG_LANES) && WG_BASELINE_LANES == 2 && defined(__SSE2__) && \
    (defined(__clang__) || !defined(_WIN32))
#define WG_MOST_LANES (WG_CLUSTERS > 8 ? 8 : 4)
#else
#define WG_MOST_LANES WG_BASELINE_LANES
#endif

#define WG_HAS_PATH(lanes) ((lanes) > WG_BASELINE_LANES && (lanes) <= WG_MOST_LANES)

#endif
