/* The wg_ API: runs the generated blocks between guards that keep every output safe. */
#include "wg_core.h"

#include <stdint.h>

#include "wg_math.h"

#define MAX_DISK_THRUST 2.0
#define MOST_OFFSET 0.3      /* rad, of a blade from the collective pitch */
#define UNLOADING_PITCH 0.35 /* rad of feathering, over which the greatest torque falls to zero */
#define RESTART_SPEED 0.8    /* of the trip */

static void clear(void *memory, size_t size)
{
    unsigned char *bytes = memory;
    for (size_t k = 0; k < size; k++) bytes[k] = 0;
}

static int all_finite(const void *numbers, int count)
{
    /* Infinity or NaN times zero is NaN. Four sums keep the additions from queueing. */
    double sums[4] = {0.0, 0.0, 0.0, 0.0};
    int k = 0;
    for (; k + 4 <= count; k += 4)
        for (int j = 0; j < 4; j++) sums[j] += wg_get(numbers, k + j) * 0.0;
    for (; k < count; k++) sums[0] += wg_get(numbers, k) * 0.0;
    return sums[0] + sums[1] + sums[2] + sums[3] == 0.0;
}

static void set_initial(void *numbers, const wg_range *ranges, int count)
{
    for (int k = 0; k < count; k++) wg_set(numbers, k, ranges[k].initial);
}

/* Copies the finite numbers over the good ones. */
static int keep_finite(void *good, const void *given, int count)
{
    int status = WG_OK;
    for (int k = 0; k < count; k++) {
        const double x = wg_get(given, k);
        if (wg_finite(x)) wg_set(good, k, x);
        else status = WG_BAD_INPUT;
    }
    return status;
}

static int keep_setpoints(wg_setpoints *good, const wg_setpoints *given)
{
    const int status = keep_finite(good, given, WG_COUNT(wg_setpoints));
    for (int k = 0; k < WG_COUNT(wg_setpoints); k++)
        wg_set(good, k, wg_clip(wg_get(good, k), wg_setpoint_ranges[k].low, wg_setpoint_ranges[k].high));
#if WG_HAS_FREQUENCY
    /* The last good frequency would keep a response going. */
    if (!wg_finite(given->local_frequency)) good->local_frequency = 0.0;
#endif
    return status;
}

static double slew(double wanted, double last, double most)
{
    return wg_clip(wanted, last - most, last + most);
}

/* Each blade keeps to the limits of the collective pitch, which has been brought within them. */
static void limit_offset(double *offset, double wanted, double before, double pitch, const wg_parameters *p,
                         double most)
{
    if (wanted == 0.0 && *offset == 0.0) return;
    const double blade = slew(pitch + wg_clip(wanted, -MOST_OFFSET, MOST_OFFSET), before + *offset, most);
    *offset = wg_clip(blade, p->min_pitch, p->max_pitch) - pitch;
}

static void limit_commands(wg_turbine_guard *guard, wg_commands wanted, const wg_parameters *p,
                           double step)
{
    wg_commands *last = &guard->commands;
    const double before = last->pitch_demand, most = p->max_pitch_rate * step;
    if (guard->has_commanded != 0.0) {
        wanted.pitch_demand = slew(wanted.pitch_demand, before, most);
        wanted.torque_demand =
            slew(wanted.torque_demand, last->torque_demand, p->max_torque_rate * step);
    }
    last->pitch_demand = wg_clip(wanted.pitch_demand, p->min_pitch, p->max_pitch);
    last->torque_demand = wg_clip(wanted.torque_demand, 0.0, p->max_torque);
    last->yaw_rate = wg_clip(wanted.yaw_rate, -p->max_yaw_rate, p->max_yaw_rate);
    last->disk_thrust_demand = wg_clip(wanted.disk_thrust_demand, 0.0, MAX_DISK_THRUST);
    if (guard->has_commanded != 0.0) {
        limit_offset(&last->pitch_offset_1, wanted.pitch_offset_1, before, last->pitch_demand, p, most);
        limit_offset(&last->pitch_offset_2, wanted.pitch_offset_2, before, last->pitch_demand, p, most);
        limit_offset(&last->pitch_offset_3, wanted.pitch_offset_3, before, last->pitch_demand, p, most);
    }
    guard->has_commanded = 1.0;
}

static void update_protection(wg_turbine_guard *guard, const wg_parameters *p, double step)
{
    wg_protection *s = &guard->protection;
    const int has_speed = guard->faults.has_speed;
    const int in_control = has_speed && (guard->running != 0.0 || guard->has_commanded == 0.0);
    const double speed = guard->measured.generator_speed;
    /* Blocks that stay broken control the speed no better than a lost signal does. */
    s->blind = in_control ? 0.0 : s->blind + step;
    s->too_fast = has_speed && speed > p->overspeed_trip ? s->too_fast + step : 0.0;
    s->calm = in_control && speed < RESTART_SPEED * p->overspeed_trip ? s->calm + step : 0.0;
    /* One reading alone does not trip it. */
    if (s->too_fast > 1.5 * step || wg_lasted(s->blind, p->speed_loss_time + step, step)) s->stopped = 1.0;
    else if (wg_lasted(s->calm, p->speed_loss_time + step, step)) s->stopped = 0.0;
}

/* The torque falls only as the blades turn, so that it brakes the rotor until they do. */
static void feather(wg_commands *wanted, const wg_commands *last, const wg_parameters *p, double step)
{
    const double fall = p->max_torque * p->max_pitch_rate * step / UNLOADING_PITCH;
    wanted->pitch_demand = p->max_pitch;
    wanted->torque_demand = wg_min(wanted->torque_demand, last->torque_demand - fall);
    wanted->yaw_rate = 0.0;
}

static int run_blocks(wg_controller *controller, int turbine, int first)
{
    wg_turbine *t = &controller->turbines[turbine];
    const wg_turbine_guard *guard = &controller->guards[turbine];
    t->measured = guard->measured;
    t->measured.pitch -= guard->commands.pitch_offset_1; /* the blocks get the collective pitch */
    t->setpoints = guard->setpoints;
    t->commands = guard->commands;
    t->safety_stop = guard->protection.stopped;
    const wg_parameters *p = &controller->parameters[WG_TYPE_OF(turbine)];
    return wg_run_turbine(controller, t, turbine, p, controller->turbine_step, first);
}

/* On its first call OpenFAST has measured no torque or power yet. The first demand stands in,
 * or the estimates and the farm would start from a turbine that gives nothing. */
static void assume_first_demand(wg_controller *controller, int turbine)
{
    wg_measurements *measured = &controller->guards[turbine].measured;
    if (measured->generator_torque != 0.0 || measured->power != 0.0) return;
    run_blocks(controller, turbine, 1);
    const double torque = controller->turbines[turbine].commands.torque_demand;
    if (!wg_finite(torque)) return;
    const int type = WG_TYPE_OF(turbine);
    measured->generator_torque = wg_clip(torque, 0.0, controller->parameters[type].max_torque);
    measured->power = wg_types[type].efficiency * measured->generator_torque * measured->generator_speed;
}

const char *wg_build_info(void) { return wg_build; }

size_t wg_size(void) { return sizeof(wg_controller) + WG_ALIGNMENT; }

void wg_default_parameters(wg_parameters *parameters)
{
    if (parameters) set_initial(parameters, wg_parameter_ranges, WG_COUNT(wg_parameters));
}

int wg_bad_parameter(const wg_parameters *parameters)
{
    for (int k = 0; k < WG_COUNT(wg_parameters); k++) {
        const double x = wg_get(parameters, k);
        if (!(x >= wg_parameter_ranges[k].low && x <= wg_parameter_ranges[k].high)) return k;
    }
    return -1;
}

void wg_absent_parameters(wg_parameters *parameters)
{
    wg_default_parameters(parameters);
    for (int k = 0; k < WG_COUNT(wg_parameters); k++)
        if (wg_parameter_needs_tuned_gains[k]) wg_set(parameters, k, 0.0);
}

/* A program written for format 1 may fill in the members that it knows, and leave the rest. */
static wg_parameters completed(const wg_parameters *given)
{
    wg_parameters p;
    wg_absent_parameters(&p);
    const int knows_all = given->defaults_stamp == p.defaults_stamp;
    for (int k = 0; k < WG_COUNT(wg_parameters); k++)
        if (knows_all || wg_parameter_since[k] == 1) wg_set(&p, k, wg_get(given, k));
    return p;
}

wg_controller *wg_init(void *memory, size_t size, const wg_parameters *parameters,
                       double turbine_step)
{
    if (!memory || size < wg_size() || !parameters) return NULL;
    const wg_parameters p = completed(parameters);
    if (wg_bad_parameter(&p) >= 0 || !(turbine_step > 0.0 && turbine_step <= p.farm_period)) return NULL;
    void *aligned = (char *)memory + (WG_ALIGNMENT - (uintptr_t)memory % WG_ALIGNMENT) % WG_ALIGNMENT;
    wg_controller *controller = aligned;
    clear(controller, sizeof *controller);
    controller->parameters[0] = p;
    wg_share_parameters(controller->parameters);
    controller->turbine_step = turbine_step;
    for (int i = 0; i < WG_TURBINES; i++) {
        wg_turbine_guard *guard = &controller->guards[i];
        set_initial(&guard->measured, wg_measurement_ranges, WG_COUNT(wg_measurements));
        set_initial(&guard->setpoints, wg_setpoint_ranges, WG_COUNT(wg_setpoints));
        controller->farm_guard.setpoints[i] = guard->setpoints;
    }
#if WG_HAS_SOLVER
    if (!wg_solvers_init(&controller->solvers)) return NULL;
#endif
    return controller;
}

void wg_release(wg_controller *controller)
{
#if WG_HAS_SOLVER
    if (controller) wg_solvers_release(&controller->solvers);
#endif
    (void)controller;
}

int wg_turbine_step_full(wg_controller *controller, int turbine, const wg_measurements *measured,
                         const wg_setpoints *setpoints, wg_commands *commands, wg_sample *sample)
{
    if (!controller || turbine < 0 || turbine >= WG_TURBINES || !measured || !commands || !sample)
        return WG_BAD_CALL;
    wg_turbine *t = &controller->turbines[turbine];
    wg_turbine_guard *guard = &controller->guards[turbine];
    const wg_parameters *p = &controller->parameters[WG_TYPE_OF(turbine)];
    const double step = controller->turbine_step;
    const wg_commands *last = guard->has_commanded != 0.0 ? &guard->commands : NULL;

    guard->faults = wg_check_sensors(&guard->sensors, WG_TYPE_OF(turbine), &guard->measured, measured, last, p, step);
    if (WG_HAS_ROTOR) update_protection(guard, p, step);
    const int stopped = guard->protection.stopped != 0.0;
    int status = (guard->faults.implausible ? WG_BAD_INPUT : 0) |
                 (guard->faults.distrusted ? WG_MISMATCH : 0) | (stopped ? WG_SAFETY_STOP : 0);
    if (setpoints) status |= keep_setpoints(&guard->setpoints, setpoints);

    /* Loops that ran on a stale speed would drift, so until the stop the commands are held. */
    int can_run = guard->faults.has_speed || stopped;
    if (can_run) {
        if (WG_HAS_ROTOR && !last) assume_first_demand(controller, turbine);
        const int of_blocks = run_blocks(controller, turbine, guard->running == 0.0);
        guard->running = can_run = all_finite(t, WG_COUNT(wg_turbine));
        if (can_run) wg_take_sample(t, &guard->sample);
        status |= can_run ? of_blocks : WG_RESTARTED;
    }
    wg_commands wanted = can_run ? t->commands : guard->commands;
    if (!can_run || stopped) wanted.pitch_offset_1 = wanted.pitch_offset_2 = wanted.pitch_offset_3 = 0.0;
    if (!can_run && !last) wanted.pitch_demand = guard->measured.pitch;
    if (!can_run || (guard->faults.implausible | guard->faults.distrusted) & WG_BIT(yaw_error))
        wanted.yaw_rate = 0.0;
    if (stopped) feather(&wanted, &guard->commands, p, step);
    limit_commands(guard, wanted, p, step);
    *commands = guard->commands;
    *sample = guard->sample;
    return status;
}

/* The caller's structs may end where those of format 1 did. */
int wg_turbine_step(wg_controller *controller, int turbine, const wg_measurements *measured,
                    const wg_setpoints *setpoints, wg_commands *commands, wg_sample *sample)
{
    if (!measured || !commands) return WG_BAD_CALL;
    wg_measurements all;
    wg_commands given;
    for (int k = 0; k < WG_COUNT(wg_measurements); k++)
        wg_set(&all, k, k < WG_PLACE(nod_acceleration) ? wg_get(measured, k) : 0.0);
    const int status = wg_turbine_step_full(controller, turbine, &all, setpoints, &given, sample);
    const int known = status == WG_BAD_CALL ? 0 : (int)(offsetof(wg_commands, pitch_offset_1) / sizeof(double));
    for (int k = 0; k < known; k++) wg_set(commands, k, wg_get(&given, k));
    return status;
}

int wg_turbine_state(const wg_controller *controller, int turbine)
{
    if (!controller || turbine < 0 || turbine >= WG_TURBINES) return WG_BAD_CALL;
    if (controller->guards[turbine].protection.stopped != 0.0) return WG_EMERGENCY;
    return wg_index(controller->turbines[turbine].turbine_state, WG_EMERGENCY);
}

static void load_farm(wg_farm *f, const wg_farm_guard *guard)
{
    f->inputs = guard->inputs;
    for (int i = 0; i < WG_TURBINES; i++) {
        f->turbine[i].sample = guard->samples[i];
        f->turbine[i].setpoints = guard->setpoints[i];
    }
}

void wg_start_states(wg_controller *controller)
{
    for (int i = 0; i < WG_TURBINES; i++) run_blocks(controller, i, 1);
    load_farm(&controller->farm, &controller->farm_guard);
    wg_run_farm(controller, &controller->farm, controller->parameters, 0);
}

int wg_farm_step(wg_controller *controller, const wg_farm_inputs *inputs, const wg_sample *samples,
                 wg_setpoints *setpoints, wg_farm_report *report)
{
    if (!controller || !inputs || !samples || !setpoints) return WG_BAD_CALL;
    wg_farm *f = &controller->farm;
    wg_farm_guard *guard = &controller->farm_guard;
    const wg_parameters *p = controller->parameters;

    int status = keep_finite(&guard->inputs, inputs, WG_COUNT(wg_farm_inputs));
#if WG_HAS_FREQUENCY
    if (!wg_finite(inputs->grid_frequency)) guard->inputs.grid_frequency = 0.0;
#endif
    status |= keep_finite(guard->samples, samples, WG_TURBINES * WG_COUNT(wg_sample));
    load_farm(f, guard);
    f->solver_iterations = 0.0;
    status |= wg_run_farm(controller, f, p, (long long)guard->steps);
    guard->steps += 1.0;

    if (status & WG_FALLBACK || !all_finite(f, WG_COUNT(wg_farm))) {
        const double limited = f->inputs.reference[0], iterations = f->solver_iterations;
        clear(f, sizeof *f);
        load_farm(f, guard);
        f->inputs.reference[0] =
            wg_finite(limited) ? limited : wg_min(guard->inputs.reference[0], p->power_limit);
        f->solver_iterations = iterations;
        wg_run_fallback(f, p);
        guard->steps = 0.0;
        status |= WG_FALLBACK;
    }
    for (int i = 0; i < WG_TURBINES; i++) {
        keep_setpoints(&guard->setpoints[i], &f->turbine[i].setpoints);
        setpoints[i] = guard->setpoints[i];
    }
    if (report) {
        report->reference = f->inputs.reference[0];
        report->iterations = f->solver_iterations;
    }
    return f->unreachable != 0.0 ? status | WG_UNREACHABLE : status;
}
