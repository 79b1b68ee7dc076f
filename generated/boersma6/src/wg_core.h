/* The whole state of a controller. */
#ifndef WG_CORE_H
#define WG_CORE_H

#include "wg_sensors.h"
#if WG_HAS_SOLVER
#include "wg_solvers.h"
#endif

#define WG_ALIGNMENT 64

typedef struct {
    double stopped;               /* 0 or 1 */
    double blind, too_fast, calm; /* s without a sound speed, above the trip, and fit to restart */
} wg_protection;

/* The last good values, which outlive a restart of the blocks. */
typedef struct {
    wg_measurements measured;
    wg_setpoints setpoints;
    wg_commands commands;
    wg_sample sample;
    double running, has_commanded; /* 0 or 1 */
    wg_sensors sensors;
    wg_sensor_faults faults; /* of the last step */
    wg_protection protection;
} wg_turbine_guard;

typedef struct {
    wg_farm_inputs inputs;
    wg_sample samples[WG_TURBINES];
    wg_setpoints setpoints[WG_TURBINES];
    double steps; /* since the blocks last started */
} wg_farm_guard;

struct wg_controller {
#if WG_HAS_SOLVER
    wg_solvers solvers;
#endif
    wg_parameters parameters[WG_TYPES]; /* the farm step takes the first */
    double turbine_step;
    wg_trace *trace; /* or null */
    wg_farm farm;
    wg_farm_guard farm_guard;
    wg_turbine turbines[WG_TURBINES];
    wg_turbine_guard guards[WG_TURBINES];
};

/* The position of the first parameter that is out of range, or -1. */
int wg_bad_parameter(const wg_parameters *parameters);
/* What a parameter is if the file or the program is older than it. */
void wg_absent_parameters(wg_parameters *parameters);

/* Sets every state as a first step on the last good inputs would, and gives no outputs. */
void wg_start_states(wg_controller *controller);

#endif
