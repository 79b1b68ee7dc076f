/* Farm steps on a reference that jumps. Prints the lanes, the most iterations, and the demands. */
#include <stdio.h>
#include <stdlib.h>

#include "wg_core.h"

enum { STEPS = 64 };

int main(void)
{
    static wg_sample samples[WG_TURBINES];
    static wg_setpoints setpoints[STEPS][WG_TURBINES];
    wg_parameters parameters;
    wg_farm_inputs inputs = {0};
    double most = 0.0;
    wg_default_parameters(&parameters);
    wg_controller *controller = wg_init(malloc(wg_size()), wg_size(), &parameters, 0.05);
    for (int step = 0; step < STEPS; step++) {
        wg_measurements measured = {0};
        wg_commands commands;
        wg_farm_report report;
        for (int i = 0; i < WG_TURBINES; i++) {
            measured.rotor_speed = 0.9 + 0.03 * i;
            measured.generator_speed = wg_types[0].gear_ratio * measured.rotor_speed;
            measured.generator_torque = 2e4 + 1e3 * i;
            measured.power = 0.944 * measured.generator_speed * measured.generator_torque;
            measured.hub_wind = 8.0 + 0.2 * i;
            wg_turbine_step(controller, i, &measured, NULL, &commands, &samples[i]);
        }
        inputs.time = step * parameters.farm_period;
        for (size_t k = 0; k < sizeof inputs.reference / sizeof(double); k++)
            inputs.reference[k] = WG_TURBINES * ((step + k) / 15 % 2 ? 5e6 : 0.3e6);
        if (wg_farm_step(controller, &inputs, samples, setpoints[step], &report) & ~WG_UNREACHABLE) return 1;
        if (report.iterations > most) most = report.iterations;
    }
    printf("%d %.0f\n", ((const wg_solver *)&controller->solvers)->lanes, most);
    for (int step = 0; step < STEPS; step++)
        for (int i = 0; i < WG_TURBINES; i++) printf("%a\n", setpoints[step][i].power_demand);
    return 0;
}
