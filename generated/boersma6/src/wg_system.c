/* What differs between Windows and the rest. */
#include "wg_host.h"

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>

static SRWLOCK lock = SRWLOCK_INIT;
void wg_lock(void) { AcquireSRWLockExclusive(&lock); }
void wg_unlock(void) { ReleaseSRWLockExclusive(&lock); }

int wg_replace_file(const char *from, const char *to) { return MoveFileExA(from, to, MOVEFILE_REPLACE_EXISTING); }
#else
#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
void wg_lock(void) { pthread_mutex_lock(&lock); }
void wg_unlock(void) { pthread_mutex_unlock(&lock); }

int wg_replace_file(const char *from, const char *to) { return !rename(from, to); }
#endif
