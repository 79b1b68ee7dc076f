/* DISCON.IN: lines of `key = value`, with comments after # or !. */
#ifndef WG_SETTINGS_H
#define WG_SETTINGS_H

#include "wg_record.h"
#include "wg_series.h"

typedef struct {
    wg_parameters parameters;
    wg_series series[WG_SERIES];
    int turbine; /* from 1; 0 leaves it to the host's name or the order of calls */
    char log_path[WG_MAX_PATH];
    wg_recording recording;
} wg_settings;

/* Returns zero, with a message that names the file, line and key, if anything is wrong. */
int wg_read_settings(wg_settings *settings, wg_point *store, const char *path, char *error);
int wg_same_settings(const wg_settings *a, const wg_settings *b);

#endif
