/* The least program that holds the whole wg_ API. Its size is what the core takes of flash. */
#include "wg.h"

typedef void (*entry_point)(void);

__attribute__((section(".entry_points"), used)) static const entry_point entry_points[] = {
    (entry_point)wg_build_info,   (entry_point)wg_size,      (entry_point)wg_default_parameters,
    (entry_point)wg_init,         (entry_point)wg_release,   (entry_point)wg_turbine_step_full,
    (entry_point)wg_farm_step,
};

void wg_reset(void) {}
