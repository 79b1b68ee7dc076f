/* Someone else's controller: global state, chatter, and the misbehaviour that its file names. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char habit[32];
static int calls;

#ifdef _WIN32
__declspec(dllexport)
#endif
void DISCON(float *swap, int *fail, const char *file, char *name, char *message)
{
    if (swap[0] == 0.0f) {
        FILE *settings = fopen(file, "r");
        if (!settings || fscanf(settings, "%31s", habit) != 1) abort();
        fclose(settings);
        printf("hello from %s\n", name);
    }
    swap[44] = 0.0f;
    swap[46] = 2.3f * swap[19] * swap[19];
    if (++calls <= 400 || !strstr(name, ".T2.")) return;
    if (!strcmp(habit, "crash")) *(volatile int *)8 = 1;
    if (!strcmp(habit, "stop")) fputs("STOP table not found\n", stderr), exit(0);
    if (!strcmp(habit, "nan")) swap[46] = NAN;
    if (!strcmp(habit, "fail")) *fail = -1, strcpy(message, "overspeed");
    for (volatile int waiting = !strcmp(habit, "hang"); waiting;) continue;
}
