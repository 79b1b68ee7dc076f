/* Start-up and services for Arm's MPS2 board with the AN500 image, as QEMU emulates it. */
#include "wg_board.h"

#define COPROCESSOR_ACCESS (*(volatile uint32_t *)0xe000ed88u)
#define TIMER ((volatile uint32_t *)0x40000000u) /* control, value, reload; it counts down */
#define UNTOUCHED 0xa5c3e187u

enum { OPEN = 0x01, WRITE = 0x05, READ = 0x06, SEEK = 0x0a, EXIT = 0x20 };
enum { READ_BINARY = 1, STANDARD_OUTPUT = 4, STANDARD_ERROR = 8, APPLICATION_EXIT = 0x20026 };

/* From wg_mps2.ld. */
extern uint32_t wg_data_image[], wg_data_start[], wg_data_end[], wg_stack_start[], wg_stack_end[];
int main(void);

static int semihost(int operation, uintptr_t first, uintptr_t second, uintptr_t third)
{
    const uintptr_t arguments[] = {first, second, third};
    register int r0 __asm__("r0") = operation;
    register const uintptr_t *r1 __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static size_t length_of(const char *text)
{
    size_t length = 0;
    while (text[length]) length++;
    return length;
}

static void write_to(int stream, const char *text)
{
    enum { CLOSE = 0x02 };
    const uintptr_t console = (uintptr_t)semihost(OPEN, (uintptr_t) ":tt", (uintptr_t)stream, 3);
    semihost(WRITE, console, (uintptr_t)text, length_of(text));
    semihost(CLOSE, console, 0, 0);
}

int wg_board_open(const char *name) { return semihost(OPEN, (uintptr_t)name, READ_BINARY, length_of(name)); }

int wg_board_read(int file, size_t position, void *into, size_t size)
{
    return !semihost(SEEK, (uintptr_t)file, position, 0) && !semihost(READ, (uintptr_t)file, (uintptr_t)into, size);
}

void wg_board_print(const char *text) { write_to(STANDARD_OUTPUT, text); }

void wg_board_fail(const char *message)
{
    write_to(STANDARD_ERROR, "selftest: ");
    write_to(STANDARD_ERROR, message);
    write_to(STANDARD_ERROR, "\n");
    semihost(EXIT, APPLICATION_EXIT, 2, 0);
}

uint32_t wg_board_ticks(void) { return ~TIMER[1]; }

static uint32_t ticks_of_loop(uint32_t turns)
{
    const uint32_t start = wg_board_ticks();
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(turns) : : "cc");
    return wg_board_ticks() - start;
}

/* QEMU's -icount ties the clock to the instructions. Without it, equal loops take unequal times. */
double wg_board_ticks_per_instruction(void)
{
    enum { TURNS = 1000000, TRIES = 4 };
    const uint32_t once = ticks_of_loop(TURNS), slack = 2 + once / 100000;
    for (int k = 0; k < TRIES; k++)
        if (ticks_of_loop(TURNS) - once + slack > 2 * slack)
            wg_board_fail("the clock does not count instructions; give QEMU -icount shift=6");
    return (ticks_of_loop(2 * TURNS) - once) / (2.0 * TURNS);
}

uintptr_t wg_board_deepest_stack(void)
{
    const uint32_t *word = wg_stack_start;
    if (*word != UNTOUCHED) wg_board_fail("the stack overflowed");
    while (*word == UNTOUCHED) word++;
    return (uintptr_t)word;
}

void wg_reset(void)
{
    COPROCESSOR_ACCESS |= 0xfu << 20; /* the floating-point unit */
    __asm__ volatile("dsb\n isb");
    const uint32_t *image = wg_data_image;
    volatile uint32_t *word = wg_data_start;
    while (word < wg_data_end) *word++ = *image++;
    while (word < wg_stack_start) *word++ = 0;
    while ((uintptr_t)word < wg_board_stack_pointer()) *word++ = UNTOUCHED;
    TIMER[2] = TIMER[1] = UINT32_MAX;
    TIMER[0] = 1;
    semihost(EXIT, APPLICATION_EXIT, (uintptr_t)main(), 0);
}

static void fault(void) { wg_board_fail("the processor faulted"); }

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[3])(void);
} vectors = {wg_stack_end, {wg_reset, fault, fault}};
