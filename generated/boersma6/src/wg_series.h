/* The farm's inputs over time: linear between points, and held beyond the ends. */
#ifndef WG_SERIES_H
#define WG_SERIES_H

#include "wg_names.h"
#include "wg_text.h"

typedef struct {
    double time, value;
} wg_point;

/* Points `first` onward in a store that all series share. */
typedef struct {
    int first, count;
    double low, high;
    double digest; /* tells two series apart without keeping both */
} wg_series;

/* `store` may be null, to check and digest only. These return zero on failure. */
int wg_series_add(wg_series *series, wg_point *store, double time, double value);
int wg_series_read(wg_series *series, wg_point *store, wg_text *text);

double wg_series_at(const wg_series *series, const wg_point *store, double time);
void wg_sample_inputs(wg_farm_inputs *inputs, const wg_series *series, const wg_point *store,
                      double time, double period);

#endif
