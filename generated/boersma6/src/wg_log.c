/* The optional log: a CSV line for each call, which `wakegen replay` reads. */
#include <string.h>

#include "wg_host.h"

#define FORMAT 2
#define CELL 24
#define CELLS \
    (5 + WG_COUNT(wg_measurements) + WG_COUNT(wg_commands) + WG_COUNT(wg_setpoints) + WG_COUNT(wg_sample) + \
     WG_MAX_RECORDED)

int wg_open_log(const char *mode)
{
    const wg_field *const lists[] = {wg_measurements_fields, wg_commands_fields, wg_setpoints_fields};
    const char *path = wg_host.settings.log_path;
    if (!*path) return 1;
    if (!(wg_host.log = fopen(path, mode)))
        return wg_fail(wg_host.error, "log_file: cannot write '%.900s'", path);
    fseek(wg_host.log, 0, SEEK_END);
    if (ftell(wg_host.log) > 0) return 1;
    fprintf(wg_host.log, "# wakegen log format %d; %s\ntime (s),turbine,status,reference (W),turbine_state", FORMAT,
            wg_build);
    for (int k = 0; k < 3; k++)
        for (const wg_field *field = lists[k]; field->name; field++)
            fprintf(wg_host.log, ",%s (%s)", field->name, field->unit);
    for (const wg_field *field = wg_sample_fields; field->name; field++)
        fprintf(wg_host.log, ",sample.%s (%s)", field->name, field->unit);
    for (int k = 0; k < wg_host.settings.recording.count; k++) {
        char name[WG_RECORDED_NAME];
        wg_name_recorded(&wg_host.settings.recording.each[k], name);
        fprintf(wg_host.log, ",%s (%s)", name, wg_host.settings.recording.each[k].field->unit);
    }
    fputc('\n', wg_host.log);
    return 1;
}

static char *print_cells(char *end, const void *numbers, int count)
{
    for (int k = 0; k < count; k++) {
        const int length = snprintf(end, CELL, "%.10g", wg_get(numbers, k));
        char *decimal_comma = strchr(end, ',');
        if (decimal_comma) *decimal_comma = '.';
        end += length;
        *end++ = ',';
    }
    return end;
}

void wg_log_call(const wg_host_turbine *turbine, const wg_measurements *measured,
                 const wg_commands *commands, const wg_sample *sample, int status, int state)
{
    const double head[] = {wg_host.start_time + turbine->calls * wg_host.turbine_step,
                           (double)(turbine - wg_host.turbines + 1), status, turbine->farm.reference, state};
    char line[CELLS * CELL], *end = print_cells(line, head, 5);
    end = print_cells(end, measured, WG_COUNT(wg_measurements));
    end = print_cells(end, commands, WG_COUNT(wg_commands));
    end = print_cells(end, &turbine->setpoints, WG_COUNT(wg_setpoints));
    end = print_cells(end, sample, WG_COUNT(wg_sample));
    for (int k = 0; k < wg_host.settings.recording.count; k++) {
        const double x = wg_recorded_value(&wg_host.settings.recording.each[k], wg_host.controller,
                                           (int)(turbine - wg_host.turbines));
        end = print_cells(end, &x, 1);
    }
    end[-1] = '\n';
    fwrite(line, 1, (size_t)(end - line), wg_host.log);
}
