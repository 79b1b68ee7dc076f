/* What the bare-metal self-test needs of its board. */
#ifndef WG_BOARD_H
#define WG_BOARD_H

#include <stddef.h>
#include <stdint.h>

/* The files and the console are the host's, through semihosting. */
int wg_board_open(const char *name); /* negative if it cannot */
int wg_board_read(int file, size_t position, void *into, size_t size); /* zero if it is cut short */
void wg_board_print(const char *text);
void wg_board_fail(const char *message); /* ends the program with status 2 */

/* A count that rises with the instructions run, and wraps. */
uint32_t wg_board_ticks(void);
double wg_board_ticks_per_instruction(void);

/* The lowest address of the stack that has been written. */
uintptr_t wg_board_deepest_stack(void);

static inline __attribute__((always_inline)) uintptr_t wg_board_stack_pointer(void)
{
    uintptr_t pointer;
    __asm__ volatile("mov %0, sp" : "=r"(pointer));
    return pointer;
}

#endif
