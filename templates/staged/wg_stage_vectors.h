/* Arithmetic on WG_WIDTH numbers at once. These are macros, since no ABI passes them all alike. */
#include "wg_math.h"

/* Unrolled, the loops over a small problem's pattern lose their index tables. That is slow to
 * compile, and is spared where a wider path will nearly always be chosen. */
#if WG_NZ > 16 || WG_WIDTH == 1 || (WG_HAS_AVX2_PATH && !defined(WG_IN_AVX2_PATH))
#define UNROLLED
#elif defined(__clang__)
#define UNROLLED _Pragma("clang loop unroll(full)")
#pragma clang diagnostic ignored "-Wpass-failed"
#elif __GNUC__ >= 8
#define UNROLLED _Pragma("GCC unroll 160")
#else
#define UNROLLED
#endif

/* An explicit step's rates wait on each other, so those of several stages are worked out abreast. */
#if WG_INTEGRATED && !WG_RK_NEWTON_STEPS && WG_NZ <= 16 && WG_STAGES >= WG_WIDTH
#define ABREAST WG_WIDTH
#else
#define ABREAST 1
#endif

#if WG_WIDTH > 1
typedef double vector __attribute__((vector_size(8 * WG_WIDTH), aligned(8), may_alias));
typedef long long mask __attribute__((vector_size(8 * WG_WIDTH), aligned(8)));
#define SPLAT(x) ((vector){(x), (x), (x), (x)})
#define GATHER(at, j) ((vector){at(j), at((j) + 1), at((j) + 2), at((j) + 3)})
#define WHERE(condition, a, b) ((vector)(((mask)(condition) & (mask)(a)) | (~(mask)(condition) & (mask)(b))))
#define TOTAL(x) (((x)[0] + (x)[1]) + ((x)[2] + (x)[3]))
#define LARGEST(x) wg_max(wg_max((x)[0], (x)[1]), wg_max((x)[2], (x)[3]))
#else
typedef double vector;
#define SPLAT(x) (x)
#define GATHER(at, j) at(j)
#define WHERE(condition, a, b) ((condition) ? (a) : (b))
#define TOTAL(x) (x)
#define LARGEST(x) (x)
#endif

/* Keeps the greater of `most` and `x` in `most`. */
#define RAISE(most, x)                                  \
    do {                                                \
        const vector other_ = (x);                      \
        (most) = WHERE(other_ > (most), other_, (most)); \
    } while (0)

#define NOTHING SPLAT(-0.0) /* unlike +0, it changes no sum, so compilers leave it out */
#define AT(array, k) (*(vector *)&(array)[k])
#define EACH(k, count) UNROLLED for (int k = 0; k < (count); k++)
#define EACH_VECTOR(k, count) UNROLLED for (int k = 0; k < (count); k += WG_WIDTH)
#define EACH_IN(e, starts, list) UNROLLED for (int e = (starts)[list]; e < (starts)[(list) + 1]; e++)
#define EACH_SIDE(r) for (int r = 0; r < WG_SIDES; r += WG_WIDTH)
