/* Runs the motions in moves.bin twice: with traps off, and with them on. Both runs must give the same bits, and no call
   may change the traps or raise a flag. Prints how often each status came. */
#define _GNU_SOURCE
#include <fenv.h>
#include <stdio.h>
#include <string.h>

#include "tda.h"

enum { TRAPS = FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW };

struct sample {
    tda_real pose[TDA_DOF], velocity[TDA_DOF], acceleration[TDA_DOF], external[TDA_DOF], active[TDA_CABLES];
};

struct answer {
    tda_real tension[TDA_CABLES], W[TDA_DOF * TDA_CABLES], w[TDA_DOF], length[TDA_CABLES], speed[TDA_CABLES];
    tda_state state;
    int status;
};

static void call_all(struct answer *answer, const struct sample *at, int k)
{
    memcpy(answer->state.parameters.active, at->active, sizeof at->active);
    tda_wrench_matrix(at->pose, NULL, answer->W);
    tda_required_wrench(at->pose, at->velocity, at->acceleration, at->external, answer->w);
    tda_cable_lengths(at->pose, NULL, answer->length);
    tda_cable_speeds(at->pose, at->velocity, NULL, NULL, answer->speed);
    if (k % 50 == 49) tda_start(&answer->state, answer->length); /* which is not finite for a pose that is not */
    if (k % 3 == 2) answer->status = tda_solve(&answer->state, answer->W, answer->w, answer->tension);
    else answer->status = tda_step(&answer->state, at->pose, at->velocity, at->acceleration, at->external, answer->tension);
}

int main(void)
{
    static struct answer plain, trapped;
    struct sample sample;
    int counts[TDA_EXCESSIVE_ERROR + 1] = {0}, k, traps;
    FILE *moves = fopen("moves.bin", "rb");
    tda_init(&plain.state);
    tda_init(&trapped.state);
    for (k = 0; fread(&sample, sizeof sample, 1, moves) == 1; ++k) {
        feclearexcept(FE_ALL_EXCEPT);
        call_all(&plain, &sample, k);
        if (fetestexcept(FE_ALL_EXCEPT)) return printf("sample %d raised a flag\n", k), 1;

        feraiseexcept(FE_UNDERFLOW); /* the caller's own, which must stay */
        feenableexcept(TRAPS);
        traps = fegetexcept(); /* none, on an ARM processor that cannot trap */
        call_all(&trapped, &sample, k);
        if (fegetexcept() != traps) return printf("sample %d changed the traps\n", k), 1;
        if (fetestexcept(TRAPS | FE_UNDERFLOW) != FE_UNDERFLOW) return printf("sample %d changed the flags\n", k), 1;
        fedisableexcept(TRAPS);

        if (memcmp(&plain, &trapped, sizeof plain)) return printf("sample %d differs\n", k), 1;
        ++counts[trapped.status];
    }
    for (k = 0; k <= TDA_EXCESSIVE_ERROR; ++k) printf("%d ", counts[k]);
    fflush(stdout);
#ifdef THEN_DIVIDE
    {
        volatile tda_real zero = 0;
        feenableexcept(TRAPS);
        call_all(&trapped, &sample, 0);
        zero = 1 / zero;
    }
#endif
    return 0;
}
