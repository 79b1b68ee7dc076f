#include "wg_settings.h"

#include <string.h>

#define PARAMETERS WG_COUNT(wg_parameters)
/* Of rated power. Beyond these, the reference is in some other unit than watts. */
#define LEAST_REFERENCE 0.002
#define MOST_REFERENCE 50.0

/* Keys are numbered: the parameters, the series, then these. */
enum { KEY_FORMAT = PARAMETERS + WG_SERIES, KEY_TURBINE, KEY_LOG_FILE, KEY_RECORD, KEYS };

typedef struct {
    wg_text text;
    wg_settings *settings;
    wg_point *store;
    int format, points, ended, line_of[KEYS];
} reader;

static const char *key_name(int key)
{
    static const char *const fixed[] = {"format", "turbine", "log_file", "record"};
    if (key < PARAMETERS) return wg_parameters_fields[key].name;
    return key < KEY_FORMAT ? wg_series_names[key - PARAMETERS] : fixed[key - KEY_FORMAT];
}

static void cut_comment(char *line)
{
    int quoted = 0;
    for (; *line; line++) {
        if (*line == '"') quoted = !quoted;
        if (!quoted && (*line == '#' || *line == '!')) break;
    }
    *line = '\0';
}

static char *unquote(char *value)
{
    const size_t length = strlen(value);
    if (length < 2 || !strchr("\"'", value[0]) || value[length - 1] != value[0]) return value;
    value[length - 1] = '\0';
    return value + 1;
}

static int read_number(const wg_text *text, const char *key, const char *value, double *number)
{
    if (wg_parse_number(value, number)) return 1;
    return wg_text_fail(text, "%s: '%.60s' is not a finite number%s", key, value,
                        strchr(value, ',') ? "; the decimal sign is a point" : "");
}

static int read_series(reader *r, int which, char *value)
{
    const char *key = wg_series_names[which];
    wg_series *series = &r->settings->series[which];
    double number;
    series->first = r->points;
    if (wg_parse_number(value, &number)) {
        if (!wg_series_add(series, r->store, 0.0, number))
            return wg_text_fail(&r->text, "%s: more than %d points in all", key, WG_MAX_SERIES_POINTS);
    } else {
        char path[WG_MAX_PATH], cause[WG_MAX_MESSAGE] = "";
        wg_text table;
        value = unquote(value);
        if (!wg_path_beside(path, r->text.path, value) || !wg_text_open(&table, path, cause))
            return wg_text_fail(&r->text, "%s: '%.200s' is neither a number nor a file that opens",
                                key, value);
        const int read = wg_series_read(series, r->store, &table);
        fclose(table.file);
        if (!read) return wg_text_fail(&r->text, "%s: %.440s", key, cause);
    }
    r->points += series->count;
    const double peak = series->high / WG_RATED_FARM_POWER;
    if (which == 0 && (series->low < 0 || (peak > 0 && peak < LEAST_REFERENCE) || peak > MOST_REFERENCE))
        return wg_text_fail(&r->text, "%s: %g to %g W is out of range for a farm rated at %g W", key,
                            series->low, series->high, WG_RATED_FARM_POWER);
    return 1;
}

static int read_recorded(reader *r, char *value)
{
    char cause[WG_MAX_MESSAGE] = "";
    wg_recording *recording = &r->settings->recording;
    if (!wg_same_word(value, "none")) snprintf(recording->names, sizeof recording->names, "%s", unquote(value));
    return wg_find_recorded(recording, cause) || wg_text_fail(&r->text, "record: %.200s", cause);
}

static int read_value(reader *r, int key, char *value)
{
    const wg_text *text = &r->text;
    const char *name = key_name(key);
    double number;
    if (key >= PARAMETERS && key < KEY_FORMAT) return read_series(r, key - PARAMETERS, value);
    if (key == KEY_RECORD) return read_recorded(r, value);
    if (key == KEY_LOG_FILE)
        return wg_same_word(value, "none") ||
               wg_path_beside(r->settings->log_path, text->path, unquote(value)) ||
               wg_text_fail(text, "%s: the path is too long", name);
    if (!read_number(text, name, value, &number)) return 0;
    if (key == KEY_FORMAT) {
        r->format = number >= 1 && number <= WG_STORED_FORMAT ? (int)number : 0;
        return (r->format && r->format == number) ||
               wg_text_fail(text, "%s: is %.20s, but this library reads formats 1 to %d", name, value,
                            WG_STORED_FORMAT);
    }
    if (key == KEY_TURBINE) {
        if (number < 0 || number > WG_TURBINES || number != (int)number)
            return wg_text_fail(text, "%s: must be a whole number from 0 to %d", name, WG_TURBINES);
        r->settings->turbine = (int)number;
        return 1;
    }
    const wg_range *range = &wg_parameter_ranges[key];
    if (number < range->low || number > range->high)
        return wg_text_fail(text, "%s: %.40s is out of range, %g to %g (%s)", name, value, range->low,
                            range->high, wg_parameters_fields[key].unit);
    wg_set(&r->settings->parameters, key, number);
    return 1;
}

static int read_entry(reader *r, char *line)
{
    char *equals = strchr(line, '=');
    if (wg_same_word(line, "end")) return r->ended = 1;
    if (!equals) return wg_text_fail(&r->text, "'%.60s' is not of the form key = value", line);
    *equals = '\0';
    char *name = wg_trim(line), *value = wg_trim(equals + 1);
    int key = 0;
    while (key < KEYS && !wg_same_word(name, key_name(key))) key++;
    if (key == KEYS) return wg_text_fail(&r->text, "%.60s: this library has no such key", name);
    if (r->line_of[key])
        return wg_text_fail(&r->text, "%s: already given on line %d", key_name(key), r->line_of[key]);
    if (!*value) return wg_text_fail(&r->text, "%s: has no value", key_name(key));
    r->line_of[key] = r->text.line;
    return read_value(r, key, value);
}

/* What is newer than the file takes its default, and so does what has no other value. */
static int is_optional(int key, int format)
{
    if (key == KEY_RECORD) return 1;
    return key < PARAMETERS &&
           (wg_parameter_since[key] > format || wg_parameter_ranges[key].low == wg_parameter_ranges[key].high);
}

static int read_entries(reader *r)
{
    for (char *line; (line = wg_text_line(&r->text));) {
        cut_comment(line);
        line = wg_trim(line);
        if (*line && !read_entry(r, line)) return 0;
    }
    if (*r->text.error) return 0;
    if (!r->line_of[KEY_FORMAT])
        return wg_text_fail(&r->text, "format: missing; is this a DISCON.IN that wakegen wrote?");
    int latest = KEY_FORMAT;
    for (int key = 0; key < KEYS; key++) {
        if (!r->line_of[key] && !is_optional(key, r->format))
            return wg_text_fail(&r->text, "%s: missing%s", key_name(key),
                                r->ended ? "" : ", and the file is cut short");
        if (r->line_of[key] > r->line_of[latest]) latest = key;
    }
    return r->ended ||
           wg_text_fail(&r->text, "end: missing, so the file may be cut short at %s", key_name(latest));
}

int wg_read_settings(wg_settings *settings, wg_point *store, const char *path, char *error)
{
    reader r;
    memset(&r, 0, sizeof r);
    memset(settings, 0, sizeof *settings);
    wg_absent_parameters(&settings->parameters);
    r.settings = settings;
    r.store = store;
    *error = '\0';
    if (!wg_text_open(&r.text, path, error))
        return wg_fail(error, "cannot open the parameter file '%.900s'", path);
    const int read = read_entries(&r);
    fclose(r.text.file);
    return read;
}

int wg_same_settings(const wg_settings *a, const wg_settings *b)
{
    for (int k = 0; k < WG_SERIES; k++)
        if (a->series[k].count != b->series[k].count || a->series[k].digest != b->series[k].digest)
            return 0;
    return !memcmp(&a->parameters, &b->parameters, sizeof a->parameters);
}
