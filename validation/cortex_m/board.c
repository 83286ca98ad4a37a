/* Measures the stack that the exported functions use in the self-test. */
#include <stdint.h>
#include <stdio.h>

#include "tda.h"

enum { PAINTED_WORDS = 4096 };
static const uint32_t PAINT = 0xA5C3A5C3u;
static unsigned deepest;

/* Paint the stack below here, make the call, and see how much of the paint is gone. */
#define MEASURED(call)                                                         \
    do {                                                                       \
        volatile uint32_t *top;                                                \
        unsigned words;                                                        \
        __asm volatile("mov %0, sp" : "=r"(top));                              \
        for (words = PAINTED_WORDS; words > 0; --words) *(top - words) = PAINT; \
        call;                                                                  \
        for (words = PAINTED_WORDS; words > 0 && *(top - words) == PAINT;) --words; \
        if (4 * words > deepest) deepest = 4 * words;                          \
    } while (0)

int __real_tda_solve(tda_state *, const tda_real *, const tda_real *, tda_real *);
int __wrap_tda_solve(tda_state *state, const tda_real *W, const tda_real *w, tda_real *tension)
{
    int status;
    MEASURED(status = __real_tda_solve(state, W, w, tension));
    return status;
}

void __real_tda_wrench_matrix(const tda_real *, const tda_real *, tda_real *);
void __wrap_tda_wrench_matrix(const tda_real *pose, const tda_real *anchors, tda_real *W)
{
    MEASURED(__real_tda_wrench_matrix(pose, anchors, W));
}

void __real_tda_required_wrench(const tda_real *, const tda_real *, const tda_real *, const tda_real *, tda_real *);
void __wrap_tda_required_wrench(const tda_real *q, const tda_real *qd, const tda_real *qdd, const tda_real *load, tda_real *w)
{
    MEASURED(__real_tda_required_wrench(q, qd, qdd, load, w));
}

int __real_main(void);
int __wrap_main(void)
{
    const int code = __real_main();
    printf("stack %u state %u\n", deepest, (unsigned)sizeof(tda_state));
    return code;
}
