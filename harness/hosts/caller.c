/* Calls DISCON for a bank of turbines, and times each call with no Python in between. */
#include "wg_clock.h"

#include <stddef.h>
#include <string.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT
#endif

#define CACHE_LINE 64
#define STACK_PROBE (512 * 1024)
#define PAINT 0xA5

typedef void (*plain_entry)(float *, int *, const char *, char *, char *);
typedef void (*linked_entry)(float *, float *, float *, float *, int *, const char *, char *, char *);

/* As _ARGUMENTS in discon.py. */
typedef struct {
    void (*entry)(void);
    float *swap;
    int *fail;
    const char *file, *own_name;
    char *name, *message;
    float *from_farm, *setpoints, *sample; /* null without a super-controller */
    double *times;                         /* wall, and the thread's own */
} call_arguments;

static void call(const call_arguments *s)
{
    if (s->sample)
        ((linked_entry)s->entry)(s->swap, s->from_farm, s->setpoints, s->sample, s->fail, s->file,
                                 s->name, s->message);
    else ((plain_entry)s->entry)(s->swap, s->fail, s->file, s->name, s->message);
}

static void prepare(const call_arguments *s)
{
    *s->fail = 0;
    strcpy(s->name, s->own_name);
}

/* Each twin has `turbines` calls. Before its last, writing over `clutter` empties the caches; and
 * only for its last is the thread's clock read, which is slow. Returns how many calls complained. */
EXPORT int call_all(const call_arguments *calls, int count, int turbines, int cpu_time, volatile char *clutter,
                    size_t size)
{
    int complaints = 0;
    for (int k = 0; k < count; k++) {
        const call_arguments *s = &calls[k];
        const int last = (k + 1) % turbines == 0, with_cpu = cpu_time && last;
        for (size_t byte = 0; last && byte < size; byte += CACHE_LINE) clutter[byte]++;
        prepare(s);
        const double cpu = with_cpu ? wg_thread_time() : 0.0, wall = wg_wall_time();
        call(s);
        s->times[0] = wg_wall_time() - wall;
        s->times[1] = with_cpu ? wg_thread_time() - cpu : s->times[0];
        complaints += *s->fail != 0;
        if (*s->fail < 0) break;
    }
    return complaints;
}

typedef void *p;
typedef void (*farm_entry)(p, p, p, p, p, p, p, p, p, p, p, p, p, p, p, p, p, p, p, p);

/* sc_calcOutputs. Returns its time. */
EXPORT double call_farm(farm_entry entry, p *a)
{
    const double start = wg_wall_time();
    entry(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8], a[9], a[10], a[11], a[12], a[13],
          a[14], a[15], a[16], a[17], a[18], a[19]);
    return wg_wall_time() - start;
}

/* Paints the stack below its caller, or else tells how much of that paint is gone. */
static size_t probe_stack(int paint)
{
    unsigned char area[STACK_PROBE];
    volatile unsigned char *volatile bytes = area;
    size_t clean = 0;
    if (paint)
        for (size_t k = 0; k < STACK_PROBE; k++) bytes[k] = PAINT;
    while (clean < STACK_PROBE && bytes[clean] == PAINT) clean++;
    return STACK_PROBE - clean;
}

/* call_all, and the bytes of stack that it took. */
EXPORT int call_all_deep(const call_arguments *calls, int count, size_t *depth)
{
    size_t (*volatile probe)(int) = probe_stack; /* so that it keeps a frame of its own */
    probe(1);
    const int complaints = call_all(calls, count, count, 0, NULL, 0);
    *depth = probe(0);
    return complaints;
}
