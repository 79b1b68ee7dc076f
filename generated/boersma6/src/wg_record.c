#include "wg_record.h"

#include <stdlib.h>
#include <string.h>

enum { TURBINE, TURBINE_TRACE, MEMBER, MEMBER_TRACE, FARM, FARM_TRACE, HOMES };

static const wg_field *find(const char *name, int *home)
{
    const wg_field *const lists[HOMES] = {wg_turbine_fields, wg_turbine_trace_fields, wg_member_fields,
                                          wg_member_trace_fields, wg_farm_fields, wg_farm_trace_fields};
    for (*home = 0; *home < HOMES; ++*home)
        for (const wg_field *field = lists[*home]; field->name; field++)
            if (wg_same_word(name, field->name)) return field;
    return NULL;
}

static int add(wg_recording *recording, char *name, char *error)
{
    char *bracket = strchr(name, '['), *end = NULL;
    const long first = bracket ? strtol(bracket + 1, &end, 10) : 0;
    int home;
    if (bracket) *bracket = '\0';
    const wg_field *field = find(name, &home);
    if (!field) return wg_fail(error, "no signal, state or named value is called '%.100s'", name);
    if (bracket && (end == bracket + 1 || strcmp(end, "]") || first < 0 || first >= field->count))
        return wg_fail(error, "%.100s has the elements [0] to [%d]", name, field->count - 1);
    for (int k = 0; k < (bracket ? 1 : field->count); k++) {
        if (recording->count == WG_MAX_RECORDED) return wg_fail(error, "more than %d numbers", WG_MAX_RECORDED);
        recording->each[recording->count++] = (wg_recorded){field, home, (int)first + k};
    }
    return 1;
}

int wg_find_recorded(wg_recording *recording, char *error)
{
    char names[WG_MAX_PATH];
    recording->count = 0;
    recording->names[WG_MAX_PATH - 1] = '\0';
    memcpy(names, recording->names, sizeof names);
    for (char *name = *names ? names : NULL, *comma; name; name = comma ? comma + 1 : NULL) {
        comma = strchr(name, ',');
        if (comma) *comma = '\0';
        if (!add(recording, wg_trim(name), error)) return 0;
    }
    return 1;
}

void wg_name_recorded(const wg_recorded *recorded, char name[WG_RECORDED_NAME])
{
    if (recorded->field->count == 1) snprintf(name, WG_RECORDED_NAME, "record.%s", recorded->field->name);
    else snprintf(name, WG_RECORDED_NAME, "record.%s[%d]", recorded->field->name, recorded->element);
}

double wg_recorded_value(const wg_recorded *recorded, const wg_controller *controller, int turbine)
{
    const wg_trace *trace = controller->trace;
    const void *const homes[HOMES] = {&controller->turbines[turbine], &trace->turbines[turbine],
                                      &controller->farm.turbine[turbine], &trace->farm.turbine[turbine],
                                      &controller->farm, &trace->farm};
    return wg_get(homes[recorded->home], recorded->field->offset + recorded->element);
}
