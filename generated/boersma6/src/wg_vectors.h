/* vectors.bin, the closed loop that a self-test replays.
 *
 * In float32: the heading, the input records, the output records, the outputs' ranges, and then
 * for each step and turbine its inputs and its expected outputs. An ending serves the wg_ API: the
 * inputs' places in wg_measurements and the outputs' in wg_commands and then wg_setpoints, in
 * float32, and each farm step's wg_farm_inputs, in float64.
 */
#ifndef WG_VECTORS_H
#define WG_VECTORS_H

#define WG_VECTORS_FORMAT 1

typedef struct {
    float format, turbines, steps, inputs, outputs, calls_per_period, step;
    float tolerance, farm_budget, turbine_budget;
} wg_heading;

#endif
