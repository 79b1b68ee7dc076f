#include "wg_series.h"

#include <string.h>

#include "wg_math.h"

int wg_series_add(wg_series *series, wg_point *store, double time, double value)
{
    if (series->first + series->count >= WG_MAX_SERIES_POINTS) return 0;
    const wg_point point = {time, value};
    if (store) store[series->first + series->count] = point;
    series->low = series->count ? wg_min(series->low, value) : value;
    series->high = series->count ? wg_max(series->high, value) : value;
    series->count++;
    series->digest += sqrt(series->count + 1.0) * value + time;
    return 1;
}

/* Two cells. Where a semicolon or a tab parts them, a comma is a decimal sign. */
static int parse_point(char *line, wg_point *point)
{
    char *gap = strpbrk(line, ";\t");
    if (!gap) gap = strchr(line, ',');
    if (!gap) gap = strchr(line, ' ');
    if (!gap) return 0;
    const int decimal_comma = *gap == ';' || *gap == '\t';
    *gap = '\0';
    char *cells[2] = {line, gap + 1};
    for (int k = 0; k < 2; k++) {
        for (char *c = cells[k]; *c; c++)
            *c = *c == '"' ? ' ' : *c == ',' && decimal_comma ? '.' : *c;
        if (!wg_parse_number(wg_trim(cells[k]), k ? &point->value : &point->time)) return 0;
    }
    return 1;
}

int wg_series_read(wg_series *series, wg_point *store, wg_text *text)
{
    wg_point point = {0.0, 0.0};
    for (char *line; (line = wg_text_line(text));) {
        const double last_time = point.time;
        line = wg_trim(line);
        if (!line[strspn(line, ",; \t")] || *line == '#') continue;
        const int is_heading = !series->count && !strchr("+-.0123456789", line[*line == '"']);
        if (is_heading) continue;
        if (!parse_point(line, &point))
            return wg_text_fail(text, "expected two numbers: the time in s, and the value");
        if (series->count && point.time <= last_time)
            return wg_text_fail(text, "the time does not increase");
        if (!wg_series_add(series, store, point.time, point.value))
            return wg_text_fail(text, "more than %d points in all", WG_MAX_SERIES_POINTS);
    }
    if (*text->error) return 0;
    return series->count ? 1 : wg_text_fail(text, "the file holds no numbers");
}

double wg_series_at(const wg_series *series, const wg_point *store, double time)
{
    const wg_point *points = store + series->first;
    int low = 0, high = series->count - 1;
    if (time <= points[low].time) return points[low].value;
    if (time >= points[high].time) return points[high].value;
    while (high - low > 1) {
        const int middle = low + (high - low) / 2;
        if (points[middle].time <= time) low = middle;
        else high = middle;
    }
    const wg_point a = points[low], b = points[high];
    return a.value + (b.value - a.value) / (b.time - a.time) * (time - a.time);
}

void wg_sample_inputs(wg_farm_inputs *inputs, const wg_series *series, const wg_point *store,
                      double time, double period)
{
    const wg_sampling *sampling = wg_input_sampling;
    inputs->time = time;
    for (const wg_field *field = wg_farm_inputs_fields + 1; field->name; field++, sampling++) {
        const wg_series *source = &series[sampling->series];
        const double spacing = sampling->spacing > 0.0 ? sampling->spacing : period;
        for (int k = 0; k < field->count; k++)
            wg_set(inputs, field->offset + k, wg_series_at(source, store, time + k * spacing));
    }
}
