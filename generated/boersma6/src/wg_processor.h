/* The widest vectors of doubles that an x86 processor has. */
#ifndef WG_PROCESSOR_H
#define WG_PROCESSOR_H

#include <cpuid.h>

/* The operating system must save the wider registers too. */
static inline int wg_processor_lanes(void)
{
    enum { YMM_SAVED = 0x06, ZMM_SAVED = 0xe6 };
    unsigned a, b, c, d, saved;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !(c & bit_OSXSAVE) || !(c & bit_AVX)) return 2;
    __asm__("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    if ((saved & YMM_SAVED) != YMM_SAVED || !__get_cpuid_count(7, 0, &a, &b, &c, &d) || !(b & bit_AVX2))
        return 2;
    return (saved & ZMM_SAVED) == ZMM_SAVED && b & bit_AVX512F ? 8 : 4;
}

#endif
