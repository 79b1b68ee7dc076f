/* Checks a turbine's measurements against their ranges, each other and the last demands. */
#ifndef WG_SENSORS_H
#define WG_SENSORS_H

#include "wg_model.h"

#define WG_PLACE(member) ((int)(offsetof(wg_measurements, member) / sizeof(double)))
#define WG_BIT(member) (1u << WG_PLACE(member))

/* All zero is a fresh start. */
typedef struct {
    wg_measurements last;  /* as they were read */
    wg_measurements still; /* s for which each has not changed */
    wg_measurements stuck; /* 1 from when it was found wrong until it changes */
    double has_read, has_rotor_speed; /* 0 or 1 */
    double wind_then, doubts; /* when the speed froze, and the calls in a row that spoke against it */
} wg_sensors;

typedef struct {
    unsigned implausible, distrusted; /* a WG_BIT for each */
    int has_speed;
} wg_sensor_faults;

/* Brings `sound` up to date with what can be trusted. `demanded` is null on the first call. */
wg_sensor_faults wg_check_sensors(wg_sensors *s, int type, wg_measurements *sound, const wg_measurements *given,
                                  const wg_commands *demanded, const wg_parameters *p, double step);

/* Whether a sum of steps has reached a time, whatever its rounding. */
static inline int wg_lasted(double sum, double time, double step) { return sum > time - 0.3 * step; }

#endif
