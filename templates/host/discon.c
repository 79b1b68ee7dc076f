/* One call of a turbine, in the order of the control cycle. */
#include "discon.h"

#include "wg_math.h"
#include "wg_swap.h"

enum { FIRST_CALL = 0, LAST_CALL = -1, CHECKPOINT = -8, RESTART = -9 };

#define CALM_TIME 60.0 /* s without a fault, after which the next one is reported again */
#define ALL_STATUS_BITS 127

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

static void warn_once(const call *c, wg_seat *seat, int status)
{
    static const char *const warnings[] = {
        "a measurement is not a number or is implausible; holding the last good one",
        "the turbine's state stopped being finite; holding the demands and starting afresh",
        "the solver reached its iteration cap; using the best demands found",
        "the farm step failed; splitting the reference in proportion to the available power",
        "the wind is too weak for the power reference; giving what is available",
        "the MPC is infeasible: no controls meet its bounds",
        "the MPC is not convex: check the signs of its weights",
    };
    if (status) seat->calm_calls = 0;
    else if (seat->warned && ++seat->calm_calls * wg_host.turbine_step > CALM_TIME) seat->warned = 0;
    /* The farm's own troubles are told through its first turbine. */
    const int own = seat == wg_host.seats ? status : status & (WG_BAD_INPUT | WG_RESTARTED);
    for (int bit = 0; own >> bit; bit++) {
        if (!((own & ~seat->warned) >> bit & 1)) continue;
        seat->warned |= 1 << bit;
        tell(c, 1, warnings[bit]);
        return;
    }
}

static void take_from_host(const call *c, wg_seat *seat)
{
    if (c->from_farm[WG_SC_VALID] != 1.0f) return;
    for (int k = 0; k < WG_COUNT(wg_setpoints); k++) ((double *)&seat->setpoints)[k] = c->setpoints[k];
    seat->news.reference = c->from_farm[WG_SC_REFERENCE];
    seat->news.iterations = c->from_farm[WG_SC_ITERATIONS];
    seat->news.status = c->from_farm[WG_SC_STATUS];
}

static void step(const call *c, wg_seat *seat)
{
    const int turbine = (int)(seat - wg_host.seats);
    wg_measurements measured;
    wg_commands commands;
    wg_sample sample;
    wg_swap_read(c->swap, &measured);
    const int status =
        wg_turbine_step(wg_host.controller, turbine, &measured, &seat->setpoints, &commands, &sample) |
        wg_index(seat->news.status, ALL_STATUS_BITS);
    wg_swap_write(c->swap, &commands);
    wg_swap_log(c->swap, seat, &sample, status);
    if (wg_host.log) wg_log_call(seat, &measured, &commands, status);
    warn_once(c, seat, status);

    if (c->sample) {
        for (int k = 0; k < WG_COUNT(wg_sample); k++) c->sample[k] = (float)((double *)&sample)[k];
    } else if (seat->calls_to_meeting == 0) {
        wg_lock();
        wg_host.samples[turbine] = sample;
        wg_host.sampled_at[turbine] = seat->calls;
        wg_unlock();
    }
}

static void next_step(const call *c, wg_seat *seat)
{
    if (seat && !seat->failed && !seat->left && seat->calls_to_meeting <= 0) {
        wg_lock();
        wg_host.begun = 1;
        seat->failed = !c->sample && !wg_host_meet(seat);
        wg_unlock();
        seat->calls_to_meeting = wg_host.calls_per_period;
    }
    if (!seat || seat->failed || seat->left) {
        tell_error(c);
        return;
    }
    if (c->sample) take_from_host(c, seat);
    seat->calls += 1.0;
    seat->calls_to_meeting--;
    step(c, seat);
}

/* The calls that start, save, restore or end a run. Returns zero on failure. */
static int manage(const call *c, int status, int number, const char *file, wg_seat **joined)
{
    const float *swap = c->swap;
    wg_seat *seat = wg_host_find(number, swap);
    char path[WG_MAX_PATH];
    wg_swap_path(path, swap, file);
    if (status == LAST_CALL) wg_host_leave(seat);
    if (status == CHECKPOINT) return seat && wg_host.controller && wg_save_checkpoint(seat, path);
    if (status == RESTART) return wg_load_checkpoint(number, swap, path) != NULL;
    if (status != FIRST_CALL) return 1;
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
    wg_seat *joined = NULL;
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
