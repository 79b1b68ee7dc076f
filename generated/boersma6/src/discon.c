/* One call of a turbine, in the order of the control cycle. */
#include "discon.h"

#include "wg_math.h"
#include "wg_swap.h"

enum { FIRST_CALL = 0, LAST_CALL = -1, CHECKPOINT = -8, RESTART = -9, REWIND = -10, MARK = -11 };

#define CALM_TIME 60.0 /* s without a fault, after which the next one is reported again */
#define ALL_STATUS_BITS 1023
#define OWN_FAULTS (WG_BAD_INPUT | WG_RESTARTED | WG_MISMATCH | WG_SAFETY_STOP | WG_NO_FREQUENCY)
#define FARM_FAULTS (WG_SOLVER_CAPPED | WG_FALLBACK | WG_UNREACHABLE)

typedef struct {
    float *swap;
    int *fail;
    char *message;
    /* Null unless the host's super-controller carries the messages. */
    const float *from_farm, *setpoints;
    float *sample;
} call;

static void tell(const call *c, int level, const char *text)
{
    *c->fail = level;
    wg_swap_message(c->swap, c->message, text);
}

static void tell_error(const call *c)
{
    wg_lock();
    tell(c, -1, *wg_host.error ? wg_host.error : "this turbine has not made its first call (status 0)");
    wg_unlock();
}

static const char *first_name(unsigned measurements)
{
    int k = 0;
    while (measurements >> k && !(measurements >> k & 1u)) k++;
    return measurements ? wg_measurements_fields[k].name : "a set-point or sample";
}

static void warn(const call *c, int fault, int own, int status, const wg_sensor_faults *sensors)
{
    const char *text = "overspeed, or no control of the speed; feathering and unloading until that is over%s";
    const char *detail = "";
    if (fault == WG_BAD_INPUT) {
        text = "the measurement of %s is not a number or is implausible; using a stand-in or the last good one";
        detail = first_name(sensors->implausible);
    } else if (fault == WG_MISMATCH) {
        text = "the measurement of %s jumped, froze or disagrees with the others; doing without it";
        detail = first_name(sensors->distrusted);
    } else if (fault == WG_FALLBACK && own & fault) {
        text = "the turbine's MPC failed; its built-in controller takes over until the MPC is solved again%s";
    } else if (fault == WG_FALLBACK) {
        text = "the farm step failed%s; splitting the reference in proportion to the available power";
        if (status & WG_INFEASIBLE) detail = ", as the MPC is infeasible";
        if (status & WG_NOT_CONVEX) detail = ", as the MPC is not convex";
    } else if (fault == WG_RESTARTED) {
        text = "the turbine's state stopped being finite; holding the demands and starting afresh%s";
    } else if (fault == WG_SOLVER_CAPPED) {
        text = "the solver reached its iteration cap; using the best demands found%s";
    } else if (fault == WG_NO_FREQUENCY) {
        text = "the grid's frequency is lost or absurd; giving no response until it is back%s";
    } else if (fault == WG_UNREACHABLE) {
        text = "the wind is too weak for the power reference; giving what is available%s";
    }
    char told[200];
    snprintf(told, sizeof told, text, detail);
    tell(c, 1, told);
}

static void warn_once(const call *c, wg_host_turbine *turbine, int own, int status)
{
    const double step = wg_host.turbine_step;
    if (status) turbine->calm_calls = 0;
    else if (turbine->warned && wg_lasted(++turbine->calm_calls * step, CALM_TIME, step)) turbine->warned = 0;
    /* The farm's own troubles are told through its first turbine. */
    const int place = (int)(turbine - wg_host.turbines);
    const int fresh = (own | (status & (place ? OWN_FAULTS : OWN_FAULTS | FARM_FAULTS))) & ~turbine->warned;
    if (!fresh) return;
    const int lowest = fresh & -fresh;
    turbine->warned |= lowest;
    warn(c, lowest, own, status, &wg_host.controller->guards[place].faults);
}

static void take_from_host(const call *c, wg_host_turbine *turbine)
{
    if (c->from_farm[WG_SC_VALID] != 1.0f) return;
    for (int k = 0; k < WG_COUNT(wg_setpoints); k++) wg_set(&turbine->setpoints, k, c->setpoints[k]);
    turbine->farm.reference = c->from_farm[WG_SC_REFERENCE];
    turbine->farm.iterations = c->from_farm[WG_SC_ITERATIONS];
    turbine->farm.status = c->from_farm[WG_SC_STATUS];
}

/* It is read on every call, since a response cannot wait for the farm step. */
static void read_frequency(const call *c, wg_host_turbine *turbine)
{
#if WG_HAS_FREQUENCY
    const int record = (int)wg_host.settings.parameters.frequency_record;
    const double time = wg_host.start_time + turbine->calls * wg_host.turbine_step;
    const wg_series *table = &wg_host.settings.series[WG_FREQUENCY_SERIES];
    const double hertz = record ? WG_RECORD(c->swap, record) : wg_series_at(table, wg_host_points, time);
    turbine->setpoints.local_frequency = wg_finite(hertz) ? hertz : 0.0;
#endif
    (void)c, (void)turbine;
}

static void step(const call *c, wg_host_turbine *turbine)
{
    const int place = (int)(turbine - wg_host.turbines);
    wg_measurements measured;
    wg_commands commands;
    wg_sample sample;
    wg_swap_read(c->swap, &measured);
    read_frequency(c, turbine);
    const int own = wg_turbine_step_full(wg_host.controller, place, &measured, &turbine->setpoints, &commands, &sample);
    const int status = own | wg_index(turbine->farm.status, ALL_STATUS_BITS);
    const int state = wg_turbine_state(wg_host.controller, place);
    wg_swap_write(c->swap, &commands);
    wg_swap_log(c->swap, turbine, &sample, status, state);
    if (wg_host.log) wg_log_call(turbine, &measured, &commands, &sample, status, state);
    warn_once(c, turbine, own, status);

    if (c->sample) {
        for (int k = 0; k < WG_COUNT(wg_sample); k++) c->sample[k] = (float)wg_get(&sample, k);
    } else if (turbine->calls_to_sync == 0) {
        wg_lock();
        turbine->failed = !wg_host_take_sample(turbine, &sample);
        wg_unlock();
        if (turbine->failed) tell_error(c);
    }
}

static void next_step(const call *c, wg_host_turbine *turbine)
{
    if (turbine && !turbine->failed && !turbine->left && turbine->calls_to_sync <= 0) {
        wg_lock();
        wg_host.begun = 1;
        turbine->failed = !c->sample && !wg_host_sync(turbine);
        wg_unlock();
        turbine->calls_to_sync = wg_host.calls_per_period;
    }
    if (!turbine || turbine->failed || turbine->left) {
        tell_error(c);
        return;
    }
    if (c->sample) take_from_host(c, turbine);
    turbine->calls += 1.0;
    turbine->calls_to_sync--;
    step(c, turbine);
}

/* The calls that start, save, restore or end a run. Returns zero on failure. */
static int manage(const call *c, int status, int number, const char *file, wg_host_turbine **joined)
{
    const float *swap = c->swap;
    wg_host_turbine *turbine = wg_host_find(number, swap);
    char path[WG_MAX_PATH];
    wg_swap_path(path, swap, file);
    if (status == LAST_CALL) wg_host_leave(turbine);
    if (status == CHECKPOINT) return turbine && wg_host.controller && wg_save_checkpoint(turbine, path);
    if (status == RESTART) return wg_load_checkpoint(number, swap, path) != NULL;
    if (status == REWIND || status == MARK)
        return wg_fail(wg_host.error, "status %d asks to store a step or go back to it, which this library "
                       "cannot do; couple the flow solver without repeating steps", status);
    if (status == LAST_CALL) return 1;
    if (status != FIRST_CALL) return wg_fail(wg_host.error, "status %d (record 1) is not known", status);
    if (WG_RECORD(swap, WG_RECORD_PITCH_ACTUATOR) == 1.0f)
        return wg_fail(wg_host.error, "the host expects pitch rates (record 10), but this controller "
                       "gives pitch angles; choose a position-demand pitch actuator");
    *joined = wg_host_join(number, swap, path, WG_RECORD(swap, WG_RECORD_TIME), WG_RECORD(swap, WG_RECORD_STEP));
    return *joined != NULL;
}

static void serve(const call *c, const char *file, char *name)
{
    const float status = WG_RECORD(c->swap, WG_RECORD_STATUS);
    const int number = wg_swap_turbine_number(c->swap, name);
    tell(c, 0, "");
    if (!(status < 0.5f)) {
        next_step(c, wg_host_find(number, c->swap));
        return;
    }
    wg_host_turbine *joined = NULL;
    wg_lock();
    const int done = manage(c, -wg_index(0.5 - status, 100), number, file, &joined);
    wg_unlock();
    if (!done) tell_error(c);
    if (joined) {
        wg_swap_name_channels(c->swap, name);
        step(c, joined);
    }
}

void DISCON(float *swap, int *fail, const char *file, char *name, char *message)
{
    const call c = {swap, fail, message, NULL, NULL, NULL};
    serve(&c, file, name);
}

void DISCON_SC(float *swap, const float *from_farm, const float *setpoints, float *sample, int *fail,
               const char *file, char *name, char *message)
{
    const call c = {swap, fail, message, from_farm, setpoints, sample};
    serve(&c, file, name);
}
