/* Counts the instructions of a call, under a QEMU whose clock advances by 2^CLOCK_SHIFT ns an instruction. */
#include <stdint.h>

enum { TICK_NS = 40 };
static volatile struct { uint32_t control, value, reload; } *const timer = (void *)0x40000000; /* counts down */

#define START_TIMER() (timer->reload = UINT32_MAX, timer->control = 1)
#define COUNT(instructions, call)                                                                        \
    do {                                                                                                 \
        uint32_t began;                                                                                  \
        timer->value = UINT32_MAX;                                                                       \
        began = timer->value;                                                                            \
        call;                                                                                            \
        instructions = ((began - timer->value) * (uint64_t)TICK_NS + (1 << CLOCK_SHIFT) / 2) >> CLOCK_SHIFT; \
    } while (0)
