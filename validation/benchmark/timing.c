/* One pass over the samples, each timed on its own. */
#include <time.h>

#include "contender.h"

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)(time.tv_sec % 100000) + 1e-9 * (double)time.tv_nsec;
}

void timed_pass(long samples, const double *W, const double *w, int warm, double *tension, int *iterations, double *seconds)
{
    for (long k = 0; k < samples; ++k, W += DOF * CABLES, w += DOF, tension += CABLES) {
        if (k == 0 || !warm) contender_reset();
        contender_prepare(W, w);
        const double began = now();
        iterations[k] = contender_solve(W, w, tension);
        seconds[k] = now() - began;
    }
}

/* A plain loop of cold calls, with no clock inside. */
void cold_loop(long samples, const double *W, const double *w, double *tension)
{
    for (long k = 0; k < samples; ++k) {
        contender_reset();
        contender_solve(W + k * DOF * CABLES, w + k * DOF, tension + k * CABLES);
    }
}
