/* Counts the instructions of control steps.
   With BLOCKS defined as their names, it counts those of each block instead, on the states that the steps leave. */
#include <stdio.h>

#include "count.h"
#ifdef BLOCKS
#include "tda.c"
#else
#include "tda.h"
#endif

enum { STEPS_AFTER_A_LOSS = 30 };
static tda_real motions[SAMPLES][4][TDA_DOF]; /* pose, velocity, acceleration and external wrench */

#ifdef BLOCKS
#define BLOCK(name) {#name, tda_do_##name, 0},
static struct { const char *name; int (*run)(tda_state *); unsigned most; } blocks[] = {BLOCKS};
#define EACH_BLOCK for (unsigned b = 0; b < sizeof blocks / sizeof *blocks; ++b)
#endif

static void step(const char *kind, tda_state *state, int sample)
{
    tda_real(*motion)[TDA_DOF] = motions[sample], tension[TDA_CABLES];
    unsigned instructions;
    int status;
    COUNT(instructions, status = tda_step(state, motion[0], motion[1], motion[2], motion[3], tension));
#ifdef BLOCKS
    if (state->iterations > 2 || sample % STRIDE == 0) EACH_BLOCK {
        tda_state copy = *state;
        COUNT(instructions, blocks[b].run(&copy));
        if (instructions > blocks[b].most) blocks[b].most = instructions;
    }
#else
    printf("%s %u %d %d\n", kind, instructions, state->iterations, status);
#endif
}

int main(void)
{
    static tda_state state, other;
    unsigned instructions, turns = 100000;
    FILE *file = fopen("motions.bin", "rb");
    if (!file || fread(motions, sizeof motions, 1, file) != 1) return 1;
    START_TIMER();
    printf("known_length %u\n", 2 * turns);
    COUNT(instructions, __asm volatile("1: subs %0, #1\n bne 1b" : "+r"(turns) : : "cc"));
    printf("known_loop %u\n", instructions);

    tda_init(&state);
    for (int sample = 0; sample < SAMPLES; ++sample) {
        step(sample ? "warm" : "cold", &state, sample);
        if (sample % STRIDE) continue;
        tda_init(&other);
        step("cold", &other, sample);
        other.parameters.active[0] = 2; /* not allowed, which leaves the mechanics, the copying and the screening */
        step("refused", &other, sample);
        for (int cable = 0; cable < TDA_CABLES; ++cable) {
            other = state;
            other.parameters.active[cable] = 0;
            for (int k = sample + 1; k <= sample + STEPS_AFTER_A_LOSS && k < SAMPLES; ++k) step("loss", &other, k);
        }
    }
#ifdef BLOCKS
    EACH_BLOCK printf("%s %u\n", blocks[b].name, blocks[b].most);
#endif
    return 0;
}
