/* Arithmetic that the generated blocks and the solver share. */
#ifndef WG_MATH_H
#define WG_MATH_H

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || \
    defined(_M_FP_FAST)
#error "Fast or finite-only maths would remove the controller's checks for NaN."
#endif

#include <float.h>

#if __STDC_HOSTED__
#include <math.h>
#else
/* A freestanding compiler has no <math.h>; the board's own libm supplies those that are used. */
double acos(double), acosh(double), asin(double), asinh(double), atan(double), atanh(double);
double ceil(double), cos(double), cosh(double), erf(double), exp(double), expm1(double);
double fabs(double), floor(double), log(double), log1p(double), sin(double), sinh(double);
double sqrt(double), tan(double), tanh(double), atan2(double, double), copysign(double, double);
double fmod(double, double), hypot(double, double), pow(double, double), remainder(double, double);
#endif

#define WG_INFINITY (2.0 * DBL_MAX)

static inline int wg_finite(double x) { return fabs(x) <= DBL_MAX; }
static inline double wg_square(double x) { return x * x; }
static inline double wg_sign(double x) { return (x > 0.0) - (x < 0.0); }

/* A NaN in `a` comes out, so that clipping cannot hide it from the checks. */
static inline double wg_min(double a, double b) { return b < a ? b : a; }
static inline double wg_max(double a, double b) { return b > a ? b : a; }
static inline double wg_clip(double x, double low, double high)
{
    return wg_min(wg_max(x, low), high);
}

/* A position in a table, from 0 to `last` whatever `x` is. */
static inline int wg_index(double x, int last) { return x > 0.0 ? (x < last ? (int)x : last) : 0; }

#endif
