/* Starts a program on a bare Cortex-M4F. */
#include <stdint.h>
#include <unistd.h>

extern char stack_top[];
extern void _start(void); /* newlib's start-up, which reaches main and talks to the host by semihosting */

void reset(void)
{
    *(volatile uint32_t *)0xE000ED88 |= 0xFu << 20; /* CPACR: switch the floating-point unit on */
    __asm volatile("dsb\n isb");
    _start();
}

static void fault(void) { _exit(70); }

__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*handlers[6])(void);
} vectors = {stack_top, {reset, fault, fault, fault, fault, fault}};
