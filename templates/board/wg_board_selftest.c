/* Replays the recorded closed loop through the wg_ API, bare-metal, and prints JSON.
 *
 *     qemu-system-arm -M mps2-an500 -nographic -semihosting -icount shift=6 -kernel selftest.elf
 *
 * Run it in the folder of vectors.bin. The exit status is 0 if the demands match the Python
 * reference within every budget, 1 if not, 2 on bad input.
 */
#include "wg_board.h"
#include "wg_board_budget.h"
#include "wg_core.h"
#include "wg_math.h"
#include "wg_vectors.h"

#define MOST_OUTPUTS (WG_COUNT(wg_commands) + WG_COUNT(wg_setpoints))
#define MOST_COLUMNS (WG_COUNT(wg_measurements) + MOST_OUTPUTS)

typedef struct {
    double calls, sum, most;
} tally;

static char memory[sizeof(wg_controller) + WG_ALIGNMENT];
static wg_sample samples[WG_TURBINES];
static wg_setpoints setpoints[WG_TURBINES];
static tally farm, turbine;
static uintptr_t stack_at_call;

static void read_next(int file, size_t *position, void *into, size_t size)
{
    if (!wg_board_read(file, *position, into, size)) wg_board_fail("cut short: vectors.bin");
    *position += size;
}

static void note(tally *t, uint32_t start)
{
    const double ticks = wg_board_ticks() - start;
    t->calls += 1.0;
    t->sum += ticks;
    t->most = wg_max(t->most, ticks);
}

/* Returns the largest error, as a fraction of its signal's range. */
static double replay(int file, const wg_heading *h, wg_controller *controller)
{
    const int inputs = (int)h->inputs, outputs = (int)h->outputs;
    const size_t row_size = (size_t)(inputs + outputs) * sizeof(float);
    float ranges[MOST_OUTPUTS], members[MOST_COLUMNS], row[MOST_COLUMNS];
    size_t rows = sizeof *h + row_size;
    read_next(file, &rows, ranges, (size_t)outputs * sizeof(float));
    size_t ending = rows + row_size * (size_t)h->steps * WG_TURBINES;
    read_next(file, &ending, members, row_size);

    double worst = 0.0;
    stack_at_call = wg_board_stack_pointer();
    for (int step = 0; step < (int)h->steps; step++) {
        if (step && (step - 1) % (int)h->calls_per_period == 0) {
            wg_farm_inputs given;
            read_next(file, &ending, &given, sizeof given);
            const uint32_t start = wg_board_ticks();
            wg_farm_step(controller, &given, samples, setpoints, NULL);
            note(&farm, start);
        }
        for (int i = 0; i < WG_TURBINES; i++) {
            wg_measurements measured = {0};
            struct {
                wg_commands commands;
                wg_setpoints setpoints;
            } demands;
            read_next(file, &rows, row, row_size);
            for (int k = 0; k < inputs; k++) wg_set(&measured, (int)members[k], row[k]);
            demands.setpoints = step ? setpoints[i] : controller->guards[i].setpoints;
#if WG_HAS_FREQUENCY
            /* It reaches each turbine between the farm steps. */
            const size_t place = (sizeof demands.commands + offsetof(wg_setpoints, local_frequency)) / sizeof(double);
            for (int k = inputs; k < inputs + outputs; k++)
                if ((size_t)members[k] == place) demands.setpoints.local_frequency = row[k];
#endif
            const uint32_t start = wg_board_ticks();
            wg_turbine_step_full(controller, i, &measured, &demands.setpoints, &demands.commands, &samples[i]);
            note(&turbine, start);
            for (int k = inputs; k < inputs + outputs; k++) {
                const double error = fabs(wg_get(&demands, (int)members[k]) - row[k]) / ranges[k - inputs];
                if (!(error <= worst)) worst = error < 1e3 ? error : 1e3;
            }
        }
    }
    return worst;
}

/* Rounded to a whole number. */
static void print(const char *before, double x, const char *after)
{
    char digits[24], *first = digits + sizeof digits;
    uint64_t left = (uint64_t)(x + 0.5);
    *--first = '\0';
    do *--first = (char)('0' + left % 10);
    while (left /= 10);
    wg_board_print(before);
    wg_board_print(first);
    wg_board_print(after);
}

static int print_use(const char *before, double used, double budget, const char *after)
{
    print(before, used, "");
    if (budget) print(", \"budget\": ", budget, "");
    wg_board_print(after);
    return !budget || used < budget + 0.5;
}

int main(void)
{
    const double per_instruction = wg_board_ticks_per_instruction();
    const int file = wg_board_open("vectors.bin");
    wg_heading h;
    wg_parameters parameters;
    size_t position = 0;
    if (file < 0) wg_board_fail("cannot open vectors.bin; run this in its folder");
    read_next(file, &position, &h, sizeof h);
    if (h.format != WG_VECTORS_FORMAT || h.turbines != WG_TURBINES ||
        h.inputs > WG_COUNT(wg_measurements) || h.outputs > MOST_OUTPUTS)
        wg_board_fail("vectors.bin is from another build");
    wg_default_parameters(&parameters);
    const double step = parameters.farm_period / h.calls_per_period;
    wg_controller *controller = wg_init(memory, sizeof memory, &parameters, step);
    if (!controller) wg_board_fail("the controller did not start");

    const double worst = replay(file, &h, controller);
    const double stack = stack_at_call - wg_board_deepest_stack();

    int passed = worst <= h.tolerance;
    wg_board_print("{\n  \"format\": 1,\n  \"build\": \"");
    wg_board_print(wg_build_info());
    print("\",\n  \"equivalence\": {\"max_error\": ", worst * 1e12, "e-12");
    print(", \"tolerance\": ", h.tolerance * 1e9, "e-9},\n  \"resources\": {\n");
    passed &= print_use("    \"flash\": {\"max\": ", WG_FLASH_BYTES, WG_BUDGET_FLASH, "},\n");
    print("    \"ram\": {\"stack\": ", stack, "");
    passed &= print_use(", \"max\": ", wg_size() + WG_STATIC_BYTES + stack, WG_BUDGET_RAM, "},\n");
    print("    \"farm_step_instructions\": {\"mean\": ", farm.sum / farm.calls / per_instruction, "");
    passed &= print_use(", \"max\": ", farm.most / per_instruction, WG_BUDGET_FARM_STEP_INSTRUCTIONS, "},\n");
    print("    \"turbine_step_instructions\": {\"mean\": ", turbine.sum / turbine.calls / per_instruction, "");
    passed &= print_use(", \"max\": ", turbine.most / per_instruction, WG_BUDGET_TURBINE_STEP_INSTRUCTIONS, "}\n");
    wg_board_print(passed ? "  },\n  \"passed\": true\n}\n" : "  },\n  \"passed\": false\n}\n");
    return !passed;
}
