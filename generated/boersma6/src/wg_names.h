/* The names of the generated structs' members, for files and logs. */
#ifndef WG_NAMES_H
#define WG_NAMES_H

#include "wg_core.h"

/* Each list ends with a null name. Offsets count doubles. */
typedef struct {
    const char *name, *unit;
    int offset, count;
} wg_field;

extern const wg_field wg_parameters_fields[], wg_measurements_fields[], wg_commands_fields[];
extern const wg_field wg_setpoints_fields[], wg_sample_fields[], wg_farm_inputs_fields[];
extern const wg_field wg_turbine_fields[], wg_member_fields[], wg_farm_fields[];
extern const wg_field wg_turbine_trace_fields[], wg_member_trace_fields[], wg_farm_trace_fields[];

/* The avrSWAP record, from 1, of each measurement. */
extern const int wg_measurement_records[];

/* The first series is the power reference. */
extern const char *const wg_series_names[WG_SERIES];

/* For each farm input after the time. A spacing of zero stands for the farm period. */
typedef struct {
    int series;
    double spacing;
} wg_sampling;
extern const wg_sampling wg_input_sampling[];

#endif
