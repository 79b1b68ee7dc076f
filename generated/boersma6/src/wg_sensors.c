/* A reading that does not change proves nothing by itself, since a simulator's steady state does
 * the same. It is only held to a closer agreement with the rest. */
#include "wg_sensors.h"

#include "wg_math.h"

/* Fractions of the rated value. */
#define SPEED_JUMP 0.1
#define SPEED_RATE 0.4 /* per second; more than any wind or brake gives */
#define SPEED_CLOSE 0.02
#define SPEED_LOOSE 0.1 /* beyond any twisting of the shaft */
#define TURNING 0.2
#define LOADED 0.1
#define CONNECTED 0.02

#define PITCH_JUMP 0.1   /* rad */
#define PITCH_CLOSE 0.035 /* rad */
#define FEATHERED 1.4    /* rad; the turbine's own safety system may hold it there */
#define WIND_CHANGE 1.0  /* m/s that no steady speed outlasts */
#define DOUBTS 3

#define FOR_INDIVIDUAL_PITCH \
    (WG_BIT(azimuth) | WG_BIT(blade_moment_1) | WG_BIT(blade_moment_2) | WG_BIT(blade_moment_3))
#define RATED_POWER(c) ((c)->type->efficiency * (c)->type->rated_torque * (c)->type->rated_speed)
#define IS_OK(c, member) (!(((c)->faults.implausible | (c)->faults.distrusted) & WG_BIT(member)))
#define IS_FROZEN(c, member) wg_lasted((c)->s->still.member, (c)->p->frozen_time, (c)->step)
#define DISTRUST(c, member) ((c)->faults.distrusted |= WG_BIT(member), (c)->s->stuck.member = 1.0)

typedef struct {
    wg_sensors *s;
    const wg_turbine_type *type;
    const wg_range *ranges;
    wg_measurements *sound;
    const wg_measurements *given;
    const wg_commands *demanded;
    const wg_parameters *p;
    double step;
    wg_sensor_faults faults;
} check;

/* By more than a share of their size, and a tenth of that share of the rated value. */
static int differ(double a, double b, double share, double rated)
{
    return fabs(a - b) > share * (wg_max(fabs(a), fabs(b)) + 0.1 * rated);
}

static int differ_a_little(double a, double b, double rated) { return differ(a, b, 0.025, 0.4 * rated); }
static int differ_much(double a, double b, double rated) { return differ(a, b, 0.1, rated); }

static void check_each(check *c)
{
    double jumps[WG_COUNT(wg_measurements)] = {0.0};
    if (WG_HAS_ROTOR) {
        jumps[WG_PLACE(generator_speed)] = (SPEED_JUMP + SPEED_RATE * c->step) * c->type->rated_speed;
        jumps[WG_PLACE(rotor_speed)] = jumps[WG_PLACE(generator_speed)] / c->type->gear_ratio;
        jumps[WG_PLACE(pitch)] = PITCH_JUMP + 2.0 * c->p->max_pitch_rate * c->step;
    }
    for (int k = 0; k < WG_COUNT(wg_measurements); k++) {
        const wg_range *range = &c->ranges[k];
        if (range->low == range->high) continue;
        const double given = wg_get(c->given, k), last = wg_get(&c->s->last, k);
        if (c->s->has_read != 0.0 && given == last) {
            wg_set(&c->s->still, k, wg_get(&c->s->still, k) + c->step);
        } else {
            wg_set(&c->s->still, k, 0.0);
            wg_set(&c->s->stuck, k, c->s->has_read != 0.0 && jumps[k] > 0.0 && fabs(given - last) > jumps[k]);
        }
        if (!(given >= range->low && given <= range->high)) c->faults.implausible |= 1u << k;
        else if (wg_get(&c->s->stuck, k) != 0.0) c->faults.distrusted |= 1u << k;
    }
}

/* Of two speeds that are far apart, the generator's power picks one; failing that, the higher. */
static int is_generator_speed_better(const check *c, double generator, double rotor)
{
    const wg_measurements *given = c->given;
    if (!IS_OK(c, power) || !IS_OK(c, generator_torque) || given->generator_torque < LOADED * c->type->rated_torque)
        return generator > rotor;
    const double electrical = given->power / (c->type->efficiency * given->generator_torque);
    return fabs(generator - electrical) < fabs(rotor - electrical);
}

static void check_speeds(check *c)
{
    wg_sensors *s = c->s;
    const double generator = c->given->generator_speed, rotor = c->type->gear_ratio * c->given->rotor_speed;
    /* A host that never fills in the rotor's speed has no such sensor. */
    if (rotor != 0.0) s->has_rotor_speed = 1.0;
    const int has_both = s->has_rotor_speed != 0.0 && IS_OK(c, generator_speed) && IS_OK(c, rotor_speed);
    const double gap = has_both ? fabs(generator - rotor) / c->type->rated_speed : 0.0;
    const int one_is_frozen = (IS_FROZEN(c, generator_speed) || IS_FROZEN(c, rotor_speed)) &&
                              s->still.generator_speed != s->still.rotor_speed;
    if (gap > (one_is_frozen ? SPEED_CLOSE : SPEED_LOOSE)) {
        if (one_is_frozen ? s->still.generator_speed < s->still.rotor_speed
                          : is_generator_speed_better(c, generator, rotor))
            DISTRUST(c, rotor_speed);
        else DISTRUST(c, generator_speed);
    }
    const int has_rotor = s->has_rotor_speed != 0.0 && IS_OK(c, rotor_speed);
    c->faults.has_speed = IS_OK(c, generator_speed) || has_rotor;
    if (!c->faults.has_speed) return;
    c->sound->generator_speed = IS_OK(c, generator_speed) ? generator : rotor;
    c->sound->rotor_speed = (has_rotor ? rotor : generator) / c->type->gear_ratio;
}

/* Both speeds may freeze together. Then the power and the wind go on changing without them. */
static void check_speed_lives(check *c)
{
    wg_sensors *s = c->s;
    const wg_measurements *given = c->given;
    const double speed = c->sound->generator_speed;
    const int uses_generator = IS_OK(c, generator_speed);
    const int frozen = uses_generator ? IS_FROZEN(c, generator_speed) : IS_FROZEN(c, rotor_speed);
    if (!frozen) s->wind_then = given->hub_wind;
    const int by_power = s->still.power == 0.0 && IS_OK(c, power) && IS_OK(c, generator_torque) &&
                         differ_a_little(given->power, c->type->efficiency * given->generator_torque * speed, RATED_POWER(c));
    const int by_wind = s->still.hub_wind == 0.0 && fabs(given->hub_wind - s->wind_then) > WIND_CHANGE;
    s->doubts = frozen && speed > TURNING * c->type->rated_speed && (by_power || by_wind) ? s->doubts + 1.0 : 0.0;
    if (s->doubts < DOUBTS) return;
    if (uses_generator) DISTRUST(c, generator_speed);
    else DISTRUST(c, rotor_speed);
}

/* Power and torque that agree are believed even against the demand: the generator may have tripped. */
static void check_generator(check *c)
{
    const double torque = c->given->generator_torque, power = c->given->power;
    const double per_torque = c->type->efficiency * c->sound->generator_speed;
    const double demand = c->demanded ? c->demanded->torque_demand : IS_OK(c, generator_torque) ? torque : 0.0;
    if (IS_OK(c, generator_torque) && IS_FROZEN(c, generator_torque) &&
        torque > CONNECTED * c->type->rated_torque && differ_a_little(torque, demand, c->type->rated_torque))
        DISTRUST(c, generator_torque);
    if (IS_OK(c, power) && IS_OK(c, generator_torque)) {
        const int blames_torque = fabs(torque - demand) * per_torque > fabs(power - demand * per_torque);
        const int frozen = blames_torque ? IS_FROZEN(c, generator_torque) : IS_FROZEN(c, power);
        if ((frozen ? differ_a_little : differ_much)(power, torque * per_torque, RATED_POWER(c))) {
            if (blames_torque) DISTRUST(c, generator_torque);
            else DISTRUST(c, power);
        }
    } else if (IS_OK(c, power) && IS_FROZEN(c, power) && power > CONNECTED * RATED_POWER(c) &&
               differ_a_little(power, demand * per_torque, RATED_POWER(c))) {
        DISTRUST(c, power);
    }
    if (!IS_OK(c, generator_torque))
        c->sound->generator_torque =
            IS_OK(c, power) && c->sound->generator_speed > TURNING * c->type->rated_speed ? power / per_torque : demand;
    if (!IS_OK(c, power))
        c->sound->power = per_torque * (IS_OK(c, generator_torque) ? torque : demand);
}

static void check_pitch(check *c)
{
    const double pitch = c->given->pitch;
    const double demand = c->demanded ? c->demanded->pitch_demand + c->demanded->pitch_offset_1 : c->p->max_pitch;
    if (IS_OK(c, pitch) && IS_FROZEN(c, pitch) && pitch < FEATHERED && fabs(pitch - demand) > PITCH_CLOSE)
        DISTRUST(c, pitch);
    if (!IS_OK(c, pitch)) c->sound->pitch = demand;
}

/* A vane that does not see the nacelle turn would let it turn for ever. */
static void check_vane(check *c)
{
    const double asked = c->demanded ? fabs(c->demanded->yaw_rate) * c->step : 0.0;
    if (IS_OK(c, yaw_error) && IS_FROZEN(c, yaw_error) && asked > 0.0 &&
        fabs(c->given->nacelle_angle - c->s->last.nacelle_angle) > 0.5 * asked)
        DISTRUST(c, yaw_error);
}

wg_sensor_faults wg_check_sensors(wg_sensors *s, int type, wg_measurements *sound, const wg_measurements *given,
                                  const wg_commands *demanded, const wg_parameters *p, double step)
{
    const wg_range *ranges = wg_measurement_ranges + type * WG_COUNT(wg_measurements);
    check c = {s, &wg_types[type], ranges, sound, given, demanded, p, step, {0u, 0u, 1}};
    check_each(&c);
    check_vane(&c);
    unsigned settled = 0u;
    if (WG_HAS_ROTOR) {
        check_pitch(&c);
        check_speeds(&c);
        if (c.faults.has_speed) check_speed_lives(&c), check_generator(&c);
        settled = WG_BIT(generator_speed) | WG_BIT(rotor_speed);
    }
    settled |= c.faults.implausible | c.faults.distrusted;
    for (int k = 0; k < WG_COUNT(wg_measurements); k++) {
        if (ranges[k].low == ranges[k].high) continue;
        wg_set(&s->last, k, wg_get(given, k));
        if (!(settled >> k & 1u)) wg_set(sound, k, wg_get(given, k));
    }
    s->has_read = 1.0;
#if WG_HAS_ROTOR
    if (p->ipc_gain == 0.0) c.faults.implausible &= ~FOR_INDIVIDUAL_PITCH;
#endif
    return c.faults;
}
