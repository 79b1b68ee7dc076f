/* A DISCON that hands each call's avrSWAP to a live controller in another process. */
#include "discon.h"

#include <string.h>

#include "wg_swap.h"
#include "wg_wire.h"

static wg_host_turbine *join(int number, const float *swap, const char *file)
{
    const wg_host_turbine *known = wg_host_find(number, swap);
    if (wg_host.begun || *wg_host.error || known) wg_host_reset();
    int place = WG_TURBINES > 1 && number ? number - 1 : 0;
    while (!number && place < WG_TURBINES && wg_host.turbines[place].joined) place++;
    if (place >= WG_TURBINES) {
        wg_fail(wg_host.error, "turbine %d has called, but this bridge was built for %d turbine(s); "
                "change the layout in the spec and build it again", place + 1, WG_TURBINES);
        return NULL;
    }
    wg_swap_path(wg_host.settings_path, swap, file);
    if (!wg_wire_open(wg_host.settings_path, wg_host.error)) return NULL;
    wg_host.turbines[place].swap = swap;
    wg_host.turbines[place].joined = 1;
    wg_host.joined++;
    return &wg_host.turbines[place];
}

static int pass_on(const wg_host_turbine *turbine, float *swap)
{
    static float answer[WG_WIRE_MAX_RECORDS];
    const size_t size = (size_t)wg_wire_records() * sizeof *swap;
    const int number = (int)(turbine - wg_host.turbines) + 1;
    if (!wg_wire_ask(WG_WIRE_TURBINE, number, swap, size, answer, size, wg_host.error)) return 0;
    /* The sizes of the host's strings are not the peer's to change. */
    for (int record = WG_RECORD_MESSAGE_SIZE; record <= WG_RECORD_NAME_SIZE; record++)
        WG_RECORD(answer, record) = WG_RECORD(swap, record);
    memcpy(swap, answer, size);
    return 1;
}

static int serve(float *swap, const char *file, int number)
{
    const float status = WG_RECORD(swap, WG_RECORD_STATUS);
    if (status < -1.5f) return wg_fail(wg_host.error, "a live controller has no checkpoints");
    wg_host_turbine *turbine = status == 0.0f ? join(number, swap, file) : wg_host_find(number, swap);
    if (status < 0.0f) {
        wg_host_leave(turbine);
        return 1;
    }
    if (*wg_host.error) return 0;
    if (!turbine || turbine->left)
        return wg_fail(wg_host.error, "this turbine has not made its first call (status 0)");
    wg_host.begun |= status != 0.0f;
    return pass_on(turbine, swap);
}

void DISCON(float *swap, int *fail, const char *file, char *name, char *message)
{
    wg_lock();
    *fail = serve(swap, file, wg_swap_turbine_number(swap, name)) ? 0 : -1;
    wg_swap_message(swap, message, *fail ? wg_host.error : "");
    wg_unlock();
}
