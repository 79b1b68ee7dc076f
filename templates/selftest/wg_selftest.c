/* Replays a recorded closed loop through a library, on the target itself, and prints JSON.
 *
 *     selftest [LIBRARY [FOLDER]]
 *
 * FOLDER holds vectors.bin and the DISCON.IN that they were recorded with. The exit status is 0 if
 * the demands match the Python reference within the cycle-time budget, 1 if not, 2 on bad input.
 */
#include "wg_clock.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "wg_vectors.h"

#ifdef _WIN32
#define LIBRARY "DISCON.dll"
#define OPEN_LIBRARY(path) LoadLibraryA(path)
#define FIND_SYMBOL(library, name) GetProcAddress((HMODULE)(library), name)
typedef FARPROC symbol;
#else
#include <dlfcn.h>
#define LIBRARY "libdiscon.so"
#define OPEN_LIBRARY(path) dlopen(path, RTLD_NOW)
#define FIND_SYMBOL(library, name) dlsym(library, name)
typedef void *symbol;
#endif

#define REPEATS 3 /* a call's least time is the code's own; the rest was the scheduler's */
#define RECORDS 256
#define FIRST_CHANNEL 165
#define TEXT 2048

typedef void (*discon)(float *, int *, const char *, char *, char *);

typedef struct {
    double *least, *seen;
    size_t count;
} times;

static void *need(void *pointer, const char *what, const char *name)
{
    if (pointer) return pointer;
    fprintf(stderr, "selftest: %s %s\n", what, name);
    exit(2);
}

static float *read_vectors(const char *path, wg_heading *h)
{
    FILE *file = need(fopen(path, "rb"), "cannot open", path);
    if (fread(h, sizeof *h, 1, file) != 1 || h->format != WG_VECTORS_FORMAT)
        need(NULL, "unknown format of", path);
    const size_t width = (size_t)(h->inputs + h->outputs);
    const size_t count = width + (size_t)h->outputs + width * (size_t)h->steps * (size_t)h->turbines;
    float *data = need(calloc(count, sizeof *data), "no memory for", path);
    if (fread(data, sizeof *data, count, file) != count) need(NULL, "cut short:", path);
    fclose(file);
    return data;
}

static double call(discon entry, float *swap, int status, int turbine, const char *settings)
{
    char name[TEXT], message[TEXT];
    int fail = 0;
    swap[0] = (float)status;
    swap[48] = swap[63] = TEXT;
    swap[49] = (float)strlen(settings) + 1;
    swap[50] = (float)sprintf(name, "selftest.T%d.SrvD", turbine + 1) + 1;
    swap[61] = RECORDS - FIRST_CHANNEL;
    swap[62] = FIRST_CHANNEL;
    const double start = wg_wall_time();
    entry(swap, &fail, settings, name, message);
    const double took = wg_wall_time() - start;
    if (fail < 0) need(NULL, "the library failed:", message);
    return took;
}

static void note(times *t, double took, int repeat)
{
    if (!repeat) t->seen[t->count] = took;
    if (!repeat || took < t->least[t->count]) t->least[t->count] = took;
    t->count++;
}

/* Returns the largest error, as a fraction of its signal's range. */
static double replay(discon entry, const wg_heading *h, const float *data, const char *settings,
                     times *farm, times *turbine, int repeat)
{
    const int count = (int)h->turbines, inputs = (int)h->inputs, outputs = (int)h->outputs;
    const float *records = data, *ranges = data + inputs + outputs, *row = ranges + outputs;
    float *swaps = need(calloc((size_t)count * RECORDS, sizeof *swaps), "no memory for", "avrSWAP");
    double worst = 0.0;
    farm->count = turbine->count = 0;
    for (int step = 0; step < (int)h->steps; step++) {
        for (int i = 0; i < count; i++, row += inputs + outputs) {
            float *swap = swaps + i * RECORDS;
            for (int k = 0; k < inputs; k++) swap[(int)records[k] - 1] = row[k];
            swap[1] = (float)step * h->step;
            swap[2] = h->step;
            const double took = call(entry, swap, step > 0, i, settings);
            if (step) note(i == count - 1 && step % (int)h->calls_per_period == 0 ? farm : turbine, took, repeat);
            for (int k = 0; k < outputs; k++) {
                const double error = fabs((double)swap[(int)records[inputs + k] - 1] - row[inputs + k]) / ranges[k];
                if (!(error <= worst)) worst = error < 1e9 ? error : 1e9;
            }
        }
    }
    for (int i = 0; i < count; i++) call(entry, swaps + i * RECORDS, -1, i, settings);
    free(swaps);
    return worst;
}

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static int print_times(const char *name, times *t, double budget, const char *end)
{
    const size_t last = t->count ? t->count - 1 : 0;
    qsort(t->least, t->count, sizeof(double), ascending);
    qsort(t->seen, t->count, sizeof(double), ascending);
    printf("    \"%s\": {\"calls\": %lu, \"median\": %.3e, \"p99\": %.3e, \"max\": %.3e, "
           "\"with_scheduler\": {\"max\": %.3e}, \"budget\": %.6g}%s\n",
           name, (unsigned long)t->count, t->least[last / 2], t->least[last - last / 100], t->least[last],
           t->seen[last], budget, end);
    return t->least[last] <= budget;
}

int main(int count, char **arguments)
{
    char here[TEXT / 2], library_path[TEXT], vectors[TEXT], settings[TEXT];
    snprintf(here, sizeof here, "%s", arguments[0]);
    size_t length = strlen(here);
    while (length && !strchr("/\\", here[length - 1])) length--;
    snprintf(here + length, sizeof here - length, ".");
    if (count > 1) snprintf(library_path, TEXT, "%s%s", strpbrk(arguments[1], "/\\") ? "" : "./", arguments[1]);
    else snprintf(library_path, TEXT, "%s/../%s", here, LIBRARY);
    snprintf(vectors, TEXT, "%s/vectors.bin", count > 2 ? arguments[2] : here);
    snprintf(settings, TEXT, "%s/DISCON.IN", count > 2 ? arguments[2] : here);

    void *library = need(OPEN_LIBRARY(library_path), "cannot load", library_path);
    union {
        symbol found;
        discon entry;
        const char *(*info)(void);
    } entry = {FIND_SYMBOL(library, "DISCON")}, build = {FIND_SYMBOL(library, "wg_build_info")};
    if (!entry.found || !build.found) need(NULL, "not a wakegen library:", library_path);

    wg_heading h;
    float *data = read_vectors(vectors, &h);
    const size_t calls = (size_t)h.steps * (size_t)h.turbines + 1;
    double *store = need(calloc(4 * calls, sizeof *store), "no memory for", "the times"), worst = 0.0;
    times farm = {store, store + calls, 0}, turbine = {store + 2 * calls, store + 3 * calls, 0};
    for (int repeat = 0; repeat < REPEATS; repeat++)
        worst = fmax(worst, replay(entry.entry, &h, data, settings, &farm, &turbine, repeat));

    printf("{\n  \"format\": 1,\n  \"build\": \"%s\",\n", build.info());
    printf("  \"equivalence\": {\"max_error\": %.3e, \"tolerance\": %.6g},\n  \"timing\": {\n", worst, h.tolerance);
    int passed = worst <= h.tolerance;
    passed &= print_times("farm_step", &farm, h.farm_budget, ",");
    passed &= print_times("turbine_step", &turbine, h.turbine_budget, "");
    printf("  },\n  \"passed\": %s\n}\n", passed ? "true" : "false");
    free(store);
    free(data);
    return !passed;
}
