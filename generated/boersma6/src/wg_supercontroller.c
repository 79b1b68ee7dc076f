/* The super-controller of FAST.Farm up to 4.0. The host carries the samples and the set-points;
 * the farm's state stays here, in double precision. */
#include <stdlib.h>
#include <string.h>

#include "discon.h"
#include "wg_host.h"
#include "wg_math.h"

#define FATAL 4
#define MAX_SIGNALS 9 /* in a group, for FAST.Farm's output tables */
#define TIME_TOLERANCE 1e-6

/* The host's string is Fortran's: padded with blanks. */
static void report(int *error, char *message)
{
    *error = *wg_host.error ? FATAL : 0;
    if (!*error) return;
    memset(message, ' ', WG_MAX_MESSAGE);
    memcpy(message, wg_host.error, strlen(wg_host.error) + 1);
}

/* The host names no file. Turbines that use this same image have already read theirs. */
static int ensure_started(void)
{
    if (wg_host.controller) return 1;
    const char *path = getenv("WAKEGEN_DISCON_IN");
    if (!wg_read_settings(&wg_host.settings, wg_host_points, path ? path : "DISCON.IN", wg_host.error)) {
        char cause[WG_MAX_MESSAGE];
        strcpy(cause, wg_host.error);
        return wg_fail(wg_host.error, "%.800s; name this same library for the turbines, or set "
                       "WAKEGEN_DISCON_IN", cause);
    }
    return wg_host_start(wg_host.settings.parameters.farm_period);
}

void sc_init(const int *turbines, int *global_inputs, int *sample_size, int *global_parameters,
             int *turbine_parameters, int *global_states, int *turbine_states, int *global_outputs,
             int *setpoint_size, int *error, char *message)
{
    *global_inputs = *global_parameters = *turbine_parameters = *global_states = *turbine_states = 0;
    *global_outputs = WG_SC_GLOBALS;
    *sample_size = WG_COUNT(wg_sample);
    *setpoint_size = WG_COUNT(wg_setpoints);
    wg_lock();
    wg_host_reset();
    if (*turbines != WG_TURBINES)
        wg_fail(wg_host.error, "the farm has %d turbines, but this library was built for %d; change "
                "the layout in the spec and build it again", *turbines, WG_TURBINES);
    if (*sample_size > MAX_SIGNALS || *setpoint_size > MAX_SIGNALS)
        wg_fail(wg_host.error, "the controller exchanges more than %d signals; use DISCON without "
                "the super-controller", MAX_SIGNALS);
    report(error, message);
    wg_unlock();
}

void sc_getInitData(const int *turbines, const int *global_parameter_count,
                    const int *turbine_parameter_count, float *global_parameters,
                    float *turbine_parameters, const int *global_output_count, float *from_farm,
                    const int *setpoint_size, float *setpoints, const int *global_state_count,
                    float *global_states, const int *turbine_state_count, float *turbine_states,
                    int *error, char *message)
{
    (void)global_parameter_count, (void)turbine_parameter_count, (void)global_parameters;
    (void)turbine_parameters, (void)global_state_count, (void)global_states;
    (void)turbine_state_count, (void)turbine_states, (void)message;
    for (int k = 0; k < *global_output_count; k++) from_farm[k] = 0.0f;
    for (int k = 0; k < *turbines * *setpoint_size; k++) setpoints[k] = 0.0f;
    *error = 0;
}

#define IGNORE_STEP_ARGUMENTS                                                                    \
    (void)time, (void)turbines, (void)global_parameter_count, (void)global_parameters,           \
        (void)turbine_parameter_count, (void)turbine_parameters, (void)global_input_count,       \
        (void)global_inputs, (void)sample_size, (void)samples, (void)global_state_count,         \
        (void)global_states, (void)turbine_state_count, (void)turbine_states

/* There are no samples yet at time zero, so the first farm step is one period later. */
static void step_if_due(double time, const float *samples)
{
    if (time <= 0.0 || *wg_host.error || !ensure_started()) return;
    const double period = wg_host.settings.parameters.farm_period;
    const double due = (wg_host.farm_steps + 1.0) * period, slack = TIME_TOLERANCE * due;
    if (time < due - slack) return;
    if (time > due + slack) {
        wg_fail(wg_host.error, "the samples for the farm step at %g s are missing; make farm_period "
                "(%g s) a whole multiple of the host's farm step (DT_low)", due, period);
        return;
    }
    for (int k = 0; k < WG_TURBINES * WG_COUNT(wg_sample); k++) wg_set(wg_host.samples, k, samples[k]);
    wg_host_farm_step(due);
}

void sc_calcOutputs(WG_SC_STEP_ARGUMENTS, const int *global_output_count, float *from_farm,
                    const int *setpoint_size, float *setpoints, int *error, char *message)
{
    IGNORE_STEP_ARGUMENTS, (void)global_output_count, (void)setpoint_size;
    wg_lock();
    step_if_due(*time, samples);
    from_farm[WG_SC_VALID] = wg_host.farm_steps > 0.0;
    from_farm[WG_SC_REFERENCE] = (float)wg_host.farm.reference;
    from_farm[WG_SC_ITERATIONS] = (float)wg_host.farm.iterations;
    from_farm[WG_SC_STATUS] = (float)wg_host.farm.status;
    for (int k = 0; k < WG_TURBINES * WG_COUNT(wg_setpoints); k++)
        setpoints[k] = (float)wg_get(wg_host.setpoints, k);
    report(error, message);
    wg_unlock();
}

/* The host drops errors from sc_calcOutputs, so they are repeated here. */
void sc_updateStates(WG_SC_STEP_ARGUMENTS, int *error, char *message)
{
    IGNORE_STEP_ARGUMENTS;
    wg_lock();
    report(error, message);
    wg_unlock();
}

void sc_end(int *error, char *message)
{
    (void)message;
    wg_lock();
    wg_host_leave(NULL);
    wg_unlock();
    *error = 0;
}
