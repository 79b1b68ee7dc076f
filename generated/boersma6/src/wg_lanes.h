/* Arithmetic on lanes. Every path does the same operations in the same order for each cluster, and
 * adds clusters up in the same order, so all the paths of one build agree to the bit. */
#include "wg_solver.h"

#define WG_GROUPS ((WG_CLUSTERS + WG_PATH_LANES - 1) / WG_PATH_LANES)
#define WG_GROUP(s, group) ((wg_qp_group *)(s)->groups + (group))
#define WG_LANES_IN(group) \
    ((group) < WG_GROUPS - 1 ? WG_PATH_LANES : WG_CLUSTERS - (WG_GROUPS - 1) * WG_PATH_LANES)

/* Unrolled, the loops over a small problem's pattern lose their index tables. That is slow to
 * compile, and is spared where a wider path will nearly always be chosen. */
#if defined(WG_UNROLL)
#elif WG_VARIABLES > 16 || WG_PATH_LANES == 1 || (WG_PATH_LANES == 2 && WG_HAS_PATH(4))
#define WG_UNROLL
#elif defined(__clang__)
#define WG_UNROLL _Pragma("clang loop unroll(full)")
#elif __GNUC__ >= 8
#define WG_UNROLL _Pragma("GCC unroll 64")
#else
#define WG_UNROLL
#endif

#if WG_PATH_LANES > 1
typedef long long wg_mask __attribute__((vector_size(8 * WG_PATH_LANES)));
#define WG_LANE(x, lane) ((x)[lane])
#define WG_WHERE(condition, a, b) \
    ((wg_lane)(((wg_mask)(condition) & (wg_mask)(a)) | (~(wg_mask)(condition) & (wg_mask)(b))))
#else
#define WG_LANE(x, lane) (*((void)(lane), &(x)))
#define WG_WHERE(condition, a, b) ((condition) ? (a) : (b))
#endif

static inline wg_lane wg_splat(double x)
{
    const wg_lane zero = {0.0};
    return x - zero;
}

/* A NaN in `a` comes out. gcc does not find the one instruction that does this. */
static inline wg_lane wg_lane_max(wg_lane a, wg_lane b)
{
#if WG_PATH_LANES >= 4 && !defined(__clang__) && defined(__x86_64__) && !defined(WG_LANES)
    wg_lane most;
    __asm__("vmaxpd %2, %1, %0" : "=v"(most) : "v"(b), "vm"(a));
    return most;
#else
    return WG_WHERE(b > a, b, a);
#endif
}

static inline wg_lane wg_lane_abs(wg_lane a) { return wg_lane_max(a, -a); }

static inline double wg_lanes_max(wg_lane x)
{
    double most = WG_LANE(x, 0);
    for (int lane = 1; lane < WG_PATH_LANES; lane++) most = wg_max(most, WG_LANE(x, lane));
    return most;
}

/* Zero in the spare lanes of the last group. Their data are zero, so they add nothing to the farm's
 * rows, but their slacks and duals must be left out. */
static inline wg_lane wg_clusters_only(wg_lane x, int group)
{
    if (WG_CLUSTERS % WG_PATH_LANES && group == WG_GROUPS - 1)
        for (int lane = WG_CLUSTERS % WG_PATH_LANES; lane < WG_PATH_LANES; lane++) WG_LANE(x, lane) = 0.0;
    return x;
}

/* A sum over clusters has a part for each lane of the widest path, whichever path adds to it. */
typedef union {
    wg_lane part[WG_MOST_LANES / WG_PATH_LANES];
    double each[WG_MOST_LANES];
} wg_sum;

#define WG_PART(sums, group) (((wg_lane *)(sums))[(group) % (WG_MOST_LANES / WG_PATH_LANES)])

/* Leaves the parts zero, for the next sum. */
static inline double wg_take_total(double *parts)
{
    double x[WG_MOST_LANES];
    WG_UNROLL
    for (int k = 0; k < WG_MOST_LANES; k++) x[k] = parts[k];
    WG_UNROLL
    for (int k = WG_MOST_LANES - 1; k > 0; k--) x[(k - 1) / 2] += x[k];
    for (int k = 0; k < WG_MOST_LANES / WG_PATH_LANES; k++) WG_PART(parts, k) = wg_splat(0.0);
    return x[0];
}
