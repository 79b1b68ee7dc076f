#include "wg_swap.h"

#include <string.h>

#include "wg_math.h"
#include "wg_sensors.h"

enum {
    CONTACTOR = 35,
    BRAKE = 36,
    YAW_TORQUE = 41,
    FIRST_BLADE_PITCH = 42,
    COLLECTIVE_PITCH = 45,
    PITCH_RATE = 46,
    TORQUE = 47,
    YAW_RATE = 48,
    PITCH_OVERRIDE = 55,
    TORQUE_OVERRIDE = 56,
    CHANNEL_CAPACITY = 62,
    FIRST_CHANNEL = 63,
    NAME_CAPACITY = 64,
    CHANNELS_USED = 65,
    LOAD_REQUEST = 79,
    NOD_ACCELERATION = 83,
    DISK_THRUST = 120
};

#define OWN_CHANNELS (4 + WG_COUNT(wg_setpoints) + WG_COUNT(wg_sample))
#define RECORDED (wg_host.settings.recording)
#define CHANNELS ((size_t)(OWN_CHANNELS + RECORDED.count))
#define CHANNEL_NAME 20 /* characters that hosts keep */
#define ALL_LOADS 4.0f
#define MAX_RECORD 100000

static size_t size_in(const float *swap, int record)
{
    return (size_t)wg_index(WG_RECORD(swap, record), MAX_RECORD);
}

static size_t length_within(const char *text, size_t size)
{
    size_t length = 0;
    while (text && length < size && text[length]) length++;
    while (length && text[length - 1] == ' ') length--;
    return length;
}

void wg_swap_path(char path[WG_MAX_PATH], const float *swap, const char *file)
{
    size_t length = length_within(file, size_in(swap, WG_RECORD_FILE_SIZE));
    for (; length && *file == ' '; length--) file++;
    if (length >= WG_MAX_PATH) length = WG_MAX_PATH - 1;
    if (length) memcpy(path, file, length);
    path[length] = '\0';
}

int wg_swap_turbine_number(const float *swap, const char *name)
{
    const size_t length = length_within(name, size_in(swap, WG_RECORD_NAME_SIZE));
    for (size_t dot = length; dot-- > 0 && name[dot] != '/' && name[dot] != '\\';) {
        if (name[dot] != '.' || dot + 2 >= length || name[dot + 1] != 'T') continue;
        int number = 0;
        size_t end = dot + 2;
        for (; end < length && end < dot + 8 && name[end] >= '0' && name[end] <= '9'; end++)
            number = 10 * number + name[end] - '0';
        if (number && (end == length || name[end] == '.')) return number;
    }
    return 0;
}

void wg_swap_message(const float *swap, char *message, const char *text)
{
    const size_t size = size_in(swap, WG_RECORD_MESSAGE_SIZE);
    if (!message || !size) return;
    if (*text) snprintf(message, size, "wakegen: %s", text);
    else *message = '\0';
}

/* The array may end after the records of logging, unless the logging channels start further on. */
static int has_nacelle_records(const float *swap)
{
    return size_in(swap, FIRST_CHANNEL) > NOD_ACCELERATION;
}

void wg_swap_read(const float *swap, wg_measurements *measured)
{
    for (int k = 0; k < WG_COUNT(wg_measurements); k++) {
        const int record = wg_measurement_records[k];
        const int is_read = wg_measurement_ranges[k].low != wg_measurement_ranges[k].high &&
                            (record != NOD_ACCELERATION || has_nacelle_records(swap));
        wg_set(measured, k, is_read || record <= CHANNELS_USED ? WG_RECORD(swap, record) : 0.0);
    }
}

void wg_swap_write(float *swap, const wg_commands *commands)
{
    /* A host reads either the three blades' records or the collective one. */
    const double offsets[] = {commands->pitch_offset_1, commands->pitch_offset_2, commands->pitch_offset_3, 0.0};
    for (int record = FIRST_BLADE_PITCH; record <= COLLECTIVE_PITCH; record++)
        WG_RECORD(swap, record) = (float)(commands->pitch_demand + offsets[record - FIRST_BLADE_PITCH]);
    WG_RECORD(swap, TORQUE) = (float)commands->torque_demand;
    WG_RECORD(swap, YAW_RATE) = (float)commands->yaw_rate;
    WG_RECORD(swap, CONTACTOR) = 1.0f;
    WG_RECORD(swap, BRAKE) = WG_RECORD(swap, YAW_TORQUE) = WG_RECORD(swap, PITCH_RATE) = 0.0f;
    WG_RECORD(swap, PITCH_OVERRIDE) = WG_RECORD(swap, TORQUE_OVERRIDE) = 0.0f;
    /* Bladed fills in a rotor's nodding and a disk's thrust only on request. */
    const wg_range *force = &wg_measurement_ranges[WG_PLACE(shaft_force)];
    if (has_nacelle_records(swap) || force->low != force->high) WG_RECORD(swap, LOAD_REQUEST) = ALL_LOADS;
    if (WG_DRIVES_DISKS) WG_RECORD(swap, DISK_THRUST) = (float)commands->disk_thrust_demand;
}

static int has_room_for_channels(const float *swap)
{
    return size_in(swap, CHANNEL_CAPACITY) >= CHANNELS && size_in(swap, FIRST_CHANNEL) > CHANNELS_USED &&
           size_in(swap, NAME_CAPACITY) > (size_t)(OWN_CHANNELS * (CHANNEL_NAME + 6) + RECORDED.count * (WG_RECORDED_NAME + 6));
}

static const char *bladed_unit(const char *unit)
{
    static const char *const codes[][2] = {{"W", "P"},     {"N", "F"},       {"N m", "FL"},
                                           {"rad", "A"},   {"rad/s", "A/T"}, {"m/s", "L/T"}};
    for (size_t k = 0; k < sizeof codes / sizeof *codes; k++)
        if (!strcmp(unit, codes[k][0])) return codes[k][1];
    return "N";
}

void wg_swap_name_channels(const float *swap, char *name)
{
    const wg_field *const lists[] = {wg_setpoints_fields, wg_sample_fields};
    if (!name || !has_room_for_channels(swap)) return;
    name += sprintf(name, "status:N;farm_reference:P;solver_iterations:N;");
    for (int k = 0; k < 2; k++)
        for (const wg_field *field = lists[k]; field->name; field++)
            name += sprintf(name, "%.*s:%s;", CHANNEL_NAME, field->name, bladed_unit(field->unit));
    name += sprintf(name, "turbine_state:N;");
    for (int k = 0; k < RECORDED.count; k++) {
        char whole[WG_RECORDED_NAME];
        wg_name_recorded(&RECORDED.each[k], whole);
        name += sprintf(name, "%s:%s;", whole, bladed_unit(RECORDED.each[k].field->unit));
    }
}

void wg_swap_log(float *swap, const wg_host_turbine *turbine, const wg_sample *sample, int status, int state)
{
    const int logging = has_room_for_channels(swap);
    WG_RECORD(swap, CHANNELS_USED) = logging ? (float)CHANNELS : 0.0f;
    if (!logging) return;
    float *channel = &WG_RECORD(swap, size_in(swap, FIRST_CHANNEL));
    *channel++ = (float)status;
    *channel++ = (float)turbine->farm.reference;
    *channel++ = (float)turbine->farm.iterations;
    for (int k = 0; k < WG_COUNT(wg_setpoints); k++)
        *channel++ = (float)wg_get(&turbine->setpoints, k);
    for (int k = 0; k < WG_COUNT(wg_sample); k++) *channel++ = (float)wg_get(sample, k);
    *channel++ = (float)state;
    for (int k = 0; k < RECORDED.count; k++)
        *channel++ = (float)wg_recorded_value(&RECORDED.each[k], wg_host.controller, (int)(turbine - wg_host.turbines));
}
