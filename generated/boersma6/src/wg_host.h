/* The farm that lives in this library's image, shared by every turbine that names the file.
 *
 * Farm step k uses the samples of time k T and runs in the call that brings the last of them.
 * It takes effect on each turbine's next call, so neither order nor threads change a result. In a
 * host that brings all turbines to k T before any goes on, no call waits for it.
 */
#ifndef WG_HOST_H
#define WG_HOST_H

#include "wg_settings.h"

/* What a turbine was last told by the farm. Doubles throughout, for the checkpoint. */
typedef struct {
    double reference, iterations, status;
} wg_farm_result;

/* Only that turbine's own calls write it. */
typedef struct {
    const void *swap;
    int number; /* in the host's name for it, or 0 */
    int joined, left, failed, calls_to_sync;
    int warned, calm_calls;
    double calls; /* since the first */
    wg_setpoints setpoints;
    wg_farm_result farm;
} wg_host_turbine;

typedef struct {
    wg_controller *controller;
    wg_settings settings;
    char settings_path[WG_MAX_PATH];
    double start_time, turbine_step;
    int calls_per_period, joined, left;
    int begun; /* a turbine has stepped or left, so the next first call starts a new run */
    FILE *log;
    wg_trace trace;
    wg_host_turbine turbines[WG_TURBINES];
    /* Under the lock. */
    double farm_steps, sampled_at[WG_TURBINES];
    wg_sample samples[WG_TURBINES];
    wg_setpoints setpoints[WG_TURBINES];
    wg_farm_result farm;
    char error[WG_MAX_MESSAGE];
} wg_host_state;

/* DISCON has no argument for a context, so these are the library's only globals. */
extern wg_host_state wg_host;
extern wg_point wg_host_points[WG_MAX_SERIES_POINTS];

void wg_lock(void);
void wg_unlock(void);
/* In one step, so that `to` is never half written. Returns zero on failure. */
int wg_replace_file(const char *from, const char *to);

/* `number` is from the host's name for the turbine, or 0. Null if it has not joined. */
wg_host_turbine *wg_host_find(int number, const void *swap);

/* The rest need the lock. They return zero or null on failure, with wg_host.error set. */
void wg_host_reset(void);
int wg_host_start(double turbine_step);
wg_host_turbine *wg_host_join(int number, const void *swap, const char *path, double time, double step);
void wg_host_leave(wg_host_turbine *turbine);
int wg_host_farm_step(double time);
int wg_host_take_sample(const wg_host_turbine *turbine, const wg_sample *sample);
int wg_host_sync(wg_host_turbine *turbine);

/* From wg_host.samples to wg_host.setpoints and wg_host.farm. A bridge has its own pair. */
int wg_link_farm_step(const wg_farm_inputs *inputs);
void wg_link_close(void);

int wg_save_checkpoint(const wg_host_turbine *turbine, const char *path);
wg_host_turbine *wg_load_checkpoint(int number, const void *swap, const char *path);

int wg_open_log(const char *mode);
void wg_log_call(const wg_host_turbine *turbine, const wg_measurements *measured,
                 const wg_commands *commands, const wg_sample *sample, int status, int state);

#endif
