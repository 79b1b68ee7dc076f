/* Checkpoints: a heading line, then records, each a line "name bytes" and that many bytes.
 * Records are found by name, so a later library reads them whatever its own layout.
 * Numbers are little-endian, as on every target. */
#include <stdlib.h>
#include <string.h>

#include "wg_host.h"

#define HEADING "wakegen checkpoint format "
#define HEADING_SIZE (sizeof HEADING + 1) /* with the digit and the line's end */
#define MAX_NAME 160
#define HASH_SIZE 16 /* the start of wg_spec; its name follows */

typedef struct {
    FILE *file;
    const char *path;
    int saving, ok;
    int format, lacking; /* of a file being read, and how many records it did not have */
} archive;

/* Reads the line of the record that the file is at. Returns its bytes, or -1 after the last. */
static long next_record(FILE *file, char name[MAX_NAME])
{
    char *gap = fgets(name, MAX_NAME, file) ? strchr(name, ' ') : NULL;
    if (!gap) return -1;
    *gap = '\0';
    return strtol(gap + 1, NULL, 10);
}

/* Leaves the file at the record's bytes, and returns how many there are, or -1. */
static long find_record(FILE *file, const char *wanted)
{
    char name[MAX_NAME];
    fseek(file, HEADING_SIZE, SEEK_SET);
    for (long size; (size = next_record(file, name)) >= 0;) {
        if (!strcmp(name, wanted)) return size;
        if (fseek(file, size, SEEK_CUR)) break;
    }
    return -1;
}

static void refuse_as_foreign(archive *a, const char *name)
{
    a->ok = wg_fail(wg_host.error, "checkpoint '%.600s' is from another controller than this library's "
                    "spec, %s: its '%.160s' does not fit", a->path, wg_spec, name);
}

/* Returns whether the bytes follow. What the file lacks keeps the value that it has. */
static int begin_record(archive *a, const char *name, size_t size)
{
    if (!a->ok) return 0;
    if (a->saving) return fprintf(a->file, "%s %lu\n", name, (unsigned long)size) > 0;
    const long found = find_record(a->file, name);
    a->lacking += found < 0;
    if (found >= 0 && found != (long)size) refuse_as_foreign(a, name);
    return found == (long)size;
}

static void transfer(archive *a, void *data, size_t size)
{
    size_t done = size;
    if (a->ok && a->saving) done = fwrite(data, 1, size, a->file);
    else if (a->ok) done = fread(data, 1, size, a->file);
    if (done != size) a->ok = wg_fail(wg_host.error, "checkpoint '%.900s' is cut short", a->path);
}

/* One member of each of `count` structs that lie `stride` bytes apart. */
static void record(archive *a, const char *name, void *first, size_t size, int count, size_t stride)
{
    if (!begin_record(a, name, size * (size_t)count)) return;
    for (int k = 0; k < count; k++) transfer(a, (char *)first + (size_t)k * stride, size);
}

static void fields(archive *a, const char *group, const wg_field *field, void *first, int count,
                   size_t stride)
{
    for (char name[MAX_NAME]; field->name; field++) {
        snprintf(name, sizeof name, "%s.%s", group, field->name);
        char *member = (char *)first + sizeof(double) * (size_t)field->offset;
        record(a, name, member, sizeof(double) * (size_t)field->count, count, stride);
    }
}

#define ONE(a, name, value) record(a, name, &(value), sizeof(value), 1, 0)
#define EACH(a, name, array, member) \
    record(a, name, &(array)[0] member, sizeof((array)[0] member), WG_TURBINES, sizeof((array)[0]))
#define EACH_FIELD(a, name, list, array, member) \
    fields(a, name, list, &(array)[0] member, WG_TURBINES, sizeof((array)[0]))

/* Format 1 did not name its spec, so its parameters are what tells. */
static void check_parameter_names(archive *a)
{
    char name[MAX_NAME];
    int unmatched = 0;
    fseek(a->file, HEADING_SIZE, SEEK_SET);
    for (long size; (size = next_record(a->file, name)) >= 0 && !fseek(a->file, size, SEEK_CUR);)
        unmatched += !strncmp(name, "parameters.", strlen("parameters."));
    for (int k = 0; k < WG_COUNT(wg_parameters) && a->ok; k++) {
        if (wg_parameter_since[k] > a->format) continue;
        snprintf(name, sizeof name, "parameters.%s", wg_parameters_fields[k].name);
        if (find_record(a->file, name) < 0) refuse_as_foreign(a, name);
        unmatched--;
    }
    if (a->ok && unmatched) refuse_as_foreign(a, "parameters");
}

static void check_spec(archive *a)
{
    char theirs[256] = "";
    const long size = find_record(a->file, "spec");
    if (size > 0 && size < (long)sizeof theirs) transfer(a, theirs, (size_t)size);
    if (a->ok && strncmp(theirs, wg_spec, HASH_SIZE))
        a->ok = wg_fail(wg_host.error, "checkpoint '%.400s' is from another controller: its spec is %s, "
                        "and this library's is %s", a->path, theirs, wg_spec);
}

/* Returns the place in the layout of the turbine that wrote it. */
static int check_file(archive *a)
{
    char heading[HEADING_SIZE + 1] = "";
    int place = -1;
    if (a->file && fgets(heading, sizeof heading, a->file) && !strncmp(heading, HEADING, strlen(HEADING)) &&
        heading[HEADING_SIZE - 1] == '\n')
        a->format = heading[HEADING_SIZE - 2] - '0';
    if (a->format < 1 || a->format > WG_STORED_FORMAT)
        a->ok = wg_fail(wg_host.error, "'%.900s' is missing, or is not a checkpoint of format 1 to %d",
                        a->path, WG_STORED_FORMAT);
    /* It is the last record, so with it the file is whole. */
    ONE(a, "seat", place);
    if (a->ok && a->lacking) a->ok = wg_fail(wg_host.error, "checkpoint '%.900s' is cut short", a->path);
    if (a->ok && a->format > 1) check_spec(a);
    if (a->ok) check_parameter_names(a);
    if (a->ok && (place < 0 || place >= WG_TURBINES)) refuse_as_foreign(a, "seat");
    return place;
}

static void settings(archive *a)
{
    wg_settings *s = &wg_host.settings;
    fields(a, "parameters", wg_parameters_fields, &s->parameters, 1, 0);
    ONE(a, "log_file", s->log_path);
    s->log_path[WG_MAX_PATH - 1] = '\0';
    ONE(a, "record", s->recording.names);
    if (a->ok && !a->saving) a->ok = wg_find_recorded(&s->recording, wg_host.error);
    ONE(a, "start_time", wg_host.start_time);
    ONE(a, "turbine_step", wg_host.turbine_step);
    for (int k = 0, used = 0; k < WG_SERIES && a->ok; used += s->series[k++].count) {
        char name[MAX_NAME];
        wg_series *series = &s->series[k];
        snprintf(name, sizeof name, "series.%s", wg_series_names[k]);
        if (!a->saving) {
            const long count = find_record(a->file, name) / (long)sizeof(wg_point);
            if (count < 1) refuse_as_foreign(a, name);
            series->first = used;
            series->count = count > 0 && count <= WG_MAX_SERIES_POINTS - used ? (int)count : 1;
        }
        record(a, name, wg_host_points + series->first, sizeof(wg_point), series->count, sizeof(wg_point));
    }
}

#if WG_HAS_SOLVER
static void count_bytes(double *number, void *total) { *(size_t *)total += sizeof *number; }
static void transfer_number(double *number, void *a) { transfer(a, number, sizeof *number); }
#endif

static void solver(archive *a)
{
#if WG_HAS_SOLVER
    /* Only a starting guess, so a library whose solver has changed does without. */
    size_t size = 0;
    wg_solvers_visit(&wg_host.controller->solvers, count_bytes, &size);
    if (!a->saving && find_record(a->file, "solver") != (long)size) return;
    begin_record(a, "solver", size);
    wg_solvers_visit(&wg_host.controller->solvers, transfer_number, a);
#endif
    (void)a;
}

static void state(archive *a)
{
    wg_controller *c = wg_host.controller;
    EACH_FIELD(a, "turbine", wg_turbine_fields, c->turbines, );
    EACH_FIELD(a, "member", wg_member_fields, c->farm.turbine, );
    fields(a, "farm", wg_farm_fields, &c->farm, 1, 0);
    EACH_FIELD(a, "guard", wg_measurements_fields, c->guards, .measured);
    EACH_FIELD(a, "guard.setpoints", wg_setpoints_fields, c->guards, .setpoints);
    EACH_FIELD(a, "guard.commands", wg_commands_fields, c->guards, .commands);
    EACH_FIELD(a, "guard.sample", wg_sample_fields, c->guards, .sample);
    EACH(a, "guard.running", c->guards, .running);
    EACH(a, "guard.has_commanded", c->guards, .has_commanded);
    fields(a, "farm_guard", wg_farm_inputs_fields, &c->farm_guard.inputs, 1, 0);
    EACH_FIELD(a, "farm_guard.sample", wg_sample_fields, c->farm_guard.samples, );
    EACH_FIELD(a, "farm_guard.setpoints", wg_setpoints_fields, c->farm_guard.setpoints, );
    ONE(a, "farm_guard.steps", c->farm_guard.steps);
    EACH_FIELD(a, "sensors.last", wg_measurements_fields, c->guards, .sensors.last);
    EACH_FIELD(a, "sensors.still", wg_measurements_fields, c->guards, .sensors.still);
    EACH_FIELD(a, "sensors.stuck", wg_measurements_fields, c->guards, .sensors.stuck);
    EACH(a, "sensors.has_read", c->guards, .sensors.has_read);
    EACH(a, "sensors.has_rotor_speed", c->guards, .sensors.has_rotor_speed);
    EACH(a, "sensors.wind_then", c->guards, .sensors.wind_then);
    EACH(a, "sensors.doubts", c->guards, .sensors.doubts);
    EACH(a, "protection", c->guards, .protection);
    solver(a);
    if (c->trace) {
        EACH_FIELD(a, "turbine_trace", wg_turbine_trace_fields, c->trace->turbines, );
        EACH_FIELD(a, "member_trace", wg_member_trace_fields, c->trace->farm.turbine, );
        fields(a, "farm_trace", wg_farm_trace_fields, &c->trace->farm, 1, 0);
    }

    /* The names are those of format 1. */
    EACH(a, "seat.calls", wg_host.turbines, .calls);
    EACH(a, "seat.calls_to_meeting", wg_host.turbines, .calls_to_sync);
    EACH(a, "seat.warned", wg_host.turbines, .warned);
    EACH(a, "seat.calm_calls", wg_host.turbines, .calm_calls);
    EACH(a, "seat.news", wg_host.turbines, .farm);
    EACH_FIELD(a, "seat.setpoints", wg_setpoints_fields, wg_host.turbines, .setpoints);
    EACH_FIELD(a, "host.sample", wg_sample_fields, wg_host.samples, );
    EACH_FIELD(a, "host.setpoints", wg_setpoints_fields, wg_host.setpoints, );
    ONE(a, "host.sampled_at", wg_host.sampled_at);
    ONE(a, "host.farm_steps", wg_host.farm_steps);
    ONE(a, "host.news", wg_host.farm);
}

/* Written aside, so that a failure leaves the checkpoint before it whole. */
int wg_save_checkpoint(const wg_host_turbine *turbine, const char *path)
{
    char unfinished[WG_MAX_PATH + 8];
    int place = (int)(turbine - wg_host.turbines);
    snprintf(unfinished, sizeof unfinished, "%s.part", path);
    archive a = {fopen(unfinished, "wb"), path, 1, 1, WG_STORED_FORMAT, 0};
    if (a.file) {
        fprintf(a.file, HEADING "%d\n", WG_STORED_FORMAT);
        record(&a, "spec", (char *)wg_spec, strlen(wg_spec) + 1, 1, 0);
        settings(&a);
        state(&a);
        ONE(&a, "seat", place);
        if (wg_host.log) fflush(wg_host.log);
        a.ok = a.ok && !ferror(a.file);
        if (!fclose(a.file) && a.ok && wg_replace_file(unfinished, path)) return 1;
        remove(unfinished);
    }
    return wg_fail(wg_host.error, "cannot write checkpoint '%.900s'", path);
}

wg_host_turbine *wg_load_checkpoint(int number, const void *swap, const char *path)
{
    /* Each turbine restores the whole farm, so keep the arrays of those that already have. */
    const void *swaps[WG_TURBINES];
    for (int i = 0; i < WG_TURBINES; i++)
        swaps[i] = wg_host.begun || wg_host.turbines[i].swap == swap ? NULL : wg_host.turbines[i].swap;
    wg_host_reset();
    wg_absent_parameters(&wg_host.settings.parameters);

    archive a = {fopen(path, "rb"), path, 0, 1, 0, 0};
    const int place = check_file(&a);
    settings(&a);
    a.ok = a.ok && wg_host_start(wg_host.turbine_step);
    if (a.ok) state(&a);
    if (a.ok && a.lacking) {
        /* States newer than the file start from its measurements; the rest are read over them. */
        wg_start_states(wg_host.controller);
        state(&a);
    }
    if (a.file) fclose(a.file);
    if (!a.ok || !wg_open_log("a")) return NULL;

    for (int i = 0; i < WG_TURBINES; i++) {
        wg_host.turbines[i].swap = i == place ? swap : swaps[i];
        wg_host.turbines[i].joined = 1;
    }
    wg_host.joined = WG_TURBINES;
    wg_host.turbines[place].number = number;
    return &wg_host.turbines[place];
}
