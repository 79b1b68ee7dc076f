/* The farm step, run by a live controller in another process. */
#include <string.h>

#include "wg_host.h"
#include "wg_wire.h"

static struct {
    wg_farm_inputs inputs;
    wg_sample samples[WG_TURBINES];
    wg_setpoints setpoints[WG_TURBINES]; /* those in force */
} question;

int wg_link_farm_step(const wg_farm_inputs *inputs)
{
    if (!wg_wire_open(wg_host.settings_path, wg_host.error)) return 0;
    question.inputs = *inputs;
    memcpy(question.samples, wg_host.samples, sizeof question.samples);
    for (int i = 0; i < WG_TURBINES; i++) question.setpoints[i] = wg_host.turbines[i].setpoints;
    wg_host.farm.reference = wg_get(&inputs->reference, 0);
    return wg_wire_ask(WG_WIRE_FARM, 0, &question, sizeof question, wg_host.setpoints,
                       sizeof wg_host.setpoints, wg_host.error);
}

void wg_link_close(void) { wg_wire_close(); }
