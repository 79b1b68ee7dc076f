/* The entry `record` of DISCON.IN: inner values that go to the log and the logging channels. */
#ifndef WG_RECORD_H
#define WG_RECORD_H

#include "wg_names.h"
#include "wg_text.h"

#define WG_MAX_RECORDED 64
#define WG_RECORDED_NAME 128

typedef struct {
    const wg_field *field;
    int home, element;
} wg_recorded;

typedef struct {
    char names[WG_MAX_PATH]; /* as given, with commas between */
    int count;
    wg_recorded each[WG_MAX_RECORDED];
} wg_recording;

/* Finds what `names` holds. Returns zero, with the cause in `error`, if it cannot. */
int wg_find_recorded(wg_recording *recording, char *error);
void wg_name_recorded(const wg_recorded *recorded, char name[WG_RECORDED_NAME]);
/* The farm's values are those of its last step. No other runs until this turbine gives its sample. */
double wg_recorded_value(const wg_recorded *recorded, const wg_controller *controller, int turbine);

#endif
