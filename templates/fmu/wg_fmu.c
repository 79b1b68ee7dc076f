/* FMI 2.0 co-simulation around the wg_ API. A value reference is a place in `signals`. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "wg_fmi.h"
#include "wg_math.h"
#include "wg_names.h"

#define STEP_TOLERANCE 1e-6

/* Doubles throughout, in the order of codegen/packaging/fmu.py. */
typedef struct {
    wg_parameters parameters;
    double turbine_step, preview;
    wg_farm_inputs inputs;
    wg_farm_report report;
    double status;
    wg_sample samples[WG_TURBINES];
    wg_setpoints setpoints[WG_TURBINES];
    wg_measurements measured[WG_TURBINES];
    wg_commands commands[WG_TURBINES];
} signals;

typedef struct {
    signals now;
    wg_controller *controller;
    int with_turbines, farm_status;
    double start, stop, steps;
    fmi_callbacks host;
    char name[128];
    unsigned char memory[sizeof(wg_controller) + WG_ALIGNMENT];
} instance;

static int fail(const instance *self, const char *why)
{
    if (self->host.log)
        self->host.log(self->host.environment, self->name, FMI_ERROR, "logStatusError", "%s", why);
    return FMI_ERROR;
}

WG_API int fmi2Reset(instance *self)
{
    wg_release(self->controller);
    self->controller = NULL;
    self->start = self->steps = 0.0;
    self->stop = HUGE_VAL;
    for (int k = 0; k < WG_FMU_SIGNALS; k++) wg_set(&self->now, k, wg_fmu_start[k]);
    return FMI_OK;
}

WG_API instance *fmi2Instantiate(const char *name, int kind, const char *guid, const char *resources,
                                 const fmi_callbacks *host, int visible, int logging)
{
    (void)resources, (void)visible, (void)logging;
    const int with_turbines = guid && !strcmp(guid, WG_FMU_GUID "-turbines");
    if (kind != FMI_CO_SIMULATION || !guid || !host || (!with_turbines && strcmp(guid, WG_FMU_GUID)))
        return NULL;
    instance *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    self->host = *host;
    self->with_turbines = with_turbines;
    if (name) strncpy(self->name, name, sizeof self->name - 1);
    fmi2Reset(self);
    return self;
}

WG_API void fmi2FreeInstance(instance *self)
{
    if (self) wg_release(self->controller);
    free(self);
}

WG_API int fmi2SetupExperiment(instance *self, int has_tolerance, double tolerance, double start,
                               int has_stop, double stop)
{
    (void)has_tolerance, (void)tolerance;
    self->start = start;
    self->stop = has_stop ? stop : HUGE_VAL;
    return FMI_OK;
}

static int whole_times(double whole, double part)
{
    const double ratio = whole / part, times = floor(ratio + 0.5);
    return times >= 1 && times < 1e9 && fabs(ratio - times) <= STEP_TOLERANCE * times ? (int)times : 0;
}

WG_API int fmi2ExitInitializationMode(instance *self)
{
    const wg_parameters *parameters = &self->now.parameters;
    const double step = self->with_turbines ? self->now.turbine_step : parameters->farm_period;
    if (!whole_times(parameters->farm_period, step))
        return fail(self, "farm_period must be a whole multiple of turbine_step");
    self->controller = wg_init(self->memory, sizeof self->memory, parameters, step);
    return self->controller ? FMI_OK : fail(self, "a parameter is out of its range");
}

static void farm_step(instance *self, double time)
{
    signals *now = &self->now;
    wg_farm_inputs inputs = now->inputs;
    inputs.time = time;
    for (const wg_field *field = wg_farm_inputs_fields; field->name && !now->preview; field++)
        for (int k = 1; k < field->count; k++)
            wg_set(&inputs, field->offset + k, wg_get(&inputs, field->offset));
    self->farm_status = wg_farm_step(self->controller, &inputs, now->samples, now->setpoints, &now->report);
}

/* As in DISCON, the samples of time k T give the set-points of the calls after it. */
static void step(instance *self, double interval)
{
    signals *now = &self->now;
    int status = 0;
#if WG_HAS_FREQUENCY
    for (int i = 0; i < WG_TURBINES; i++) now->setpoints[i].local_frequency = now->inputs.grid_frequency;
#endif
    for (int i = 0; self->with_turbines && i < WG_TURBINES; i++)
        status |= wg_turbine_step_full(self->controller, i, &now->measured[i],
                                  self->steps ? &now->setpoints[i] : NULL, &now->commands[i], &now->samples[i]);
    if (fmod(self->steps, whole_times(now->parameters.farm_period, interval)) == 0.0)
        farm_step(self, self->start + self->steps * interval);
    now->status = status | self->farm_status;
    self->steps += 1.0;
}

WG_API int fmi2DoStep(instance *self, double time, double size, int no_rollback)
{
    (void)no_rollback;
    if (!self->controller) return fail(self, "the FMU has not been initialised");
    const double interval = self->with_turbines ? self->now.turbine_step : self->now.parameters.farm_period;
    const double late = (time - self->start) / interval - self->steps; /* in intervals */
    const double slack = STEP_TOLERANCE * (1.0 + self->steps / 1e3);
    if (late > slack || late + size / interval > 1.0 + slack)
        return fail(self, self->with_turbines ? "the step size must be turbine_step, or divide it"
                                              : "the step size must be farm_period, or divide it");
    if (time + size > self->stop + slack * interval)
        return fail(self, "the step ends after the stop time that fmi2SetupExperiment was given");
    if (late >= -slack) step(self, interval);
    return FMI_OK;
}

WG_API int fmi2GetReal(instance *self, const unsigned *places, size_t count, double *values)
{
    for (size_t k = 0; k < count; k++) {
        if (places[k] >= WG_FMU_SIGNALS) return fail(self, "no such value reference");
        values[k] = wg_get(&self->now, (int)places[k]);
    }
    return FMI_OK;
}

WG_API int fmi2SetReal(instance *self, const unsigned *places, size_t count, const double *values)
{
    for (size_t k = 0; k < count; k++) {
        if (places[k] >= WG_FMU_SIGNALS) return fail(self, "no such value reference");
        const int place = (int)places[k];
        const size_t fixed = (size_t)((char *)&self->now.preview - (char *)&self->now) / sizeof(double);
        if (self->controller && places[k] <= fixed && wg_get(&self->now, place) != values[k])
            return fail(self, "parameters are fixed once the FMU is initialised");
        wg_set(&self->now, place, values[k]);
    }
    return FMI_OK;
}

typedef char signals_match_the_description[sizeof(signals) == WG_FMU_SIGNALS * sizeof(double) ? 1 : -1];
