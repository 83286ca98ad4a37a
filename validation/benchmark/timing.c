/* One pass over the samples, each timed on its own. */
#include <string.h>
#include <time.h>

#include "contender.h"

#define PERIOD 1e-3                /* s */
#define OTHER_WORK_BYTES (4 << 20) /* more than a core's own caches hold */
#define CACHE_LINE 64

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)(time.tv_sec % 100000) + 1e-9 * (double)time.tv_nsec;
}

/* The rest of a control period: other work, which takes over the caches, and then sleep. */
static void wait_for_next_period(void)
{
    static volatile unsigned char other_work[OTHER_WORK_BYTES];
    const double began = now();
    for (long i = 0; i < OTHER_WORK_BYTES; i += CACHE_LINE) ++other_work[i];
    const struct timespec rest = {0, (long)(1e9 * (PERIOD - (now() - began)))};
    if (rest.tv_nsec > 0) nanosleep(&rest, NULL);
}

void timed_pass(long samples, const double *W, const double *w, int warm, int paced, double *tension, int *iterations, double *seconds)
{
    double matrix[DOF * CABLES], wrench[DOF], answer[CABLES];
    for (long k = 0; k < samples; ++k) {
        if (k == 0 || !warm) contender_reset();
        if (paced) wait_for_next_period();
        /* A controller has just computed its input, so that is in the cache. */
        memcpy(matrix, W + k * DOF * CABLES, sizeof matrix);
        memcpy(wrench, w + k * DOF, sizeof wrench);
        contender_prepare(matrix, wrench);
        const double began = now();
        const int count = contender_solve(matrix, wrench, answer);
        const double ended = now();
        iterations[k] = count, seconds[k] = ended - began;
        memcpy(tension + k * CABLES, answer, sizeof answer);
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
