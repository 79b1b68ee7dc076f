/* A park controller written against the wg.h of format 1, for examples/smits3.
 *
 * It fills in the parameters that it knows, by hand, in memory that held something else, and
 * prints the farm's power in W and every status that it saw. With an argument, that is the byte
 * that the memory held; without, it asks for the defaults.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "wg.h"

#define STEP 0.05
#define REFERENCE 6e6

static void fill_in(wg_parameters *p)
{
    p->farm_period = 2, p->min_pitch = 0.004363323, p->max_pitch = 1.570796;
    p->max_pitch_rate = 0.1745, p->max_torque = 47402.87, p->max_torque_rate = 40000;
    p->max_yaw_rate = 0.0087, p->vane_filter_time = 30, p->yaw_dead_band = 0.07;
    p->filter_time = 0.4197859, p->wind_gain = 45.33164, p->wind_integral_gain = 12.65479;
    p->torque_gain = 2.050765, p->cut_in_speed = 36.02857, p->rated_speed = 122.9097;
    p->power_filter_time = 0.2, p->speed_reference_fall = 1.229097, p->pitch_gain = 0.03481082;
    p->pitch_integral_gain = 0.01295706, p->pitch_gain_halving = 0.06082177;
    p->power_limit = 15000000, p->delta = 0, p->ramp_rate = 0, p->delta_averaging = 60;
    p->redistribution_time = 4, p->trim_time = 30;
}

int main(int count, char **arguments)
{
    const int junk = count > 1 ? atoi(arguments[1]) : 0;
    double speed[WG_TURBINES], pitch[WG_TURBINES], torque[WG_TURBINES], power = 0;
    wg_parameters p;
    wg_sample samples[WG_TURBINES];
    wg_setpoints setpoints[WG_TURBINES];
    int status = WG_OK;
    memset(&p, junk, sizeof p);
    if (count > 1) fill_in(&p);
    else wg_default_parameters(&p);
    wg_controller *c = wg_init(malloc(wg_size()), wg_size(), &p, STEP);
    if (!c) return 1;

    for (int i = 0; i < WG_TURBINES; i++) speed[i] = 110, pitch[i] = 0.05, torque[i] = 25000;
    for (int call = 0; call < 4000; call++) {
        wg_sample sent[WG_TURBINES];
        memset(sent, junk, sizeof sent);
        power = 0;
        for (int i = 0; i < WG_TURBINES; i++) {
            wg_measurements m;
            wg_setpoints s;
            wg_commands commands;
            memset(&m, junk, sizeof m), memset(&s, junk, sizeof s);
            m.generator_speed = speed[i], m.rotor_speed = speed[i] / 97, m.pitch = pitch[i];
            m.generator_torque = torque[i], m.power = 0.944 * torque[i] * speed[i], m.hub_wind = 11;
            m.yaw_error = m.nacelle_angle = m.tower_acceleration = m.shaft_force = 0;
            if (call) s.power_demand = setpoints[i].power_demand, s.yaw_offset = setpoints[i].yaw_offset;
            status |= wg_turbine_step(c, i, &m, call ? &s : NULL, &commands, &samples[i]);
            sent[i].power = samples[i].power, sent[i].available_power = samples[i].available_power;
            sent[i].saturated = samples[i].saturated;
            pitch[i] = commands.pitch_demand, torque[i] = commands.torque_demand;
            speed[i] += STEP * (38000 * (1 - 4 * pitch[i]) - torque[i]) / 4645;
            power += m.power;
        }
        if (call % 40) continue;
        wg_farm_inputs inputs;
        wg_farm_report report;
        memset(&inputs, junk, sizeof inputs);
        inputs.time = call * STEP;
        for (int k = 0; k < 11; k++) inputs.reference[k] = REFERENCE;
        status |= wg_farm_step(c, &inputs, sent, setpoints, &report);
        if (report.reference != REFERENCE) return 1;
    }
    wg_release(c);
    printf("%.0f %d\n", power, status);
    return 0;
}
