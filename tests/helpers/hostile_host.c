/* Drives DISCON from one thread per turbine, with exactly sized buffers and some hostile numbers,
 * so that a sanitizer sees any overrun or race. With WG_FUZZ it is a libFuzzer target instead. */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "discon.h"
#include "wg_settings.h"

static float *swaps[WG_TURBINES];

static int call(int turbine, int status, const char *path)
{
    char text[32], *message = malloc(40);
    const int length = sprintf(text, "case.T%d.SrvD", turbine + 1);
    char *file = malloc(strlen(path)), *name = malloc((size_t)length);
    float *swap = swaps[turbine];
    int fail = 0;
    memcpy(file, path, strlen(path));
    memcpy(name, text, (size_t)length);
    swap[0] = (float)status, swap[2] = 0.05f, swap[48] = 40;
    swap[49] = (float)strlen(path), swap[50] = (float)length;
    DISCON(swap, &fail, file, name, message);
    free(file), free(name), free(message);
    if (fail >= 0 && !(isfinite(swap[44]) && isfinite(swap[46]) && isfinite(swap[47]))) abort();
    return fail;
}

static void measure(int turbine, unsigned *seed)
{
    static const float hostile[] = {NAN, INFINITY, -INFINITY, 3e38f, -1e9f, 0.0f, 1e-40f};
    float *swap = swaps[turbine] = swaps[turbine] ? swaps[turbine] : calloc(65, sizeof(float));
    swap[3] = swap[44], swap[22] = swap[46], swap[26] = 9.0f, swap[23] = swap[36] = 0.0f;
    swap[19] = 100.0f + (float)(rand_r(seed) % 30), swap[20] = swap[19] / 97, swap[14] = swap[19] * swap[46];
    if (rand_r(seed) % 4 == 0) swap[3 + rand_r(seed) % 34] = hostile[rand_r(seed) % 7];
    swap[9] = 0.0f;
}

#ifdef WG_FUZZ
/* The bytes are DISCON.IN and, after a form feed, reference.csv. */
int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size)
{
    const unsigned char *feed = memchr(data, '\f', size), *end = data + size;
    FILE *settings = fopen("DISCON.IN", "wb"), *series = fopen("reference.csv", "wb");
    unsigned seed = 1;
    fwrite(data, 1, (size_t)((feed ? feed : end) - data), settings);
    if (feed) fwrite(feed + 1, 1, (size_t)(end - feed - 1), series);
    fclose(settings), fclose(series);
    /* A log would let the fuzzer's input name a file to write. */
    wg_settings read;
    char error[WG_MAX_MESSAGE];
    if (wg_read_settings(&read, NULL, "DISCON.IN", error) && *read.log_path) return 0;
    for (int step = 0, fail = 0; step < 3 && fail >= 0; step++)
        for (int turbine = 0; turbine < WG_TURBINES && fail >= 0; turbine++)
            measure(turbine, &seed), fail = call(turbine, step > 0, "DISCON.IN");
    for (int turbine = 0; turbine < WG_TURBINES && swaps[turbine]; turbine++) call(turbine, -1, "-");
    return 0;
}
#else
static pthread_barrier_t meeting;

static void *run(void *number)
{
    const int turbine = (int)(size_t)number;
    unsigned seed = (unsigned)turbine;
    for (int step = 1; step <= 900; step++) {
        measure(turbine, &seed);
        if (call(turbine, 1, "unused") < 0) abort();
        if (step % 5 == 0) pthread_barrier_wait(&meeting);
    }
    return NULL;
}

int main(int count, char **arguments)
{
    pthread_t threads[WG_TURBINES];
    unsigned seed = 7;
    pthread_barrier_init(&meeting, NULL, WG_TURBINES);
    for (int round = 0; round < 2; round++) {
        for (int i = 0; i < WG_TURBINES; i++) {
            measure(i, &seed);
            if (call(i, round ? -9 : 0, round ? "saved.chkp" : arguments[count - 1]) < 0) return 1;
        }
        for (size_t i = 0; i < WG_TURBINES; i++) pthread_create(&threads[i], NULL, run, (void *)i);
        for (int i = 0; i < WG_TURBINES; i++) pthread_join(threads[i], NULL);
        if (call(0, -8, "saved.chkp") < 0) return 1;
        for (int i = 0; i < WG_TURBINES; i++) call(i, -1, "unused");
    }
    puts("done");
    return 0;
}
#endif
