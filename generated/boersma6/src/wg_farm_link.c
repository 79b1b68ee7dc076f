/* The farm step, run by the compiled controller. */
#include "wg_host.h"

int wg_link_farm_step(const wg_farm_inputs *inputs)
{
    wg_farm_report report;
    wg_host.farm.status =
        wg_farm_step(wg_host.controller, inputs, wg_host.samples, wg_host.setpoints, &report);
    wg_host.farm.reference = report.reference;
    wg_host.farm.iterations = report.iterations;
    return 1;
}

void wg_link_close(void) {}
