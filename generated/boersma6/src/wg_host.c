#include "wg_host.h"

#include <string.h>

#include "wg_math.h"

#define STEP_TOLERANCE 1e-5 /* relative; hosts give their step in single precision */
#define MAX_CALLS_PER_PERIOD 1e8

wg_host_state wg_host;
wg_point wg_host_points[WG_MAX_SERIES_POINTS];
static unsigned char memory[sizeof(wg_controller) + WG_ALIGNMENT];

static void close_down(void)
{
    wg_link_close();
    wg_release(wg_host.controller);
    wg_host.controller = NULL;
    if (wg_host.log) fclose(wg_host.log);
    wg_host.log = NULL;
}

void wg_host_reset(void)
{
    close_down();
    memset(&wg_host, 0, sizeof wg_host);
}

int wg_host_start(double turbine_step)
{
    const double period = wg_host.settings.parameters.farm_period;
    const double ratio = period / turbine_step, calls = floor(ratio + 0.5);
    if (!(calls >= 1 && calls <= MAX_CALLS_PER_PERIOD && fabs(ratio - calls) <= STEP_TOLERANCE * calls))
        return wg_fail(wg_host.error,
                       "farm_period, %g s, is not a whole multiple of the host's controller step, "
                       "%g s; change farm_period in %.600s, or the step (DLL_DT)",
                       period, turbine_step, wg_host.settings_path);
    wg_host.calls_per_period = (int)calls;
    wg_host.turbine_step = period / calls;
    wg_host.controller =
        wg_init(memory, sizeof memory, &wg_host.settings.parameters, wg_host.turbine_step);
    if (!wg_host.controller) return wg_fail(wg_host.error, "the controller could not be set up");
    if (wg_host.settings.recording.count) wg_host.controller->trace = &wg_host.trace;
    return 1;
}

wg_host_turbine *wg_host_find(int number, const void *swap)
{
    wg_host_turbine *turbines = wg_host.turbines;
    if (WG_TURBINES == 1) return turbines->joined ? turbines : NULL;
    if (number) return number <= WG_TURBINES && turbines[number - 1].joined ? &turbines[number - 1] : NULL;
    for (int i = 0; i < WG_TURBINES; i++)
        if (turbines[i].swap == swap) return &turbines[i];
    return NULL;
}

static int is_calling_again(int number, const void *swap)
{
    const wg_host_turbine *turbine = wg_host_find(number, swap);
    return turbine && turbine->number == number && (number || turbine->swap == swap);
}

/* Returns the `turbine` entry of this turbine's own file, or -1. */
static int agree_with_first(const char *path, double step)
{
    wg_settings own;
    if (!(fabs(step - wg_host.turbine_step) <= STEP_TOLERANCE * wg_host.turbine_step))
        return wg_fail(wg_host.error, "turbines have controller steps of %g s and %g s; give them "
                       "all the same step (DLL_DT)", wg_host.turbine_step, step) - 1;
    if (!strcmp(path, wg_host.settings_path)) return wg_host.settings.turbine;
    if (!wg_read_settings(&own, NULL, path, wg_host.error)) return -1;
    if (!wg_same_settings(&own, &wg_host.settings))
        return wg_fail(wg_host.error, "%.400s and %.400s differ; the turbines of one farm may "
                       "differ only in `turbine`", wg_host.settings_path, path) - 1;
    return own.turbine;
}

static wg_host_turbine *choose_place(int number, int from_file)
{
    const int wanted = WG_TURBINES == 1 ? 0 : number ? number : from_file;
    int place = wanted ? wanted - 1 : 0;
    while (!wanted && place < WG_TURBINES && wg_host.turbines[place].joined) place++;
    if (place >= WG_TURBINES)
        wg_fail(wg_host.error, "turbine %d has called, but this library was built for %d turbine(s); "
                "change the layout in the spec and build it again", place + 1, WG_TURBINES);
    else if (wg_host.turbines[place].joined)
        wg_fail(wg_host.error, "two turbines claim number %d; give each its own `turbine` in its "
                "parameter file, or 0", wanted);
    else return &wg_host.turbines[place];
    return NULL;
}

wg_host_turbine *wg_host_join(int number, const void *swap, const char *path, double time, double step)
{
    if (wg_host.begun || *wg_host.error || is_calling_again(number, swap)) wg_host_reset();
    if (!wg_host.controller) {
        snprintf(wg_host.settings_path, sizeof wg_host.settings_path, "%s", path);
        wg_host.start_time = wg_finite(time) ? time : 0.0;
        if (!wg_read_settings(&wg_host.settings, wg_host_points, path, wg_host.error) ||
            !wg_host_start(step) || !wg_open_log("w"))
            return NULL;
    }
    const int from_file = agree_with_first(path, step);
    wg_host_turbine *turbine = from_file < 0 ? NULL : choose_place(number, from_file);
    if (!turbine) return NULL;
    turbine->swap = swap;
    turbine->number = number;
    turbine->joined = 1;
    turbine->setpoints = wg_host.controller->guards[turbine - wg_host.turbines].setpoints;
    wg_host.sampled_at[turbine - wg_host.turbines] = -1.0;
    wg_host.joined++;
    return turbine;
}

void wg_host_leave(wg_host_turbine *turbine)
{
    wg_host.begun = 1;
    if (turbine && !turbine->left) {
        turbine->left = 1;
        wg_host.left++;
    }
    if (wg_host.left == wg_host.joined) close_down();
}

int wg_host_farm_step(double time)
{
    wg_farm_inputs inputs;
    const double period = wg_host.settings.parameters.farm_period;
    wg_sample_inputs(&inputs, wg_host.settings.series, wg_host_points, time, period);
#if WG_HAS_FREQUENCY
    if (wg_host.settings.parameters.frequency_record != 0.0)
        inputs.grid_frequency = wg_host.turbines[0].setpoints.local_frequency;
#endif
    wg_host.farm_steps += 1.0;
    return wg_link_farm_step(&inputs);
}

static double time_of_farm_step(void)
{
    return wg_host.start_time + wg_host.farm_steps * wg_host.settings.parameters.farm_period;
}

/* The last turbine that has given no sample for the coming farm step, from 1; or 0. */
static int last_unsampled(void)
{
    int number = WG_TURBINES;
    while (number && wg_host.turbines[number - 1].joined &&
           wg_host.sampled_at[number - 1] == wg_host.farm_steps * wg_host.calls_per_period)
        number--;
    return number;
}

int wg_host_take_sample(const wg_host_turbine *turbine, const wg_sample *sample)
{
    wg_host.samples[turbine - wg_host.turbines] = *sample;
    wg_host.sampled_at[turbine - wg_host.turbines] = turbine->calls;
    return last_unsampled() || wg_host_farm_step(time_of_farm_step());
}

int wg_host_sync(wg_host_turbine *turbine)
{
    wg_host.begun = 1;
    if (*wg_host.error) return 0;
    if (turbine->calls == wg_host.farm_steps * wg_host.calls_per_period) {
        if (wg_host.joined < WG_TURBINES)
            return wg_fail(wg_host.error, "this library was built for %d turbines, but only %d called "
                           "it; name this same file for every turbine, or change the layout in the "
                           "spec and build it again", WG_TURBINES, wg_host.joined);
        if (last_unsampled())
            return wg_fail(wg_host.error, "the sample of turbine %d for the farm step at %g s is "
                           "missing; make farm_period (%g s) a whole multiple of the host's farm "
                           "step (DT_low)", last_unsampled(), time_of_farm_step(),
                           wg_host.settings.parameters.farm_period);
        /* A checkpoint of format 1 may have been written with the step still to run. */
        if (!wg_host_farm_step(time_of_farm_step())) return 0;
    }
    turbine->setpoints = wg_host.setpoints[turbine - wg_host.turbines];
    turbine->farm = wg_host.farm;
    return 1;
}
