/* Times one wg_farm_step, with no Python inside the measurement. */
#include "wg_clock.h"

typedef int (*farm_step)(void *, const void *, const void *, void *, void *);

double timed_farm_step(farm_step step, void **a, int *status)
{
    const double thread_start = wg_thread_time(), start = wg_wall_time();
    *status = step(a[0], a[1], a[2], a[3], a[4]);
    const double wall = wg_wall_time() - start, thread = wg_thread_time() - thread_start;
    return thread < wall ? thread : wall;
}
