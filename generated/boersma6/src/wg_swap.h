/* The host's side of a call: avrSWAP and the three strings. Records count from 1. */
#ifndef WG_SWAP_H
#define WG_SWAP_H

#include "wg_host.h"

enum {
    WG_RECORD_STATUS = 1,
    WG_RECORD_TIME = 2,
    WG_RECORD_STEP = 3,
    WG_RECORD_PITCH_ACTUATOR = 10,
    WG_RECORD_MESSAGE_SIZE = 49,
    WG_RECORD_FILE_SIZE = 50,
    WG_RECORD_NAME_SIZE = 51
};

#define WG_RECORD(swap, number) ((swap)[(number) - 1])

/* Hosts do not all end their strings, so no more than the given size is read. */
void wg_swap_path(char path[WG_MAX_PATH], const float *swap, const char *file);
/* The n of "<root>.T<n>.SrvD", or 0. */
int wg_swap_turbine_number(const float *swap, const char *name);
void wg_swap_message(const float *swap, char *message, const char *text);

void wg_swap_read(const float *swap, wg_measurements *measured);
void wg_swap_write(float *swap, const wg_commands *commands);

/* Bladed's logging: the names on the first call, then the values on every call. */
void wg_swap_name_channels(const float *swap, char *name);
void wg_swap_log(float *swap, const wg_host_turbine *turbine, const wg_sample *sample, int status, int state);

#endif
