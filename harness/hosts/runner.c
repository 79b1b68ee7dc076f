/* The child process in which anyone's DISCON runs. It talks to foreign.py over its standard streams.
 *
 * runner TURBINES SETTINGS LOG_FOLDER LIBRARY [COPY_PREFIX COPY_SUFFIX]
 * With a prefix, turbine n > 1 calls its own copy of the library, <prefix>n<suffix>.
 */
#include "wg_clock.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#define NOWHERE "NUL"
#else
#include <dlfcn.h>
#include <unistd.h>
#define NOWHERE "/dev/null"
#endif

/* As in swap.py and foreign.py. */
enum { LENGTH = 3300, MESSAGE_SIZE = 8197, NAME_SIZE = 12601, WINDOW = 500, TOLD = 1024 };
enum { FILE_LENGTH = 50, NAME_LENGTH = 51, PATH_SIZE = 8192 };

typedef void (*entry)(float *, int *, const char *, char *, char *);

typedef struct {
    entry discon;
    float swap[LENGTH];
} turbine_state;

static FILE *requests, *replies;

/* Whatever the library prints or reads must stay out of the conversation. */
static int take_streams(void)
{
    const int in = dup(0), out = dup(1);
#ifdef _WIN32
    SetErrorMode(SEM_FAILCRITICALERRORS | SEM_NOGPFAULTERRORBOX);
    _setmode(in, _O_BINARY), _setmode(out, _O_BINARY);
    SetStdHandle(STD_OUTPUT_HANDLE, GetStdHandle(STD_ERROR_HANDLE));
#endif
    requests = fdopen(in, "rb"), replies = fdopen(out, "wb");
    return requests && replies && dup2(2, 1) >= 0 && freopen(NOWHERE, "r", stdin) &&
           !setvbuf(stdout, NULL, _IONBF, 0);
}

static entry load(const char *path)
{
    entry discon = NULL;
#ifdef _WIN32
    const HMODULE library = LoadLibraryExA(path, NULL, LOAD_WITH_ALTERED_SEARCH_PATH);
    if (!library) fprintf(stderr, "Windows error %lu (126: a DLL that it needs is missing)\n", GetLastError());
    const FARPROC found = library ? GetProcAddress(library, "DISCON") : NULL;
#else
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!library) fprintf(stderr, "%s\n", dlerror());
    void *found = library ? dlsym(library, "DISCON") : NULL;
#endif
    if (library && !found) fprintf(stderr, "it exports no DISCON\n");
    memcpy(&discon, &found, sizeof discon);
    return discon;
}

/* For a checkpoint or the like, which only the first turbine gets. */
static int is_request(const turbine_state *s) { return s->swap[0] < -1.5f; }

static void call(turbine_state *s, int number, const char *settings, const char *logs)
{
    static char name[NAME_SIZE], message[MESSAGE_SIZE], checkpoint[PATH_SIZE];
    const int first = s->swap[0] == 0.0f;
    int32_t fail = 0;
    memset(message, 0, TOLD);
    if (is_request(s)) snprintf(checkpoint, sizeof checkpoint, "%swakegen.chkp", logs), settings = checkpoint;
    s->swap[FILE_LENGTH - 1] = (float)strlen(settings) + 1;
    const int length = snprintf(name, sizeof name, "%sfarm.T%d.SrvD", logs, number);
    if (s->swap[NAME_LENGTH - 1] != 0.0f) s->swap[NAME_LENGTH - 1] = (float)length + 1;
    const double start = wg_wall_time();
    s->discon(s->swap, &fail, settings, name, message);
    const float time = (float)(wg_wall_time() - start);
    fwrite(&fail, sizeof fail, 1, replies);
    fwrite(&time, sizeof time, 1, replies);
    fwrite(s->swap, sizeof(float), WINDOW, replies);
    if (fail) fwrite(message, 1, TOLD, replies);
    if (first) fwrite(name, 1, NAME_SIZE, replies);
    fflush(replies); /* so that a crash is put down to the right turbine */
}

int main(int count, char **arguments)
{
    const int turbines = count > 4 ? atoi(arguments[1]) : 0;
    turbine_state *states = calloc((size_t)turbines + 1, sizeof *states);
    if (!turbines || !states || !take_streams()) return 2;
    for (int i = 0; i < turbines; i++) {
        char path[PATH_SIZE];
        /* The original goes first: it finds the libraries that it needs, for its copies too. */
        if (i && count > 6) snprintf(path, sizeof path, "%s%d%s", arguments[5], i + 1, arguments[6]);
        else snprintf(path, sizeof path, "%s", arguments[4]);
        if (!(states[i].discon = load(path))) return 2;
    }
    fputc('\n', replies), fflush(replies);
    for (;;) {
        for (int i = 0; i < turbines; i++)
            if (fread(states[i].swap, sizeof(float), WINDOW, requests) != WINDOW) return 0;
        const int called = is_request(states) ? 1 : turbines;
        for (int i = 0; i < called; i++) call(&states[i], i + 1, arguments[2], arguments[3]);
    }
}
